import { createHash } from 'node:crypto';
import type { ScratchDatabase } from './database.ts';

// The collation's order of these is neither their bytes' nor their code points'.
const WORDS = ['apple', 'Banana', 'Éclair', 'eel', 'Zebra', 'ångström', '_under', 'Öl', 'ßeta', 'Ωmega', '日本', "o'k"];

const hash = (n: number) => createHash('md5').update(String(n)).digest();

/** For each kind of key: its columns, and the values of the nth key. */
const KEYS = {
  integer: { columns: { id: 'BIGINT' }, nth: (n: number) => [n - 50] },
  composite: { columns: { region: 'INT', id: 'INT' }, nth: (n: number) => [(n % 7) - 2, Math.floor(n / 7)] },
  binary: { columns: { id: 'VARBINARY(16)' }, nth: (n: number) => [hash(n).subarray(0, 8 + (n % 9))] },
  text: {
    columns: { id: 'VARCHAR(40) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci' },
    nth: (n: number) => [`${WORDS[hash(n)[0] % WORDS.length]} ${n}`],
  },
};

export const KEY_KINDS = Object.keys(KEYS);

const FILL_BATCH_ROWS = 2000;

/** A table of a key and `val`, holding every second key of its key space. Each write should use `nextValue()`. */
export async function createKeyedTable(
  database: ScratchDatabase,
  kind: string,
  { name = `by_${kind}`, rows = 1000 } = {},
) {
  const { columns, nth } = KEYS[kind];
  const keyColumns = Object.keys(columns);
  const definitions = keyColumns.map((column) => `${column} ${columns[column]} NOT NULL`);
  await database.query(`CREATE TABLE ${name} (${definitions}, val INT NOT NULL, PRIMARY KEY (${keyColumns}))`);

  let lastValue = 0;
  const nextValue = () => ++lastValue;
  for (let first = 0; first < rows; first += FILL_BATCH_ROWS) {
    const length = Math.min(FILL_BATCH_ROWS, rows - first);
    const batch = Array.from({ length }, (_, i) => [...nth(2 * (first + i)), nextValue()]);
    await database.query(`INSERT INTO ${name} VALUES ?`, [batch]);
  }

  /** The table's rows now, with binary values in base64 as records have them. */
  async function readRows() {
    const encode = ([column, value]) => [column, Buffer.isBuffer(value) ? value.toString('base64') : value];
    const stored = await database.query(`SELECT * FROM ${name}`);
    return stored.map((row) => Object.fromEntries(Object.entries(row).map(encode)));
  }

  return { database, name, kind, keyColumns, keySpace: Math.max(2 * rows, 20), nthKey: nth, nextValue, readRows };
}

export type KeyedTable = Awaited<ReturnType<typeof createKeyedTable>>;
