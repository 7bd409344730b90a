import { expect, test } from 'vitest';
import { chunkColumns } from '../../src/mysql/snapshot/chunk-columns.ts';
import { firstColumn, NEVER, openSource, WHOLE } from './source.ts';

const ROWS = 12_000;
const CHUNK_ROWS = 400;
/** Finding the bounds reads each row once or twice, and the chunk reads it again. Sorting the rest would be 15 times. */
const MOST_READS_A_ROW = 4;
/** MySQL may scan the index for a chunk in which one of an ENUM's few values begins. */
const FEW_VALUES_READS = 6;

const labels = (count) => Array.from({ length: count }, (_, i) => `'l${i}'`);
const hasDirections = (server) => !server.startsWith('mysql-5');
const hidden = (server) => (server.startsWith('mariadb') ? 'IGNORED' : 'INVISIBLE');
const PLAIN = 'a INT, PRIMARY KEY (n)';

/** Each table has a distinct `n` first. `values` fills the other columns from it. */
const SHAPES = [
  {
    name: 'ASC and DESC parts, few rows a value',
    quick: true,
    table: 'a INT, PRIMARY KEY (a, n DESC)',
    values: 'n DIV 7',
  },
  {
    name: 'ASC and DESC parts, many rows a value',
    quick: true,
    table: 'a INT, PRIMARY KEY (a DESC, n)',
    values: 'n % 2',
  },
  {
    name: 'three changes of direction, with text',
    table: 'a VARCHAR(9), b INT, c INT, PRIMARY KEY (a, b DESC, c DESC, n)',
    values: "ELT(1 + n % 3, 'x', 'é', 'Z'), n % 11, n % 5",
  },
  {
    name: 'a DESC part with many rows before it',
    quick: true,
    table: 'a INT, PRIMARY KEY (a, n DESC)',
    values: 'n % 2',
  },
  { name: 'one DESC part', table: 'a INT, PRIMARY KEY (n DESC)', values: 'n' },
  {
    name: 'an ENUM whose last value is common',
    readsARow: FEW_VALUES_READS,
    table: `e ENUM(${labels(2)}), PRIMARY KEY (e, n)`,
    values: '2',
  },
  {
    name: 'an ENUM whose first value is common',
    quick: true,
    readsARow: FEW_VALUES_READS,
    table: `e ENUM(${labels(4)}), PRIMARY KEY (e, n)`,
    values: 'IF(n % 100 = 0, 2, 1)',
  },
  {
    name: 'a DESC ENUM',
    readsARow: FEW_VALUES_READS,
    table: `e ENUM(${labels(3)}), PRIMARY KEY (e DESC, n)`,
    values: '1 + n % 3',
  },
  {
    name: 'an ENUM after collated text',
    readsARow: FEW_VALUES_READS,
    table: `a VARCHAR(9) COLLATE utf8mb4_bin, e ENUM(${labels(2)}), PRIMARY KEY (a, e, n)`,
    values: "IF(n % 100 = 0, 'x', 'y'), 2",
  },
  {
    name: 'an ENUM after a TIMESTAMP, and a filter',
    readsARow: FEW_VALUES_READS,
    table: `ts TIMESTAMP(3), e ENUM(${labels(2)}), PRIMARY KEY (ts, e, n)`,
    values: "'2024-01-01', 2",
    where: 'n >= 0',
  },
  {
    name: 'a SET whose last value is common',
    readsARow: FEW_VALUES_READS,
    table: `s SET(${labels(2)}), PRIMARY KEY (s, n)`,
    values: '3',
  },
  { name: 'only DESC parts', table: 'a INT, PRIMARY KEY (a DESC, n DESC)', values: 'n % 3' },
  { name: 'a prefix of bytes', quick: true, table: 'k BLOB, PRIMARY KEY (k(20))', values: 'LEFT(SHA2(n, 256), 32)' },
  {
    name: 'a prefix of text with one weight a character',
    table: 'a INT, k TEXT COLLATE utf8mb4_general_ci, PRIMARY KEY (a, k(20))',
    values: 'n % 2, LEFT(SHA2(n, 256), 32)',
  },
  {
    name: 'a prefix of text whose collation expands',
    quick: true,
    whole: true,
    table: 'k VARCHAR(40) COLLATE utf8mb4_unicode_ci, PRIMARY KEY (k(20))',
    values: 'LEFT(SHA2(n, 256), 32)',
  },
  {
    name: 'a prefix that rows share',
    whole: true,
    table: 'k BLOB, PRIMARY KEY (k(1), n)',
    values: 'LEFT(SHA2(n, 256), 32)',
  },
  {
    name: 'a DESC prefix',
    whole: hasDirections,
    table: 'k BLOB, PRIMARY KEY (k(20) DESC)',
    values: 'LEFT(SHA2(n, 256), 32)',
  },
  {
    name: 'a secondary unique key',
    table: 'k CHAR(32) NOT NULL, c INT, UNIQUE (c), KEY (n, k, c), UNIQUE (k)',
    values: 'LEFT(SHA2(n, 256), 32), n',
  },
  {
    name: 'a unique key with ASC and DESC parts',
    table: 'a INT NOT NULL, b INT NOT NULL, UNIQUE (a, b DESC)',
    values: 'n % 30, n',
  },
  { name: 'an ENUM', table: `e ENUM(${labels(40)}), PRIMARY KEY (e, n)`, values: '1 + n % 40' },
  { name: 'a long ENUM', whole: true, table: `e ENUM(${labels(1500)}), PRIMARY KEY (e, n)`, values: '1 + n % 1500' },
  { name: 'a SET', quick: true, table: `s SET(${labels(4)}), PRIMARY KEY (s, n)`, values: 'n % 16' },
  { name: 'a long SET', whole: true, table: `s SET(${labels(20)}), PRIMARY KEY (s)`, values: 'n' },
  { name: 'a FLOAT(m,d)', quick: true, whole: true, table: 'f FLOAT(8,2), PRIMARY KEY (f)', values: 'n / 4' },
  { name: 'a FLOAT(m,d) after a selective part', table: 'f FLOAT(8,2), PRIMARY KEY (n, f)', values: 'n / 4' },
  { name: 'an indexed chunk column', column: 'g', table: 'g INT NOT NULL, KEY (g DESC, n)', values: 'n % 500' },
  {
    name: 'a chunk column without an index',
    quick: true,
    whole: true,
    column: 'g',
    table: 'g INT NOT NULL',
    values: 'n % 500',
  },
  {
    name: 'a chunk column whose index the server may not use',
    on: hasDirections,
    whole: true,
    column: 'g',
    table: (server) => `g INT NOT NULL, KEY (g) ${hidden(server)}`,
    values: 'n % 500',
  },
  {
    name: 'a chunk column with only a prefix index',
    whole: true,
    column: 'g',
    table: 'g CHAR(32) NOT NULL, KEY (g(3))',
    values: 'LEFT(SHA2(n, 256), 32)',
  },
  {
    name: 'partitions by hash',
    table: 'a INT, PRIMARY KEY (a, n)',
    options: 'PARTITION BY HASH (n) PARTITIONS 8',
    values: 'n % 5',
  },
  {
    name: 'partitions and a prefix',
    whole: true,
    table: 'k VARBINARY(32), PRIMARY KEY (n, k(8))',
    options: 'PARTITION BY HASH (n) PARTITIONS 8',
    values: 'LEFT(SHA2(n, 256), 32)',
  },
  { name: 'MyISAM', table: 'a INT, PRIMARY KEY (a, n)', options: 'ENGINE=MyISAM', values: 'n % 5' },
  { name: 'a hash index', whole: true, table: PLAIN, options: 'ENGINE=MEMORY', values: 'n' },
  { name: 'a UUID', on: (server) => server.startsWith('mariadb'), table: 'k UUID PRIMARY KEY', values: 'UUID()' },
  { name: 'a filter', table: `${PLAIN}, KEY (a)`, values: '1', where: 'a = 1' },
  {
    name: 'a filter and a TIMESTAMP key',
    quick: true,
    table: 'ts TIMESTAMP(3), PRIMARY KEY (ts, n)',
    values: "'2024-01-01' + INTERVAL n % 3 MINUTE",
    where: 'n >= 0',
  },
  {
    name: 'an override that the server merges',
    quick: true,
    whole: (server) => server === 'mysql-5.6',
    table: PLAIN,
    values: 'n',
    select: 'SELECT * FROM $t WHERE a >= 0',
  },
  {
    name: 'an override that the server materialises',
    quick: true,
    whole: true,
    table: PLAIN,
    values: 'n',
    select: 'SELECT * FROM $t ORDER BY n LIMIT 1000000',
  },
  {
    name: 'an override that joins by a column without an index',
    whole: true,
    table: PLAIN,
    values: 'n',
    select: 'SELECT x.* FROM $t x JOIN (SELECT a FROM $t GROUP BY a + 0, a) y ON y.a + 0 = x.n WHERE x.n = y.a',
    // The server fills a temporary table, and reads that too.
    readsARow: 8,
  },
];

