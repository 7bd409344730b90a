import { expect, test } from 'vitest';
import { startDocumentedDaemon } from '../api/openapi.ts';
import { runCli } from '../cli/run-cli.ts';
import { ownServer } from '../mysql/own-server.ts';
import { createConnector, daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { wordsOf } from '../support/replication-words.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { anHourAgo, figuresOf, HOUR_MS, isAboutAnHour, SLACK_MS } from './figures.ts';

const file = daemonForFile();
const QUICK_RETRIES = { 'retriable.restart.connector.wait.ms': 200 };
const UNPUBLISHABLE = "SET binlog_row_image = 'MINIMAL'; UPDATE t SET n = n + 1; SET binlog_row_image = 'FULL'";

async function withTable(on) {
  const database = await scratchDatabase(on);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, n INT, note LONGTEXT)');
  return database;
}

test.each([MYSQL, MARIADB])('a primary has no lag when it is idle, or logs an old time, on %s', async (name) => {
  const database = await withTable(name);
  const connector = await file.capture(database);
  const figures = figuresOf(file.daemon, connector.name);
  await connector.streaming();
  await figures.until(({ lagMs }) => lagMs === 0);

  // A statement that has run for an hour is logged with the same time. This one is large, so the stream has a backlog.
  const values = Array.from({ length: 200 }, (_, id) => `(${id}, 0, REPEAT('x', 20000))`);
  const inserts = values.map((row) => `INSERT INTO t VALUES ${row}`).join('; ');
  await database.query(`SET TIMESTAMP = UNIX_TIMESTAMP() - 3600; ${inserts}`);
  await waitFor(async () => {
    const { traffic } = await connector.progress();
    const { lagMs } = await figures.read();
    expect(lagMs).toBeLessThan(SLACK_MS);
    return traffic[0]?.rows === values.length && lagMs === 0;
  });
  await figures.until(({ backlogBytes, stalledMs }) => backlogBytes === 0 && stalledMs === 0);
});

test('a failed task shows its lag, the binlog that waits and the time to purge, also on a fresh worker', async () => {
  const server = await ownServer(MARIADB, { flags: ['--binlog-expire-logs-seconds=7200'] });
  const [daemon, database] = await Promise.all([startDocumentedDaemon(), withTable(server)]);
  const connector = await createConnector(daemon, file.kafka, database);
  const figures = figuresOf(daemon, connector.name);
  await connector.streaming();
  await database.query(anHourAgo(server, "INSERT INTO t VALUES (1, 0, '')"));
  await connector.follow('t').atLeast(1);
  const [{ Position: published }] = await database.query(wordsOf(server).showBinlogStatus);
  const binlogLeft = async () =>
    (await database.query('SHOW BINARY LOGS')).reduce((sum, { File_size }) => sum + File_size, -published);
  const withWholeBacklog = () =>
    waitFor(async () => {
      const now = await figures.read();
      return now.backlogBytes === (await binlogLeft()) && now;
    });
  await figures.until(({ lagMs }) => lagMs === 0);

  await database.query(UNPUBLISHABLE);
  await connector.failure();
  const failed = await figures.until(({ lagMs, stalledMs }) => lagMs > 0 && stalledMs > 0);
  expect(failed.lagMs).toBeLessThan(SLACK_MS);
  // The new file is begun an hour ago, by the server's clock, so half of the old one's time is spent.
  await database.query(`INSERT INTO t VALUES (2, 0, REPEAT('x', 100000)); ${anHourAgo(server, 'FLUSH BINARY LOGS')}`);
  const later = await withWholeBacklog();
  expect(later.lagMs).toBeGreaterThan(failed.lagMs);
  expect(later.retentionMs).toBe(2 * HOUR_MS);
  expect(later.purgeInMs).toSatisfy((ms) => ms < HOUR_MS + 2000 && ms > HOUR_MS - SLACK_MS);

  await daemon.restart();
  await connector.failure();
  expect((await withWholeBacklog()).lagMs).toSatisfy(isAboutAnHour);
  expect(await figures.metric('tailrace_binlog_backlog_bytes')).toBeGreaterThanOrEqual(later.backlogBytes);
  expect(await figures.metric('tailrace_binlog_time_to_purge_seconds')).toBeLessThan(3602);
  const { stdout } = await runCli(['status'], { env: { TAILRACE_URL: daemon.url } });
  expect(stdout).toMatch(/lag +1 h \d min\n.*binlog +10\d kB to read, may be purged in (5\d min|1 h)/s);

  // MariaDB keeps a file until InnoDB no longer needs it for recovery.
  await waitFor(async () => {
    const [, files] = await database.query('PURGE BINARY LOGS BEFORE NOW() + INTERVAL 1 DAY; SHOW BINARY LOGS');
    return files.length === 1;
  });
  expect(await figures.until(({ purgeInMs }) => purgeInMs === 0)).not.toHaveProperty('backlogBytes');
});

