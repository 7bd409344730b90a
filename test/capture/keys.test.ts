import { describe, expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { startChunkGate } from './gate.ts';
import { readsIn } from './summaries.ts';

const file = daemonForFile();

const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);

/** Keys as SQL, and `late`, which is inserted in mid-snapshot. */
const KEYS = {
  'text in the order of its collation': {
    columns: 'k VARCHAR(20) COLLATE utf8mb4_general_ci, PRIMARY KEY (k)',
    keys: ["'apple'", "'Berry'", "'cherry'", "'Émile'", "'Zed'", "'_x'", "'ä'", "'b '"],
    late: "'ALPHA'",
  },
  'binary values': {
    columns: 'k VARBINARY(4), PRIMARY KEY (k)',
    keys: ["x''", "x'00'", "x'0000'", "x'7f'", "x'80'", "x'ff'", "x'ff00'"],
    late: "x'0001'",
  },
  'unsigned integers past 2^53': {
    columns: 'k BIGINT UNSIGNED, PRIMARY KEY (k)',
    keys: [
      '3',
      '9007199254740992',
      '9007199254740993',
      '9223372036854775808',
      '9223372036854775809',
      '18446744073709551615',
    ],
    late: '4',
  },
  'a composite key, in index order, with most rows under one first part': {
    columns: 'n INT, org INT, PRIMARY KEY (org, n)',
    keys: [...upTo(9).map((n) => `${n}, 1`), '0, 2'],
    late: '-1, 1',
  },
  'ENUM ordinals': {
    columns: "k ENUM('mid', 'zed', 'abe'), n INT, PRIMARY KEY (k, n)",
    keys: ['mid', 'zed', 'abe'].flatMap((label) => [`'${label}', 1`, `'${label}', 2`]),
    late: "'mid', 0",
  },
};

/** Each key's `val`s in order, by the key's exact bytes. */
function histories(records) {
  const byKey = new Map();
  for (const { keyBytes, value } of records) {
    const history = byKey.get(String(keyBytes)) ?? [];
    byKey.set(String(keyBytes), [...history, `${value.op}${value.before?.val ?? ''}>${value.after.val}`]);
  }
  return [...byKey.values()].map((history) => history.join(' '));
}

describe.each([MYSQL, MARIADB])('%s', (server) => {
  test.each(Object.keys(KEYS))('bounds and changes follow %s, across a restart', async (kind) => {
    const { columns, keys, late } = KEYS[kind];
    const database = await scratchDatabase(server);
    await database.query(
      `CREATE TABLE t (val INT, ${columns}); INSERT INTO t VALUES ${keys.map((key) => `(1, ${key})`)}`,
    );
    const gate = await startChunkGate(database);
    const options = { ...gate.options, 'scan.incremental.snapshot.chunk.size': 2, 'snapshot.max.threads': 1 };
    const connector = await file.capture(database, options);
    const follower = connector.follow('t');
    for (let chunk = 0; chunk < 2; chunk++) await gate.holding().then(gate.passOne);
    await connector.until(({ chunksRead }) => chunksRead === 2);
    await follower.atLeast(4);
    // One held read is the stopped task's, and the second its successor's.
    await gate.holding();
    await connector.whileStopped();
    await gate.holding(2);
    await database.query(`UPDATE t SET val = 2; INSERT INTO t VALUES (2, ${late})`);
    await follower.atLeast(9);
    gate.open();
    await connector.streaming();
    await database.query('UPDATE t SET val = 3');
    await follower.until((records) => records.filter(({ value }) => value.after.val === 3).length > keys.length);

    expect(histories(follower.records).sort()).toEqual([
      'c>2 u2>3',
      ...Array(4).fill('r>1 u1>2 u2>3'),
      ...Array(keys.length - 4).fill('r>2 u2>3'),
    ]);
  });
});

/** Rows of one chunk share the time at which it was read. */
function largestChunk(records) {
  const sizes = new Map();
  for (const { value } of readsIn(records)) sizes.set(value.source.ts_us, (sizes.get(value.source.ts_us) ?? 0) + 1);
  return Math.max(...sizes.values());
}

const IN_TURN = {
  'scan.incremental.snapshot.chunk.size': 100,
  'snapshot.max.threads': 1,
  'snapshot.max.rows.per.second': 4000,
};

test('clustered keys make no giant chunk', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { rows: 3000 });
  await database.query(`INSERT INTO ${table.name} VALUES (2400000, ?); ANALYZE TABLE ${table.name}`, [
    table.nextValue(),
  ]);
  const records = await (await file.capture(database, IN_TURN)).expectHistory(table);
  expect(largestChunk(records)).toBeLessThan(250);
});

test('the open-ended last chunk is split again when it has grown', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { rows: 10 });
  const gate = await startChunkGate(database);
  const connector = await file.capture(database, { ...gate.options, ...IN_TURN });
  await gate.holding();
  await database.query(`INSERT INTO ${table.name} VALUES ?`, [upTo(5000).map((n) => [n, table.nextValue()])]);
  gate.open();
  const records = await connector.expectHistory(table);
  expect(readsIn(records)).toHaveLength(5010);
  expect(largestChunk(records)).toBeLessThan(250);
});