/** Goes through a table as a snapshot does. Gives the first column of each chunk's rows. */
export async function readAll(source, scan, chunkRows) {
  const chunks = [];
  await scan.estimate();
  for (let from = WHOLE.from; ; ) {
    const range = { from, to: await scan.split({ from, to: undefined }, chunkRows, false) };
    if (scan.unsplittable) {
      const pages = await scan.open({ range, low: await source.low(), pageBytes: 1e6, signal: NEVER });
      return [...chunks, await firstColumn(pages)];
    }
    chunks.push(await source.rows(undefined, { scan, range, view: (row) => row.number[0] }));
    if (range.to === undefined) return chunks;
    from = range.to;
  }
}

export function fillWithNumbers(db, table, values, count) {
  const digits = `(SELECT ${Array.from({ length: 10 }, (_, i) => `${i} AS d`).join(' UNION ALL SELECT ')})`;
  const places = Array.from({ length: String(count - 1).length }, (_, i) => i);
  const sum = places.map((i) => `p${i}.d * ${10 ** i}`).join(' + ');
  const numbers = `SELECT ${sum} AS n FROM ${places.map((i) => `${digits} p${i}`)}`;
  return db.query(`INSERT INTO ${table} SELECT n, ${values} FROM (${numbers}) numbers WHERE n < ${count}`);
}