test('a paused connector ages, and a stopped one shows nothing', async () => {
  const database = await withTable(MYSQL);
  const connector = await file.capture(database);
  const figures = figuresOf(file.daemon, connector.name);
  await figures.until(({ lagMs }) => lagMs === 0);
  await file.daemon.rest.put(`${connector.path}/pause`);
  await file.daemon.rest.waitForTask(connector.name, 'PAUSED');
  await database.query("INSERT INTO t VALUES (1, 0, REPEAT('x', 100000))");
  const paused = await figures.until(({ lagMs, backlogBytes }) => lagMs > 0 && backlogBytes > 100_000);
  expect(paused).not.toHaveProperty('stalledMs');

  await file.daemon.rest.put(`${connector.path}/stop`);
  await figures.until((all) => Object.keys(all).length === 0);
  expect(await figures.metric('tailrace_lag_seconds')).toBeUndefined();
});

test('a task that keeps connecting and losing its stream makes no progress until it gets through', async () => {
  const database = await withTable(MYSQL);
  const proxy = await startProxy(database.server);
  const connector = await file.capture(database, {
    ...QUICK_RETRIES,
    'database.port': proxy.port,
    'database.ssl.mode': 'disabled',
    'database.allowPublicKeyRetrieval': true,
  });
  const figures = figuresOf(file.daemon, connector.name);
  await connector.streaming();
  await figures.until(({ lagMs }) => lagMs === 0);

  const marker = `cut-${database.name}`;
  proxy.inspect = (bytes, from, link) => (from === 'server' && bytes.includes(marker) ? link.cut() : true);
  await database.query('INSERT INTO t VALUES (1, 0, ?)', [marker]);
  // On a shared server, the first attempts may still pass other tests' transactions.
  await waitFor(async () => (await connector.progress()).retries > 1);
  await figures.until(({ stalledMs, lagMs, backlogBytes }) => stalledMs >= 4000 && lagMs >= 4000 && backlogBytes > 0);
  const { retries } = await connector.progress();
  await waitFor(async () => (await connector.progress()).retries > retries + 1);
  expect(await figures.metric('tailrace_stalled_seconds')).toBeGreaterThanOrEqual(4);

  proxy.inspect = () => true;
  await figures.until(({ stalledMs, lagMs }) => stalledMs === 0 && lagMs === 0);
});

test('a server that has gone silent leaves a lag that grows, and no backlog of 0', async () => {
  const database = await withTable(MYSQL);
  const proxy = await startProxy(database.server);
  // The task never gives this connection up within the test.
  const connector = await file.capture(database, {
    'database.port': proxy.port,
    'connect.keep.alive.interval.ms': HOUR_MS,
  });
  const figures = figuresOf(file.daemon, connector.name);
  await figures.until(({ lagMs, backlogBytes }) => lagMs === 0 && backlogBytes === 0);

  proxy.stall();
  await database.query("INSERT INTO t VALUES (1, 0, '')");
  expect((await figures.until(({ lagMs }) => lagMs > 5500)).backlogBytes).not.toBe(0);
  expect((await connector.progress()).retries).toBe(0);

  proxy.resume();
  await connector.follow('t').atLeast(1);
  await figures.until(({ lagMs, backlogBytes }) => lagMs === 0 && backlogBytes === 0);
});

test('a connector whose login is refused has no lag of 0, and is not logged in for again', async () => {
  const database = await withTable(MYSQL);
  const proxy = await startProxy(database.server);
  const connector = await file.capture(database, { 'database.port': proxy.port });
  const figures = figuresOf(file.daemon, connector.name);
  await connector.streaming();
  await database.query("INSERT INTO t VALUES (1, 0, '')");
  await connector.follow('t').atLeast(1);
  await file.daemon.rest.put(`${connector.path}/config`, { ...connector.config, 'database.password': 'not-it-41' });
  expect(await connector.failure()).toMatch(/^MysqlLoginError/);
  const logins = proxy.accepted;

  const { lagMs: first } = await figures.until(({ lagMs }) => lagMs > 0);
  expect(await figures.until(({ lagMs }) => lagMs > first + 2500)).not.toHaveProperty('backlogBytes');
  expect(proxy.accepted).toBe(logins);
});
