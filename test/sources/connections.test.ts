import { expect, test } from 'vitest';
import { freePort } from '../../dev/free-port.ts';
import { IN_THE_CLEAR } from '../capture/gate.ts';
import { ownServer } from '../mysql/own-server.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { uniqueServerId } from '../support/names.ts';
import { MYSQL } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { followTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { asAdmin } from './locking-cases.ts';
import { CHUNK_SIZE, changesUpTo, logged, logLines, oneRowDatabase, RATE, storedOffset } from './steps.ts';

const file = daemonForFile();

/** Snapshots 400 rows in small chunks through a proxy, which notes the statements of each connection. */
async function watchedSnapshot(options) {
  const database = await scratchDatabase();
  await createKeyedTable(database, 'integer', { rows: 400 });
  await database.query('ANALYZE TABLE by_integer');
  const proxy = await startProxy(database.server);
  const readers = new Set();
  const statements = [];
  proxy.inspect = (bytes, from, link) => {
    if (from === 'client') statements.push(bytes.toString('latin1'));
    if (from === 'client' && bytes.includes('WITH CONSISTENT SNAPSHOT')) readers.add(link);
  };
  const connector = await file.capture(database, {
    ...IN_THE_CLEAR,
    'database.port': proxy.port,
    [CHUNK_SIZE]: 10,
    ...options,
  });
  const progress = await connector.streaming();
  expect(await connector.follow('by_integer').atLeast(400)).toHaveLength(400);
  return {
    progress,
    readers,
    statements,
    openReaders: () => [...readers].filter((link) => proxy.links.has(link)).length,
  };
}

test('connection.pool.size bounds the connections that readers share', async () => {
  const [narrow, wide] = await Promise.all(
    [1, 20].map((size) => watchedSnapshot({ 'parallelism.default': 8, 'connection.pool.size': size })),
  );
  expect(narrow.readers.size).toBe(1);
  expect(wide.readers.size).toBeGreaterThan(1);
  expect(wide.openReaders()).toBe(wide.readers.size);
});

test('one reader reads one chunk at a time, and its connection is closed at the end if asked', async () => {
  const options = { 'parallelism.default': 1, 'scan.incremental.close-idle-reader.enabled': true };
  const { progress, readers, openReaders } = await watchedSnapshot(options);
  expect([progress.mostChunksAtOnce, readers.size > 0]).toEqual([1, true]);
  await waitFor(() => openReaders() === 0);
});

test('an integer key is stepped without a query a chunk, unless its spread is out of the bounds', async () => {
  const queriesForBounds = async (options) =>
    (await watchedSnapshot(options)).statements.filter((sql) => /LIMIT 1 OFFSET [1-9]/.test(sql)).length;
  expect(await queriesForBounds({})).toBeLessThan(3);
  expect(await queriesForBounds({ 'chunk-key.even-distribution.factor.upper-bound': 1.5 })).toBeGreaterThan(30);
  expect(await queriesForBounds({ 'chunk-key.even-distribution.factor.lower-bound': 3 })).toBeGreaterThan(30);
});

test('changes flow while snapshot.delay.ms holds the snapshot back', async () => {
  const database = await oneRowDatabase();
  const connector = await file.capture(database, { 'snapshot.delay.ms': 3_600_000 });
  await storedOffset(file, connector);
  await database.query('CREATE TABLE young LIKE t; INSERT INTO young SELECT * FROM t');
  await changesUpTo(connector, 'c 1:a', 'young');
  expect((await connector.progress()).capture).toMatchObject({ phase: 'snapshot', chunksRead: 0 });
});

test('a shorter checkpointing interval commits a busy task more often', async () => {
  const commitsWith = async (interval) => {
    const database = await scratchDatabase();
    await createKeyedTable(database, 'integer', { rows: 400 });
    const options = { [CHUNK_SIZE]: 20, [RATE]: 60, 'execution.checkpointing.interval': interval };
    const connector = await file.capture(database, options);
    await connector.follow('by_integer').atLeast(400);
    return (await connector.progress()).commits;
  };
  const [often, seldom] = await Promise.all(['10ms', '25s'].map(commitsWith));
  expect(often).toBeGreaterThan(seldom);
});

test("neither a slow snapshot nor a quiet stream dies of the server's idle timeouts", async () => {
  const server = await ownServer(MYSQL);
  const database = await oneRowDatabase(server);
  await database.query('SET GLOBAL wait_timeout = 4, GLOBAL interactive_timeout = 4');
  const proxy = await startProxy(server);
  const connector = await file.capture(database, {
    'database.port': proxy.port,
    'snapshot.delay.ms': 8000,
    'restart-strategy': 'none',
  });
  await connector.until(({ phase }) => phase === 'snapshot');
  const { accepted } = proxy;
  await connector.streaming();
  await database.query("INSERT INTO t VALUES (2, 'b')");
  expect(await changesUpTo(connector, 'c 2:b')).toEqual(['r 1:a', 'c 2:b']);
  // The stream's connection may have been on its way.
  expect(proxy.accepted - accepted).toBeLessThan(2);
});

test('a half-open connection is noticed and replaced, and nothing is lost', async () => {
  const database = await oneRowDatabase();
  const proxy = await startProxy(database.server);
  const connector = await file.capture(database, {
    'database.port': proxy.port,
    'connect.keep.alive.interval.ms': 3000,
  });
  await changesUpTo(connector, 'r 1:a');
  proxy.goHalfOpen();
  await database.query("INSERT INTO t VALUES (2, 'b')");
  expect(await changesUpTo(connector, 'c 2:b')).toEqual(['r 1:a', 'c 2:b']);
  await logged(file, connector, /neither an event nor a heartbeat/);
});

test('connect.timeout ends a login that gets no answer, connect.max-retries times more', async () => {
  const database = await scratchDatabase();
  const proxy = await startProxy(database.server);
  proxy.stall();
  const options = { 'connect.timeout': '200ms', 'connect.max-retries': 2, 'connection.pool.size': 1 };
  const connector = await file.capture(database, {
    'database.port': proxy.port,
    'restart-strategy': 'none',
    ...options,
  });
  expect(await connector.failure()).toMatch(/ETIMEDOUT|no answer within 200 ms/);
  expect(proxy.accepted).toBe(3);
});

test('restart-strategy=fixed-delay retries as often and as late as it is told', async () => {
  const connector = await file.capture(await scratchDatabase(), {
    'database.port': await freePort(),
    'connect.max-retries': 0,
    'restart-strategy': 'fixed-delay',
    'restart-strategy.fixed-delay.attempts': 3,
    'restart-strategy.fixed-delay.delay': '70 ms',
  });
  expect(await connector.failure()).toContain('MysqlConnectionError');
  await waitFor(() => logLines(file, connector, /Retrying in 70 ms/).length === 3);
});

test('only failures in a row count against the attempts, on a quiet stream too', async () => {
  const database = await oneRowDatabase(await ownServer('mysql-5.7'));
  const proxy = await startProxy(database.server);
  const options = {
    'restart-strategy': 'fixed-delay',
    'restart-strategy.fixed-delay.delay': 0,
    'heartbeat.interval': '0s',
  };
  const connector = await file.capture(database, { 'database.port': proxy.port, ...options });
  await changesUpTo(connector, 'r 1:a');
  for (const retries of [1, 2]) {
    const recoveredAt = Date.now() + (retries === 1 ? 0 : 2200);
    await waitFor(() => Date.now() > recoveredAt);
    proxy.cut();
    await waitFor(async () => (await connector.progress()).retries === retries);
    await connector.streaming();
  }
});

test('heartbeats go to their topic, and the action query runs with them', async () => {
  const database = await oneRowDatabase();
  const connector = await file.capture(database, {
    ...asAdmin(database.server),
    'snapshot.mode': 'no_data',
    'heartbeat.interval.ms': 100,
    'heartbeat.action.query': `UPDATE ${database.name}.t SET id = id + 1`,
  });
  await changesUpTo(connector, 'c 4:a');
  const [beat] = await followTopic(file.kafka, `__debezium-heartbeat.${database.name}`).atLeast(3);
  expect(beat).toMatchObject({ key: { serverName: database.name }, value: { ts_ms: expect.any(Number) } });
});

test('of two connectors that reach one server id by two addresses, one fails and the other streams', async () => {
  const databases = [await oneRowDatabase(), await oneRowDatabase()];
  const ports = [databases[0].server.port, (await startProxy(databases[0].server)).port];
  const id = uniqueServerId();
  const connectors = [];
  for (const [index, database] of databases.entries()) {
    const serverId = { 'database.server.id': undefined, 'server-id': `${id}-${id + 8}` };
    connectors.push(await file.capture(database, { ...serverId, 'database.port': ports[index] }));
    await storedOffset(file, connectors[index]);
  }
  const tasks = () => Promise.all(connectors.map(async ({ name }) => (await file.daemon.rest.status(name)).tasks[0]));
  const failed = await waitFor(async () => (await tasks()).find(({ state }) => state === 'FAILED'));
  expect(failed.trace).toContain(`server id ${id}`);
  const survivor = (await tasks()).findIndex(({ state }) => state === 'RUNNING');
  await changesUpTo(connectors[survivor], 'r 1:a');
  await databases[survivor].query("INSERT INTO t VALUES (2, 'b')");
  expect(await changesUpTo(connectors[survivor], 'c 2:b')).toEqual(['r 1:a', 'c 2:b']);
});

test("a snapshot-only connector with a streaming one's server id does not evict it", async () => {
  const streaming = await file.capture(await oneRowDatabase(), { 'restart-strategy': 'none' });
  await streaming.streaming();
  const id = streaming.config['database.server.id'];
  const once = await file.capture(await oneRowDatabase(), {
    'snapshot.mode': 'initial_only',
    'database.server.id': id,
  });
  await changesUpTo(once, 'r 1:a');
  await streaming.streaming();
});