export function testKeyShapes(server, { all = false } = {}) {
  const forServer = (value) => (typeof value === 'function' ? value(server) : value);
  const shapes = SHAPES.filter(({ quick, on = true }) => (all || quick) && forServer(on));
  test.each(shapes)(`${server}: the server's reads stay in proportion to the rows, with $name`, async (shape) => {
    const source = await openSource(server, { poolSize: 1 });
    const { db, pool } = source;
    await db.query(`CREATE TABLE t (n INT NOT NULL, ${forServer(shape.table)}) ${shape.options ?? ''}`);
    await fillWithNumbers(db, 't', shape.values, ROWS);
    await db.query('ANALYZE TABLE t');
    const codec = await source.codec();
    const select = shape.select?.replaceAll('$t', `${db.name}.t`);
    const filter = select ? { select } : shape.where && { where: shape.where };
    const scan = source.scan(codec, { key: chunkColumns(codec.table, shape.column), filter, fetchSize: 1024 });
    const counters = () =>
      pool.use(async (connection) => {
        const rows = await connection.query("SHOW SESSION STATUS LIKE 'Handler_read%'");
        return { session: connection.raw.threadId, reads: rows.reduce((sum, { Value }) => sum + Number(Value), 0) };
      });

    const before = await counters();
    const chunks = await readAll(source, scan, CHUNK_ROWS);
    const after = await counters();

    expect(chunks.flat().sort((a, b) => a - b)).toEqual(Array.from({ length: ROWS }, (_, n) => n));
    expect(after.session).toBe(before.session);
    expect((after.reads - before.reads) / ROWS).toBeLessThan(shape.readsARow ?? MOST_READS_A_ROW);
    if (forServer(shape.whole)) expect(chunks).toHaveLength(1);
    else expect(Math.max(...chunks.map((chunk) => chunk.length))).toBeLessThanOrEqual(2 * CHUNK_ROWS);
  });
}
