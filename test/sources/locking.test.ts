import { beforeAll, expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { MYSQL } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { startWorkload } from '../support/workload.ts';
import { asAdmin, LOCKING, testLockingSnapshot } from './locking-cases.ts';
import { changesUpTo, converges, logged, mend, oneRowDatabase, RATE, reconfigure } from './steps.ts';

const file = daemonForFile();
const COMMIT_EACH_FETCH = { 'snapshot.single.read.max.bytes': 0, 'min.row.count.to.stream.results': 0 };

let server;
beforeAll(async () => {
  server = await ownServer(MYSQL);
});

testLockingSnapshot(file, MYSQL, () => server);

async function canWrite(database, table) {
  const connection = await database.connect();
  await connection.query('SET lock_wait_timeout = 1');
  return connection.query(`UPDATE ${table} SET val = val WHERE id = 0`).then(
    () => true,
    (error) => (error.code === 'ER_LOCK_WAIT_TIMEOUT' ? false : Promise.reject(error)),
  );
}

test.each([
  { mode: 'minimal', grant: 'RELOAD', captured: true, other: true },
  { mode: 'extended', grant: 'RELOAD', captured: false, other: false },
  { mode: 'minimal', grant: 'LOCK TABLES', captured: false, other: true },
])('mode $mode with $grant: during the scan, captured tables take writes: $captured; others: $other', async (row) => {
  const [database, other] = [await scratchDatabase(server), await oneRowDatabase(server)];
  const table = await createKeyedTable(database, 'integer', { rows: 2000 });
  const user = database.name;
  await database.query(
    `CREATE USER ${user} IDENTIFIED BY ?; GRANT SELECT, REPLICATION SLAVE, REPLICATION CLIENT, ${row.grant} ON *.* TO ${user}`,
    [server.capture.password],
  );
  const options = { ...LOCKING, ...COMMIT_EACH_FETCH, 'database.user': user, 'snapshot.locking.mode': row.mode };
  const connector = await file.capture(database, { ...options, [RATE]: 10 });
  await connector.follow(table.name).atLeast(1);
  expect(await Promise.all([canWrite(database, table.name), canWrite(other, 't')])).toEqual([row.captured, row.other]);
  await file.daemon.rest.delete(connector.path);
  await waitFor(() => canWrite(database, table.name), { what: 'the lock to go with the connector' });
});

test('a user who may take no lock is told the grant, and mode none needs no lock', async () => {
  const database = await oneRowDatabase(server);
  const connector = await file.capture(database, LOCKING);
  expect(await connector.failure()).toContain('GRANT RELOAD, LOCK TABLES');
  await mend(file, connector, { 'debezium.snapshot.locking.mode': 'none' });
  expect(await changesUpTo(connector, 'r 1:a')).toEqual(['r 1:a']);
});

test('a lock that is not granted in time is tried again', async () => {
  const database = await oneRowDatabase(server);
  await database.query('LOCK TABLES t WRITE');
  const connector = await file.capture(database, { ...LOCKING, ...asAdmin(server), 'snapshot.lock.timeout.ms': 900 });
  await logged(file, connector, /not granted within 900 ms/);
  await database.query('UNLOCK TABLES');
  expect(await changesUpTo(connector, 'r 1:a')).toEqual(['r 1:a']);
});

test('an interrupted locking snapshot is finished in chunks, and no change is lost', async () => {
  const database = await scratchDatabase(server);
  const [first, second] = [await createKeyedTable(database, 'integer'), await createKeyedTable(database, 'text')];
  const connector = await file.capture(database, { ...LOCKING, ...asAdmin(server), ...COMMIT_EACH_FETCH, [RATE]: 20 });
  await connector.follow(first.name).atLeast(1);
  await database.query(`DELETE FROM ${first.name} ORDER BY id LIMIT 1`);
  const workload = startWorkload([first, second]);
  await reconfigure(file, connector, { [RATE]: 0 });
  await connector.streaming();
  await workload.stop();
  await converges(connector, first);
  await connector.expectHistory(second);
});

test('a locking snapshot that is slower than a Kafka transaction may last is committed in pieces', async () => {
  const database = await scratchDatabase(server);
  const table = await createKeyedTable(database, 'integer', { rows: 5000 });
  const slow = { [RATE]: 10, 'min.row.count.to.stream.results': 0, 'producer.override.transaction.timeout.ms': 5000 };
  const connector = await file.capture(database, { ...LOCKING, ...asAdmin(server), ...slow });
  expect((await connector.follow(table.name).atLeast(1)).length).toBeLessThan(5000);
});

test.each([
  [{ 'scan.snapshot.fetch.size': 10 }, 20],
  [{ 'debezium.snapshot.fetch.size': 100 }, 2],
])('with %o, 200 rows come in %i fetches', async (option, fetches) => {
  const database = await scratchDatabase(server);
  await createKeyedTable(database, 'integer', { rows: 200 });
  const connector = await file.capture(database, { ...LOCKING, ...asAdmin(server), ...COMMIT_EACH_FETCH, ...option });
  await connector.follow('by_integer').atLeast(200);
  // The table's last row is held back for the commit that ends the snapshot.
  await expect.poll(async () => (await connector.progress()).commits).toBe(fetches + 1);
});

test('a table under the row threshold is buffered, and one over it is streamed', async () => {
  const start = async (threshold) => {
    const database = await scratchDatabase(server);
    await createKeyedTable(database, 'integer', { rows: 900 });
    const options = { ...COMMIT_EACH_FETCH, [RATE]: 5, 'min.row.count.to.stream.results': threshold };
    const connector = await file.capture(database, { ...LOCKING, ...asAdmin(server), ...options });
    await connector.until(({ phase }) => phase === 'snapshot');
    return connector;
  };
  const [buffered, streamed] = [await start(1000), await start(2)];
  await streamed.follow('by_integer').atLeast(5);
  expect((await buffered.progress()).traffic).toEqual([]);
});
