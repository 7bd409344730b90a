import { expect, test } from 'vitest';
import { scratchDatabase } from '../../support/database.ts';
import { createKeyedTable } from '../../support/keyed-table.ts';
import { startChunkGate } from '../gate.ts';
import { capture, changesIn, unlogged } from './steps.ts';

const COPY = 'CREATE TABLE t_new LIKE t; INSERT INTO t_new SELECT id, -val FROM t';
const ONLY_T = { 'table.include.list': '.*\\.t' };
const NO_ADDED_TABLES = { 'scan.newly-added-table.enabled': false };

export function testRenames(file, server) {
  test.each([
    ['a copy, a DROP and a RENAME', `${COPY}; DROP TABLE t; RENAME TABLE t_new TO t`, {}],
    [
      'the same with an uncaptured copy',
      `${COPY}; DROP TABLE t; ALTER TABLE t_new RENAME t`,
      { ...ONLY_T, ...NO_ADDED_TABLES },
    ],
    ['a swap in one statement', `${COPY}; RENAME TABLE t TO t_old, t_new TO t`, ONLY_T],
    [
      'a RENAME away and back',
      'RENAME TABLE t TO x; UPDATE x SET val = -val; RENAME TABLE x TO t',
      { ...ONLY_T, ...NO_ADDED_TABLES },
    ],
  ])('a first snapshot follows its table through %s', async (_, rebuild, options) => {
    const database = await scratchDatabase(server);
    await createKeyedTable(database, 'integer', { name: 't', rows: 60 });
    const gate = await startChunkGate(database);
    const chunks = { 'scan.incremental.snapshot.chunk.size': 20, 'snapshot.max.threads': 1 };
    const connector = await capture(file, database, { ...gate.options, ...chunks, ...options });
    await gate.holding();
    gate.passOne();
    await connector.follow('t').atLeast(1);
    await gate.holding();
    await database.query(rebuild);
    gate.open();
    await connector.expectComplete('t');
  });

  test('a table whose snapshot is finished is read into the topic of its new name', async () => {
    const database = await scratchDatabase(server);
    await createKeyedTable(database, 'integer', { name: 'a', rows: 5 });
    const connector = await capture(file, database);
    await connector.caughtUp();
    await database.query('RENAME TABLE a TO b');
    await connector.expectComplete('b');
    expect(await connector.warnings.list()).toEqual([]);
  });

  test('where the config takes no snapshots, a table that is renamed in or swapped in is a warning', async () => {
    const database = await scratchDatabase(server);
    for (const name of ['a', 't']) await createKeyedTable(database, 'integer', { name, rows: 5 });
    const connector = await capture(file, database, { 'snapshot.mode': 'no_data', 'table.include.list': '.*\\.[bt]' });
    await connector.caughtUp();
    await database.query(`RENAME TABLE a TO b; ${COPY}; RENAME TABLE t TO t_old, t_new TO t`);
    await connector.warnings.standing('table-not-read', `${database.name}.b`);
    await connector.warnings.standing('table-replaced', `${database.name}.t`);
  });

  test('a view that takes a captured name is never waited for, and a table may have the name later', async () => {
    const database = await scratchDatabase(server);
    await database.query('CREATE TABLE base (id INT PRIMARY KEY); CREATE VIEW listed AS SELECT * FROM base');
    const connector = await capture(file, database, { 'table.include.list': '.*\\.t\\d' });
    await connector.caughtUp();
    await database.query(`
      CREATE VIEW logged AS SELECT * FROM base; ${unlogged('CREATE VIEW unseen AS SELECT * FROM base')};
      RENAME TABLE listed TO t1, logged TO t2, unseen TO t3`);
    await connector.caughtUp();
    await database.query('DROP VIEW t3; CREATE TABLE IF NOT EXISTS t3 (id INT PRIMARY KEY); INSERT INTO t3 VALUES (1)');
    expect(changesIn(await connector.follow('t3').atLeast(1))).toEqual([{ c: { id: 1 } }]);
  });
}
