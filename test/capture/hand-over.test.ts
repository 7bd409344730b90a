import { describe, expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { startWorkload } from '../support/workload.ts';
import { startChunkGate } from './gate.ts';
import { readsIn, summaries } from './summaries.ts';

const file = daemonForFile();

async function databaseWithRows(server, ids) {
  const database = await scratchDatabase(server);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, val VARCHAR(9) NOT NULL, g INT NOT NULL DEFAULT 0)');
  await database.query('INSERT INTO t (id, val) VALUES ?', [ids.map((id) => [id, 'a'])]);
  return database;
}

describe.each([MYSQL, MYSQL_NO_GTID, MARIADB])('%s', (server) => {
  test('the last change before HIGH is folded into the chunk, and the first after it is streamed', async () => {
    const database = await databaseWithRows(server, [1]);
    const gate = await startChunkGate(database);
    const follower = (await file.capture(database, gate.options)).follow('t');
    await gate.holding();
    await database.query("UPDATE t SET val = 'b'");
    gate.open();
    await follower.atLeast(1);
    await database.query("UPDATE t SET val = 'c'");
    expect(summaries(await follower.atLeast(2))).toEqual(['r 1:b', 'u 1:b>c']);
  });

  test('a row that moves between done, claimed and unread ranges is judged in each by that range', async () => {
    const database = await databaseWithRows(server, [10, 20, 1000000, 1000010, 9000000, 9000010]);
    const gate = await startChunkGate(database);
    const connector = await file.capture(database, {
      ...gate.options,
      'scan.incremental.snapshot.chunk.size': 2,
      'scan.incremental.snapshot.chunk.key-column': 'g',
      'snapshot.max.threads': 1,
    });
    const follower = connector.follow('t');
    await gate.holding();
    gate.passOne();
    await follower.atLeast(2);
    await gate.holding();
    await database.query(`
      UPDATE t SET g = 50 WHERE id = 10;
      UPDATE t SET id = 9000020 WHERE id = 10;
      UPDATE t SET id = 11 WHERE id = 9000000;
      UPDATE t SET id = 1000005 WHERE id = 20;
      UPDATE t SET id = 21 WHERE id = 1000000`);
    await follower.until((records) => summaries(records).includes('c 21:a'));
    gate.open();
    await follower.until((records) => readsIn(records).length >= 6);
    const all = summaries(follower.records);
    expect(all.slice(0, 7)).toEqual(['r 10:a', 'r 20:a', 'u 10:a>a', 'd 10:a', 'c 11:a', 'd 20:a', 'c 21:a']);
    expect(all.slice(7).sort()).toEqual(['r 1000005:a', 'r 1000010:a', 'r 9000010:a', 'r 9000020:a']);
  });

  test('an ALTER gets through during a snapshot, and each record has the columns of its own time', async () => {
    const database = await databaseWithRows(server, [10, 20, 1000000, 9000000]);
    const gate = await startChunkGate(database);
    const options = { ...gate.options, 'scan.incremental.snapshot.chunk.size': 2, 'snapshot.max.threads': 1 };
    const follower = (await file.capture(database, options)).follow('t');
    await gate.holding();
    gate.passOne();
    await follower.atLeast(2);
    await gate.holding();
    await database.query(`
      SET lock_wait_timeout = 30;
      UPDATE t SET val = 'b';
      ALTER TABLE t ADD c INT DEFAULT 4 AFTER id, DROP g, MODIFY val VARCHAR(300) NOT NULL;
      UPDATE t SET val = 'c'`);
    await follower.atLeast(6);
    gate.open();
    const records = await follower.atLeast(8);
    expect(records.map(({ value }) => [value.op, value.after])).toEqual([
      ...[10, 20].map((id) => ['r', { id, val: 'a', g: 0 }]),
      ...[10, 20].map((id) => ['u', { id, val: 'b', g: 0 }]),
      ...[10, 20].map((id) => ['u', { id, c: 4, val: 'c' }]),
      ...[1000000, 9000000].map((id) => ['r', { id, c: 4, val: 'c' }]),
    ]);
  });
});

test('chunks of one table are read at once', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { rows: 400 });
  const gate = await startChunkGate(database);
  const options = { ...gate.options, 'scan.incremental.snapshot.chunk.size': 20, 'snapshot.max.threads': 4 };
  const connector = await file.capture(database, options);
  await gate.holding(4);
  gate.open();
  await connector.expectHistory(table);
  expect((await connector.streaming()).mostChunksAtOnce).toBe(4);
});

