import { expect, test } from 'vitest';
import { scratchDatabase } from '../support/database.ts';
import { CHUNK_SIZE, RATE } from './steps.ts';

const isMariadb = (server) => server.startsWith('mariadb');
const each = (words, parts) => words.flatMap((word) => parts.map((part) => [word, part]));

/** Keys whose index has another order than their comparison, or another than their chunks. */
const KEYS = {
  expanding: {
    columns: 'k VARCHAR(9) COLLATE utf8mb4_unicode_ci, j INT, PRIMARY KEY (k(3))',
    rows: each(['ßxy', 'ssxy', 'ssx', 'ßx', 'ßxa', 'ssa', 'ßa', 'ssz', 'st', 'sr', 'e\u0301\u0301z', 'ea', 'eb'], [0]),
  },
  contracting: {
    columns: 'k VARCHAR(9) COLLATE utf8mb4_czech_ci, j INT, PRIMARY KEY (k(2))',
    rows: each(['ach', 'ad', 'ab', 'ah', 'ai', 'bch', 'bd', 'bh', 'cha', 'ca', 'd', 'i'], [0]),
  },
  plain_prefix: {
    columns: 'j INT, k VARCHAR(9) COLLATE utf8mb4_general_ci, PRIMARY KEY (j, k(2))',
    rows: each(['a \t', 'a\t', 'ab', 'ßxy', 'sa', 'éé', 'Zz ', ''], [0, 1]),
  },
  mixed: {
    columns: 'k VARCHAR(9), j INT, PRIMARY KEY (k, j DESC)',
    rows: [...each(['a', 'b', 'é'], [1, 2, 3]), ...each(['A', 'E'], [4, 5])],
  },
  unpadded: {
    on: isMariadb,
    columns: 'k CHAR(9) COLLATE utf8mb4_uca1400_nopad_ai_ci, j INT, PRIMARY KEY (k, j)',
    rows: each(['a', 'a\t', 'a b', 'aa'], [1, 2, 3]),
  },
  padded: {
    columns: 'k CHAR(9), j INT, PRIMARY KEY (k, j)',
    rows: each(['a', 'a\t', 'a b', 'aa'], [1, 2, 3]),
  },
};

export function testOddKeys(file, server) {
  test(`${server}: under updates, each row has its r before its changes, whatever order its index has`, async () => {
    const database = await scratchDatabase(server);
    let lastValue = 0;
    const tables = [];
    for (const [name, { on = () => true, columns, rows }] of Object.entries(KEYS)) {
      if (!on(server)) continue;
      await database.query(
        `CREATE TABLE ${name} (val INT, ${columns}); INSERT IGNORE INTO ${name} (k, j, val) VALUES ?`,
        [rows.map((row) => [...row, ++lastValue])],
      );
      tables.push({
        database,
        name,
        nextValue: () => -++lastValue,
        readRows: () => database.query(`SELECT * FROM ${name}`),
      });
    }
    const connector = await file.capture(database, { [CHUNK_SIZE]: 2, [RATE]: 60 });
    while ((await connector.progress()).capture?.phase !== 'streaming') {
      for (const { name } of tables) await database.query(`UPDATE ${name} SET val = val + 1000`);
    }
    for (const table of tables) {
      const reads = (await connector.expectHistory(table)).filter(({ value }) => value.op === 'r');
      expect(reads, table.name).toHaveLength((await table.readRows()).length);
    }
  });
}
