import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { readsIn } from '../capture/summaries.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';
import { CHUNK_SIZE, changesUpTo, converges, RATE, SHAPE } from './steps.ts';

const file = daemonForFile();

test('tables that wait behind an ALTER are warned of, and hold up no other table', async () => {
  const database = await scratchDatabase();
  const waiting = [];
  for (const name of ['a', 'b']) waiting.push(await createKeyedTable(database, 'integer', { name, rows: 100 }));
  const free = await createKeyedTable(database, 'integer', { name: 'c', rows: 100 });
  const holder = await database.connect();
  await holder.query('BEGIN; SELECT 1 FROM a, b LIMIT 1');
  const alters = waiting.map(async ({ name }) => (await database.connect()).query(`ALTER TABLE ${name} ADD KEY (val)`));
  const isQueued = ({ db, State }) => db === database.name && State === 'Waiting for table metadata lock';
  await waitFor(async () => (await database.query('SHOW PROCESSLIST')).filter(isQueued).length === 2);

  const connector = await file.capture(database, { [CHUNK_SIZE]: 10, 'snapshot.max.threads': 2 });
  await connector.expectHistory(free);
  const warnings = warningsOf(file.daemon, connector.name);
  const { message, remedy } = await warnings.standing('snapshot-stuck', `${database.name}.a`);
  expect(message).toMatch(/no progress in \d+ tries.*lock/);
  expect(remedy).toContain('SHOW PROCESSLIST');

  await holder.query('COMMIT');
  await Promise.all(alters);
  for (const table of waiting) await connector.expectHistory(table);
  await warnings.gone('snapshot-stuck');
  expect((await connector.progress()).retries).toBe(0);
});

test.each([
  ['at its end', 2],
  ['in its middle', 1],
])('the snapshot of a table that grows %s faster than it may be read ends', async (_, tenant) => {
  const database = await scratchDatabase();
  await database.query(
    `CREATE TABLE t (tenant INT, id INT AUTO_INCREMENT, PRIMARY KEY (tenant, id), KEY (id));
    CREATE TABLE z ${SHAPE}; INSERT INTO z VALUES (1, 'a'); INSERT INTO t (tenant) VALUES ?`,
    [Array.from({ length: 400 }, (_, n) => [1 + (n % 2)])],
  );
  const writer = await database.connect();
  let growing = true;
  const growth = (async () => {
    // Rows are owed by the clock, so that the table outgrows the limit on a slow machine too.
    for (let [written, begun] = [0, Date.now()]; growing; await sleep(20)) {
      const owed = Math.ceil((Date.now() - begun) * 0.7) + 1 - written;
      if (owed > 0) await writer.query('INSERT INTO t (tenant) VALUES ?', [Array(owed).fill([tenant])]);
      written += owed;
    }
  })();
  const connector = await file.capture(database, { [RATE]: 500 });
  await connector.streaming().finally(() => {
    growing = false;
  });
  await growth;
  const records = await converges(connector, { name: 't', readRows: () => database.query('SELECT * FROM t') });
  expect(new Set(records.map(({ key }) => key.id)).size).toBe(records.length);
  expect(await changesUpTo(connector, 'r 1:a', 'z')).toEqual(['r 1:a']);
});

test('an overridden SELECT that repeats one key far beyond a chunk is read to its end', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { name: 't', rows: 50 });
  await database.query('CREATE TABLE lines_of (id BIGINT, KEY (id)); INSERT INTO lines_of SELECT id FROM t');
  await database.query('INSERT INTO lines_of VALUES ?', [Array(3000).fill([0])]);
  const [t, lines] = ['t', 'lines_of'].map((name) => `${database.name}.${name}`);
  const connector = await file.capture(database, {
    'table.exclude.list': lines,
    'snapshot.select.statement.overrides': t,
    [`snapshot.select.statement.overrides.${t}`]: `SELECT t.* FROM ${t} JOIN ${lines} USING (id)`,
    [CHUNK_SIZE]: 10,
  });
  await connector.streaming();
  expect(readsIn(await converges(connector, table))).toHaveLength(3050);
});
