import { expect, test } from 'vitest';
import { readsIn } from '../capture/summaries.ts';
import { ownServer } from '../mysql/own-server.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { MYSQL } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { warningsOf } from '../support/warnings.ts';
import { verify } from '../verify/verifying.ts';
import { asAdmin, LOCKING } from './locking-cases.ts';
import { changesUpTo, putOptions, RATE, reconfigure, SHAPE, storedOffset } from './steps.ts';

const file = daemonForFile();
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, n) => from + n);

async function command(connector, path, body = undefined) {
  const { rest } = file.daemon;
  const url = `/tailrace${connector.path}/${path}`;
  const answer = await (path === 'snapshot' ? rest.post(url, body) : rest.put(url, body));
  expect(answer.status, answer.text).toBe(202);
  return answer.body;
}

const ask = (connector, id, where = undefined) =>
  command(connector, 'snapshot', { id, tables: ['.*\\.t'], filters: where && [{ table: '.*', where }] });

async function numbered(shape = SHAPE, rows = 1000, server = MYSQL) {
  const database = await scratchDatabase(server);
  await database.query(`CREATE TABLE t ${shape}; INSERT INTO t VALUES ?`, [range(1, rows).map((id) => [id, 'a'])]);
  return database;
}

test('requests for one table wait for each other, across a restart, and each has its rows and its notifications', async () => {
  const database = await numbered();
  const connector = await file.capture(database, {
    'snapshot.delay.ms': 3_600_000,
    'snapshot.max.threads': 1,
    'notification.enabled.channels': 'sink',
    'notification.sink.topic.name': `${database.name}-notes`,
  });
  await storedOffset(file, connector);
  await ask(connector, 'low', 'id <= 100');
  await ask(connector, 'bad', 'missing = 1');
  await ask(connector, 'high', 'id > 990');
  await reconfigure(file, connector, { 'snapshot.delay.ms': undefined });
  await connector.streaming();

  const ids = (await connector.follow('t').atLeast(1110)).map(({ key }) => key.id);
  expect(ids).toEqual([...range(1, 1000), ...range(1, 100), ...range(991, 1000)]);
  const notes = followTopic(file.kafka, `${database.name}-notes`);
  const ends = () =>
    notes.records.map(({ value }) => `${value.id} ${value.type}`).filter((it) => / (COMPL|ABORT)/.test(it));
  await notes.until(() => ends().length === 4);
  expect(ends().slice(1)).toEqual(['low COMPLETED', 'bad ABORTED', 'high COMPLETED']);

  const warnings = warningsOf(file.daemon, connector.name);
  expect((await warnings.standing('snapshot-given-up', `${database.name}.t`)).message).toContain('missing');
  await ask(connector, 'better', 'id = 1');
  await warnings.gone('snapshot-given-up');
});

test.each([
  ['on demand', { 'snapshot.mode': 'no_data' }, []],
  ['first', {}, ['snapshot-stopped']],
])('a snapshot (%s) that fails its task at every start can be stopped', async (kind, options, codes) => {
  const database = await scratchDatabase();
  await database.query(
    `CREATE TABLE t (id INT PRIMARY KEY, val MEDIUMTEXT); INSERT INTO t VALUES (1, REPEAT('a', 2000000))`,
  );
  const connector = await file.capture(database, { ...options, 'snapshot.delay.ms': 3_600_000 });
  await storedOffset(file, connector);
  if (kind === 'on demand') await ask(connector, 'too large');
  await putOptions(file, connector, { 'snapshot.delay.ms': undefined });
  expect(await connector.failure()).toContain('RecordTooLargeError');
  await database.query("INSERT INTO t VALUES (2, 'b')");

  expect((await command(connector, 'snapshot/stop')).tables).toEqual([`${database.name}.t`]);
  await file.daemon.rest.post(`${connector.path}/tasks/0/restart`);
  await file.daemon.rest.waitForTask(connector.name, 'RUNNING');
  expect(await changesUpTo(connector, 'c 2:b')).toEqual(['c 2:b']);
  const standing = await warningsOf(file.daemon, connector.name).codes();
  expect(standing.filter((code) => code.startsWith('snapshot'))).toEqual(codes);
});

test('a snapshot of a paused connector can be stopped, and a repair publishes what it left', async () => {
  const database = await numbered(SHAPE, 3);
  const connector = await file.capture(database, { 'snapshot.delay.ms': 3_600_000 });
  await storedOffset(file, connector);
  await connector.whileStopped(() => command(connector, 'snapshot/stop'));
  await connector.streaming();
  const warnings = warningsOf(file.daemon, connector.name);
  await warnings.standing('snapshot-stopped', `${database.name}.t`);
  await verify(file.daemon, connector, { repair: true });
  expect(readsIn(await connector.follow('t').atLeast(3))).toHaveLength(3);
  await warnings.gone('snapshot-stopped');
});

test.each(['a single read that holds up the stream', 'the locking snapshot'])('%s can be stopped', async (kind) => {
  const server = kind.includes('locking') ? await ownServer(MYSQL) : MYSQL;
  const database = await numbered('(id INT, val CHAR(1))', 20_000, server);
  const connector = await file.capture(database, {
    ...(kind.includes('locking') && { ...LOCKING, ...asAdmin(server), 'min.row.count.to.stream.results': 0 }),
    'snapshot.single.read.max.bytes': 0,
    'producer.override.transaction.timeout.ms': 8000,
    [RATE]: 20,
  });
  await connector.follow('t').atLeast(1);
  await command(connector, 'snapshot/stop');
  await connector.streaming();
  await database.query("ALTER TABLE t COMMENT 'free of locks'; INSERT INTO t VALUES (0, 'z')");
  expect((await changesUpTo(connector, 'c 0:z')).length).toBeLessThan(20_000);
});

test('a request with a filter that none of its tables takes is refused, and reads nothing', async () => {
  const database = await numbered(SHAPE, 2);
  await database.query(`CREATE TABLE other ${SHAPE}`);
  const connector = await file.capture(database, { 'snapshot.mode': 'no_data' });
  await connector.streaming();
  const named = (table) => `${database.name}.${table}`;
  for (const tables of [['typo'], ['other'], ['t', '[t]']]) {
    const filters = tables.map((table) => ({ table: named(table), where: 'id < 5' }));
    const answer = await file.daemon.rest.post(`/tailrace${connector.path}/snapshot`, {
      tables: [named('t')],
      filters,
    });
    expect(answer.status).toBe(400);
    expect(answer.body.message).toContain(`takes the filter for "${named(tables.at(-1))}".`);
  }
  await ask(connector, 'right', 'id = 2');
  expect(await changesUpTo(connector, 'r 2:a')).toEqual(['r 2:a']);
});

test('a finished task says that it takes no snapshot, and its remedy works', async () => {
  const { rest } = file.daemon;
  const connector = await file.capture(await numbered(SHAPE, 1), { 'snapshot.mode': 'initial_only' });
  await changesUpTo(connector, 'r 1:a');
  await connector.until(({ phase }) => phase === 'finished');
  const answer = await rest.post(`/tailrace${connector.path}/snapshot`, { tables: ['.*'] });
  expect(answer.status).toBe(400);
  expect(answer.body.message).toMatch(/^the task has finished.*snapshot\.mode=initial\.$/);

  await reconfigure(file, connector, { 'snapshot.mode': 'initial' });
  await connector.streaming();
  await ask(connector, 'again');
  await connector.follow('t').atLeast(2);
});
