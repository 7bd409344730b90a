import { expect, test } from 'vitest';
import { freePort } from '../../dev/free-port.ts';
import { scratchDatabase } from '../support/database.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { runCli, startCli, urlOf } from './run-cli.ts';

const DIGITS = `(${Array.from({ length: 10 }, (_, digit) => `SELECT ${digit} n`).join(' UNION ALL ')})`;
const ROWS = 20_000;
const NUMBERS = `SELECT a.n + 10 * b.n + 100 * c.n + 1000 * d.n + 10000 * e.n n
  FROM ${DIGITS} a, ${DIGITS} b, ${DIGITS} c, ${DIGITS} d, ${DIGITS} e WHERE e.n < 2`;

async function shop(server = MYSQL) {
  const database = await scratchDatabase(server);
  await database.query(`SET sql_mode = '', time_zone = '+00:00';
    CREATE TABLE orders (id INT PRIMARY KEY, who VARCHAR(40), total DECIMAL(10,2), placed DATETIME(3),
      paid TIMESTAMP(2) NULL, took TIME, due DATE);
    CREATE TABLE notes (id INT PRIMARY KEY); INSERT INTO notes VALUES (7);
    INSERT INTO orders VALUES (1, 'Ada', 19.9, '2025-01-02 03:04:05.678', '2025-01-02 03:04:05.5', '-100:00:01', 0)`);
  return database;
}

async function large(server = MYSQL) {
  const database = await scratchDatabase(server);
  await database.query(`CREATE TABLE t (id INT PRIMARY KEY, v INT, pad CHAR(100));
    INSERT INTO t SELECT n, 0, REPEAT('x', 100) FROM (${NUMBERS}) numbers`);
  return database;
}

test('a pipe gets the rows as JSON lines with exact, readable values, and no Kafka client is loaded', async () => {
  const database = await shop();
  const env = { MYSQL_PWD: database.server.capture.password, NODE_DEBUG: 'module' };
  const run = await runCli(['tail', urlOf(database, { password: '' }), '--snapshot-only', '-t', 'orders'], { env });
  expect(run.code).toBe(0);
  expect(run.records()).toMatchObject([{ op: 'r', source: { db: database.name, table: 'orders' } }]);
  expect(run.records()[0].after).toEqual({
    id: 1,
    who: 'Ada',
    total: '19.90',
    placed: '2025-01-02 03:04:05.678',
    paid: '2025-01-02T03:04:05.50Z',
    took: '-100:00:01',
    due: '0000-00-00',
  });
  expect(['/mysql2/', '/kafkajs/'].filter((name) => run.stderr.includes(name))).toEqual(['/mysql2/']);
});

test('a terminal asks for the password, and shows an update as a difference that cannot steer it', async () => {
  const database = await shop();
  const { password } = database.server.capture;
  const run = startCli(['tail', urlOf(database, { password: '' })], { terminal: true });
  await run.shows('Password of');
  run.child.stdin.write(`${password}\r`);
  await run.shows('Read 2 rows. Following changes');
  await database.query('UPDATE orders SET who = ?, total = 21', ['\x1b[2J\n\u009b\u202e']);
  await run.shows('orders  id=1  who="Ada" → "\\u001b[2J\\n\\u009b\\u202e"  total=19.90 → 21.00\r\n');
  run.child.stdin.write('\x03');
  expect(await run.exited).toBe(0);
  expect(run.stdout).not.toContain(password);
  expect(run.stdout).not.toContain('\x1b');
});

test.for([MYSQL_NO_GTID, MARIADB])(
  'the place printed at a stop leads to just the later changes (%s)',
  async (server) => {
    const database = await shop(server);
    const first = startCli(['tail', urlOf(database), '--from', 'now']);
    await first.shows('Following changes');
    await database.query('INSERT INTO notes VALUES (8)');
    await first.shows('"id":8');
    first.child.kill('SIGINT');
    expect(await first.exited).toBe(0);
    expect(first.records()).toMatchObject([{ op: 'c' }]);

    await database.query('DELETE FROM notes WHERE id = 7');
    const second = startCli(['tail', urlOf(database), '--from', /--from (\S+)/.exec(first.stderr)[1]]);
    await second.shows('"op":"d"');
    expect(second.records()).toMatchObject([{ op: 'd', before: { id: 7 } }]);
  },
);

test('connections lost in the snapshot and in the stream lose and repeat no line', async () => {
  const database = await large();
  const proxy = await startProxy(database.server);
  const run = startCli(['tail', urlOf(database, { port: proxy.port })]);
  const cutAtNextLine = () => run.child.stdout.once('data', () => proxy.cut());
  cutAtNextLine();
  await run.shows('Following changes');
  cutAtNextLine();
  await database.query('UPDATE t SET v = 1');
  await database.query('INSERT INTO t (id) VALUES (-1)');
  await run.shows('"id":-1');

  const ids = (op) =>
    run
      .records()
      .filter((record) => record.op === op)
      .map(({ after }) => after.id);
  const all = Array.from({ length: ROWS }, (_, id) => id);
  expect(ids('r').sort((a, b) => a - b)).toEqual(all);
  expect(ids('u')).toEqual(all);
  expect(run.stderr).toContain('Reconnected');
});

test('a reader that leaves ends it quietly, and Ctrl-C behind a stalled reader says that rows are missing', async () => {
  const url = urlOf(await large());
  const left = startCli(['tail', url, '--quiet']);
  left.child.stdout.once('data', () => left.child.stdout.destroy());
  const stalled = startCli(['tail', url, '--snapshot-only']);
  stalled.child.stdout.once('data', () => {
    stalled.child.stdout.pause();
    stalled.child.kill('SIGINT');
  });
  expect(await left.exited).toBe(0);
  expect(left.stderr).toBe('');
  expect(await stalled.exited).toBe(130);
  expect(stalled.stderr).toContain('Stopped before');
});

test("a newcomer's mistakes are named, with a remedy in the command line's words", async () => {
  const database = await shop();
  const url = urlOf(database);
  const cases = [
    [[urlOf(database, { port: await freePort() })], 1, /nothing listens on .*\nCheck that the server runs/],
    [[urlOf(database, { password: 'hush' })], 1, /Access denied.*\n.*MYSQL_PWD/],
    [[`${url}x`], 1, /sees no database .*\nDid you mean/],
    [[url, '--tables', 'order'], 1, /matches order\.\nDid you mean orders\?/],
    [[url, '--ssl-mode', 'verify_ca'], 1, /certificate.*\n.*--ssl-ca/],
    [[url, '--from', 'mysql-bin.999999:4'], 1, /mysql-bin.999999.*\n.*--from/],
    [[url, '--from', 'now', '--snapshot-only'], 2, /cannot be used with/],
  ];
  const runs = await Promise.all(cases.map(([args]) => runCli(['tail', ...args])));
  for (const [index, [, code, message]] of cases.entries()) {
    expect(runs[index]).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
    expect(runs[index].stderr).not.toMatch(/hush|capture-pw|database\.[a-z]|snapshot\.mode/);
  }
});
