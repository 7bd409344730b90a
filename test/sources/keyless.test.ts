import { expect, test } from 'vitest';
import { startChunkGate } from '../capture/gate.ts';
import { readsIn } from '../capture/summaries.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { MYSQL } from '../support/servers.ts';
import { startWorkload } from '../support/workload.ts';
import { CHUNK_COLUMN, createBag, expectExactBag, foldBag, stirBag, testKeyless } from './keyless-cases.ts';
import { CHUNK_SIZE, converges, mend, RATE, reconfigure } from './steps.ts';

const file = daemonForFile();
const SINGLE_READ = 'snapshot.single.read.max.bytes';

testKeyless(file, MYSQL);

test('deleting one of two identical rows while their read is being opened leaves the other', async () => {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE t (a INT); INSERT INTO t VALUES (1), (1), (NULL)');
  const gate = await startChunkGate(database);
  const connector = await file.capture(database, gate.options);
  await gate.holding();
  await database.query('DELETE FROM t WHERE a = 1 LIMIT 1');
  gate.open();
  await connector.streaming();
  await database.query('DELETE FROM t WHERE a = 1');
  const records = await connector.follow('t').atLeast(3);
  expect(records.slice(0, 3).map(({ key, value }) => [key, value.op, (value.after ?? value.before).a])).toEqual([
    [null, 'r', 1],
    [null, 'r', null],
    [null, 'd', 1],
  ]);
});

test('a NOT NULL unique key serves as the key, for chunks and for records', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { rows: 400 });
  await database.query(`ALTER TABLE ${table.name} DROP PRIMARY KEY, ADD UNIQUE KEY (id)`);
  const workload = startWorkload([table], { writers: 1 });
  const connector = await file.capture(database, { [CHUNK_SIZE]: 20 });
  expect((await connector.streaming()).chunksRead).toBeGreaterThan(5);
  await workload.stop();
  await connector.expectHistory(table);
});

test('single reads too large to buffer are still exact when nothing fails', async () => {
  const database = await scratchDatabase();
  const bags = [await createBag(database, 'one', 3000), await createBag(database, 'two', 3000)];
  const stops = await Promise.all(bags.map(stirBag));
  const connector = await file.capture(database, { [SINGLE_READ]: 100, 'scan.snapshot.fetch.size': 50 });
  await connector.streaming();
  await Promise.all(stops.map((stop) => stop()));
  for (const bag of bags) await expectExactBag(connector, bag);
});

test('a large single read that is interrupted starts again, and loses no row', async () => {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE t (n INT); INSERT INTO t VALUES ?', [Array.from({ length: 5000 }, (_, n) => [n])]);
  const slowly = { [SINGLE_READ]: 100, [RATE]: 50, 'producer.override.transaction.timeout.ms': 6000 };
  const connector = await file.capture(database, slowly);
  await connector.follow('t').atLeast(1);
  await reconfigure(file, connector, { [RATE]: 0, 'producer.override.transaction.timeout.ms': undefined });
  const distinct = (records) => [...new Set(foldBag(records).map(({ n }) => n))].map((n) => ({ n }));
  const records = await converges(
    connector,
    { name: 't', readRows: () => database.query('SELECT * FROM t') },
    distinct,
  );
  expect(readsIn(records).length).toBeGreaterThan(5000);
});

test('a chunk column that may be NULL fails a snapshot by name, and does not stop a stream', async () => {
  const bag = await createBag(await scratchDatabase(), 'bag', 1);
  const connector = await file.capture(bag.database, { [CHUNK_COLUMN]: 'val' });
  expect(await connector.failure()).toContain(`${bag.database.name}.bag cannot be split by val`);
  await mend(file, connector, { 'snapshot.mode': 'no_data' });
  await connector.streaming();
  await bag.database.query('INSERT INTO bag VALUES (7, 7)');
  expect(foldBag(await connector.follow('bag').atLeast(1))).toEqual([{ grp: 7, val: 7 }]);
});
