import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../dev/child.ts';
import { condaPackage } from '../../dev/conda.ts';
import { readsIn } from '../capture/summaries.ts';
import { createConnector } from '../support/connector.ts';
import { startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable, KEY_KINDS } from '../support/keyed-table.ts';
import { MYSQL, MYSQL_NAMES, sharedKafka } from '../support/servers.ts';
import { startWorkload } from '../support/workload.ts';

const ROWS = 1500;

/** Each step changes the columns, and then writes a row in the new shape. */
const RESHAPING = [
  "ALTER TABLE notes ADD price DECIMAL(8,2) NOT NULL DEFAULT 0 AFTER id; INSERT INTO notes VALUES (2, 12.5, 'é😀')",
  "ALTER TABLE notes CHANGE body words TEXT, ADD kind ENUM('a', 'b') FIRST; INSERT INTO notes VALUES ('b', 3, 1, 'x')",
  "ALTER TABLE notes DROP price; INSERT INTO notes VALUES ('a', 4, NULL)",
];

/** Snapshots under writes, is killed, resumes, streams and follows DDL. The topics must hold each exact history. */
async function mainJob(server, node?: string) {
  const [kafka, database] = await Promise.all([sharedKafka(), scratchDatabase(server)]);
  const daemon = await startDaemon({ node });
  const tables = [];
  for (const kind of KEY_KINDS.toSorted()) tables.push(await createKeyedTable(database, kind, { rows: ROWS }));
  await database.query(
    "CREATE TABLE notes (id INT PRIMARY KEY, body VARCHAR(20)); INSERT INTO notes VALUES (1, 'one')",
  );
  const notes = [];
  const rememberLastNote = async () =>
    notes.push(...(await database.query('SELECT * FROM notes ORDER BY id DESC LIMIT 1')));
  await rememberLastNote();
  const workload = startWorkload(tables, { seed: 11, pauseMs: 10 });
  const connector = await createConnector(daemon, kafka, database, {
    'scan.incremental.snapshot.chunk.size': 100,
    'snapshot.max.threads': 2,
    'snapshot.max.rows.per.second': 600,
    'execution.checkpointing.interval': '100ms',
    'decimal.handling.mode': 'string',
  });
  async function whileKilled(meanwhile) {
    await daemon.kill();
    await meanwhile();
    await workload.advance(30);
    await daemon.start();
  }

  const first = connector.follow(tables[0].name);
  await first.until((records) => readsIn(records).length >= 100);
  await whileKilled(() => first.stop());
  expect((await connector.until(() => true)).phase).toBe('snapshot');
  await connector.streaming();
  const writtenBefore = new Map(tables.map((table) => [table, workload.written(table).length]));

  // These move the columns within the binlog's rows, and leave the records as they were.
  for (const { name } of tables) await database.query(`ALTER TABLE ${name} MODIFY val BIGINT NOT NULL FIRST`);
  await database.query(RESHAPING[0]);
  await rememberLastNote();
  await workload.advance(100);
  let late;
  await whileKilled(async () => {
    for (const { name, keyColumns } of tables) {
      await database.query(`ALTER TABLE ${name} MODIFY val INT NOT NULL AFTER ${keyColumns.at(-1)}`);
    }
    for (const step of RESHAPING.slice(1)) await database.query(step).then(rememberLastNote);
    late = await createKeyedTable(database, 'integer', { name: 'late', rows: 50 });
  });
  await workload.advance(50);
  await workload.stop();

  for (const table of tables) {
    const written = workload.written(table).slice(writtenBefore.get(table) + 1);
    const records = await connector.expectHistory(table, { written });
    expect(new Set(records.map(({ value }) => value?.op))).toEqual(new Set(['r', 'c', 'u', 'd', undefined]));
  }
  await connector.expectHistory(late);
  const published = connector.follow('notes');
  await published.atLeast(notes.length);
  expect(published.records.map(({ value }) => value.after)).toEqual(notes);
  expect(await daemon.stop()).toBe(0);
  return daemon;
}

test.each(MYSQL_NAMES)('on %s, every topic equals its table through kills and DDL', async (server) => {
  await mainJob(server);
});

test.each(['22', '24', '26'])('on Node %s, every topic equals its table through kills and DDL', async (version) => {
  const node = join(await condaPackage('nodejs', version), 'bin/node');
  expect(await run(node, ['--version'])).toMatch(new RegExp(`^v${version}\\.`));
  const daemon = await mainJob(MYSQL, node);
  expect(daemon.log(), "Node's own warnings").not.toMatch(/^\(node:\d+\)/m);
});
