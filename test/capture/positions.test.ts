import { randomInt, randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { createConnector, daemonForFile } from '../support/connector.ts';
import { startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { wordsOf } from '../support/replication-words.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { followTopic, readTopic } from '../support/topics.ts';
import { startChunkGate } from './gate.ts';
import { readsIn, summaries } from './summaries.ts';

const file = daemonForFile();

const offsetOf = async ({ path }) => (await file.daemon.rest.get(`${path}/offsets`)).body.offsets[0].offset;

async function streamingTable(server) {
  const database = await scratchDatabase(server);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, val CHAR(1))');
  const connector = await file.capture(database);
  await connector.streaming();
  return { database, connector, follower: connector.follow('t') };
}

test.each([MYSQL, MYSQL_NO_GTID, MARIADB])(
  '%s: a kill inside a split transaction repeats and loses no row',
  async (server) => {
    const [database, daemon] = await Promise.all([scratchDatabase(server), startDaemon()]);
    const table = await createKeyedTable(database, 'integer', { rows: 0 });
    const connector = await createConnector(daemon, file.kafka, database, { 'transaction.atomic.max.bytes': 1 });
    await connector.streaming();
    const follower = connector.follow(table.name);
    // Each statement is an event of its own, and so a commit of its own.
    const inserts = Array.from({ length: 1500 }, (_, n) =>
      [0, 1, 2].map((i) => `(${3 * n + i}, ${table.nextValue()})`),
    );
    await database.query(
      `BEGIN; ${inserts.map((rows) => `INSERT INTO ${table.name} VALUES ${rows};`).join('')} COMMIT`,
    );
    await follower.atLeast(1);
    await daemon.kill();
    const offsets = await readTopic(file.kafka, daemon.properties['offset.storage.topic']);
    expect(offsets.at(-1).value.event, 'the kill fell inside the transaction').toBeGreaterThan(0);

    await daemon.start();
    await daemon.rest.put(`${connector.path}/config`, {
      ...connector.config,
      'transaction.atomic.max.bytes': '100000',
    });
    expect(await connector.expectHistory(table)).toHaveLength(4501);
  },
);

test('binlog files are ordered by their number, when it gains a digit', async () => {
  const database = await scratchDatabase(await ownServer(MYSQL_NO_GTID));
  const table = await createKeyedTable(database, 'integer', { rows: 40 });
  await database.query(`${wordsOf(database.server).resetBinlogs} TO 999999`);
  const gate = await startChunkGate(database);
  const connector = await file.capture(database, { ...gate.options, 'scan.incremental.snapshot.chunk.size': 10 });
  await gate.holding();
  await database.query(
    `UPDATE ${table.name} SET val = val + 1000; FLUSH BINARY LOGS; UPDATE ${table.name} SET val = val + 1000`,
  );
  gate.open();
  await connector.streaming();
  await connector.whileStopped(() => database.query(`ALTER TABLE ${table.name} MODIFY val BIGINT NOT NULL`));
  await connector.expectHistory(table);
  expect((await offsetOf(connector)).file).toBe('mysql-bin.1000000');
});

test('a transaction that fills a gap in the GTID set is delivered after a restart', async () => {
  const { database, connector, follower } = await streamingTable(MYSQL);
  const source = randomUUID();
  const commit = (n) =>
    database.query(`SET gtid_next = '${source}:${n}'; INSERT INTO t VALUES (${n}, 'a'); SET gtid_next = AUTOMATIC`);
  for (const n of [1, 2, 4]) await commit(n);
  await follower.atLeast(3);
  await connector.whileStopped(async () => {
    expect((await offsetOf(connector)).gtids).toContain(`${source}:1-2:4`);
    await commit(3);
  });
  await commit(5);
  expect(summaries(await follower.atLeast(5))).toEqual(['c 1:a', 'c 2:a', 'c 4:a', 'c 3:a', 'c 5:a']);
});

test("MariaDB's offset has one position a domain, whichever server id wrote last", async () => {
  const { database, connector, follower } = await streamingTable(MARIADB);
  const domain = randomInt(100, 1e9);
  const commit = (n, domainId, serverId) =>
    database.query(`SET gtid_domain_id = ${domainId}, server_id = ${serverId}; INSERT INTO t VALUES (${n}, 'a')`);
  await commit(1, 0, 7001);
  await commit(2, domain, 7001);
  await commit(3, domain, 7002);
  await follower.atLeast(3);
  await connector.whileStopped(async () => {
    const positions = (await offsetOf(connector)).gtids.split(',');
    expect(positions.filter((gtid) => gtid.startsWith(`${domain}-`))).toEqual([`${domain}-7002-2`]);
    await commit(4, domain, 7001);
  });
  await commit(5, 0, 7002);
  expect(summaries(await follower.atLeast(5))).toEqual(['c 1:a', 'c 2:a', 'c 3:a', 'c 4:a', 'c 5:a']);
});

test('rows that MariaDB 11.4 logs without a position arrive once, each with its true position', async () => {
  const { database, connector, follower } = await streamingTable(MARIADB);
  const transact = (id) =>
    database.query(`BEGIN; INSERT INTO t VALUES (${id}, 'a'); UPDATE t SET val = 'b'; DELETE FROM t; COMMIT`);
  await transact(1);
  await follower.atLeast(4);
  await connector.whileStopped(() => transact(2));
  const records = (await follower.atLeast(8)).filter(({ value }) => value);
  expect(summaries(records)).toEqual(['c 1:a', 'u 1:a>b', 'd 1:b', 'c 2:a', 'u 2:a>b', 'd 2:b']);
  for (const { op, source } of records.map(({ value }) => value)) {
    const [event] = await database.query('SHOW BINLOG EVENTS IN ? FROM ? LIMIT 1', [source.file, source.pos]);
    expect(event.Event_type).toMatch({ c: /^Write_rows/, u: /^Update_rows/, d: /^Delete_rows/ }[op]);
  }
});

test('the stored state stays a few ranges however many chunks are done, and goes when the snapshot ends', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { rows: 1000 });
  const connector = await file.capture(database, {
    'scan.incremental.snapshot.chunk.size': 1,
    'snapshot.max.threads': 4,
    'snapshot.max.rows.per.second': 500,
    'execution.checkpointing.interval': '50ms',
  });
  await connector.follow(table.name).atLeast(300);
  await connector.whileStopped();
  expect(readsIn(await connector.expectHistory(table))).toHaveLength(1000);

  const state = followTopic(file.kafka, `${file.daemon.properties['offset.storage.topic']}-state`);
  const ofSnapshot = (records) => records.filter(({ key }) => key[0] === connector.name && key[1] === 'snapshot');
  await state.until((records) => ofSnapshot(records).at(-1)?.value === null);
  const written = ofSnapshot(state.records).slice(0, -1);
  expect(written.length).toBeGreaterThan(5);
  expect(Math.max(...written.map(({ value }) => value.content.done.length))).toBeLessThanOrEqual(6);
});