test.each([MYSQL, MYSQL_NO_GTID])('%s: a row in the binlog that no SELECT can see yet is not lost', async (name) => {
  const database = await scratchDatabase(await ownServer(name));
  const table = await createKeyedTable(database, 'integer', { rows: 60 });
  await database.query('SET GLOBAL binlog_group_commit_sync_delay = 1000000');
  // Inserts keep coming from before the start, each a second in the binlog before it is visible.
  let inserting = true;
  const inserts = (async () => {
    const connection = await database.connect();
    for (let id = -49; inserting; id += 2)
      await connection.query(`INSERT INTO ${table.name} VALUES (?, ?)`, [id, table.nextValue()]);
  })();
  const late = await database.connect();
  const connector = await file.capture(database, {
    'scan.incremental.snapshot.chunk.size': 30,
    'snapshot.max.threads': 1,
  });
  await connector.until(({ tables }) => tables[0].rowsEstimated !== undefined);
  await late.query(`DELETE FROM ${table.name} WHERE id > 60`);
  await connector.streaming();
  inserting = false;
  await inserts;
  await database.query('SET GLOBAL binlog_group_commit_sync_delay = 0');
  await connector.expectHistory(table);
});

test.each([MYSQL_NO_GTID, MARIADB])(
  '%s: watermarks hold under whole-table updates with odd timestamps and server ids',
  async (server) => {
    const database = await scratchDatabase(server);
    const table = await createKeyedTable(database, 'integer', { rows: 100 });
    const options = {
      'scan.incremental.snapshot.chunk.size': 5,
      'snapshot.max.threads': 4,
      'snapshot.max.rows.per.second': 100,
    };
    const connector = await file.capture(database, options);
    for (let round = 1; (await connector.progress()).capture?.phase !== 'streaming'; round++) {
      if (server.startsWith('mariadb')) await database.query('SET SESSION server_id = ?', [7000 + (round % 3)]);
      await database.query(`SET timestamp = ?; UPDATE ${table.name} SET val = val + 1000`, [2e9 - round * 1000]);
    }
    expect(readsIn(await connector.expectHistory(table))).toHaveLength(100);
  },
);

test.each([false, true])(
  'many chunks use few connections, and leave none (writes to another table: %s)',
  async (busy) => {
    // In a shared binlog, the commit of another test's XA transaction would take connections to find its rows.
    const database = await scratchDatabase(await ownServer('mysql-5.7'));
    const table = await createKeyedTable(database, 'integer', { rows: 500 });
    if (busy) startWorkload([await createKeyedTable(database, 'composite', { rows: 10 })], { writers: 1 });
    const proxy = await startProxy(database.server);
    const connector = await file.capture(database, {
      'database.port': proxy.port,
      'table.include.list': `${database.name}.${table.name}`,
      'scan.incremental.snapshot.chunk.size': 1,
      'snapshot.max.threads': 3,
    });
    const { chunksRead, chunksVoided } = await connector.streaming();
    expect(chunksRead).toBeGreaterThan(400);
    expect(chunksVoided).toBe(0);
    await connector.expectHistory(table);
    expect(proxy.accepted).toBeLessThan(20);
    await file.daemon.rest.delete(connector.path);
    await waitFor(() => proxy.links.size === 0, { what: 'every connection to close' });
  },
);

test('the first and last records of the snapshot and of each table are marked, whatever is empty', async () => {
  const database = await scratchDatabase();
  for (const [name, rows] of Object.entries({ a: 0, b: 7, c: 1, d: 7, e: 0 })) {
    await createKeyedTable(database, 'integer', { name, rows });
  }
  const connector = await file.capture(database, {
    'scan.incremental.snapshot.chunk.size': 2,
    'snapshot.max.threads': 1,
  });
  const markers = async (table, count) =>
    (await connector.follow(table).atLeast(count)).map(({ value }) => value.source.snapshot);
  const middle = Array(5).fill('true');
  expect(await markers('b', 7)).toEqual(['first', ...middle, 'last_in_data_collection']);
  expect(await markers('c', 1)).toEqual(['last_in_data_collection']);
  expect(await markers('d', 7)).toEqual(['first_in_data_collection', ...middle, 'last']);
});
