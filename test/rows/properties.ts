import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect } from 'vitest';
import { chunkColumns } from '../../src/mysql/snapshot/chunk-columns.ts';
import { openScan } from '../../src/mysql/snapshot/open-scan.ts';
import { serverRows, shown } from './shown.ts';
import { changesOf, NEVER, poolFor, WHOLE } from './source.ts';

/** Writes seeded rows, changes and deletes them; both phases must show what the server shows, and pack alike. */
export async function expectValuesToAgree(source, types, { seed, rows }) {
  const { db } = source;
  await db.query(`CREATE TABLE t (id INT PRIMARY KEY, ${types.map(([type], i) => `c${i} ${type} NULL`)})`);
  const codec = await source.codec();
  const tuple = fc.tuple(...types.map(([, value]) => fc.option(value, { nil: 'NULL', freq: 8 })));
  const values = fc.sample(tuple, { seed, numRuns: rows }).map((literals, id) => `(${id}, ${literals})`);
  const inserts = await source.events(async () => {
    for (let i = 0; i < rows; i += 20) await db.query(`INSERT IGNORE INTO t VALUES ${values.slice(i, i + 20)}`);
  });
  const stored = await serverRows(db, codec.table);
  expect(stored).toHaveLength(rows);
  const compare = (what, actual, expected = stored) => {
    expect(actual).toHaveLength(expected.length);
    types.forEach(([type], i) => {
      const column = (list) => list.map((row) => row[`c${i}`]);
      expect.soft(column(actual), `${type.slice(0, 50)} in ${what}`).toEqual(column(expected));
    });
  };
  compare('the snapshot', await source.rows(codec));
  compare(
    'inserts',
    changesOf(codec, inserts).map(({ after }) => after),
  );

  const pack = (row) => codec.pack(row);
  const packed = await source.rows(codec, { view: pack });
  const hex = (buffer) => buffer.toString('hex');
  expect(changesOf(codec, inserts, pack).map(({ after }) => hex(after))).toEqual(packed.map(hex));
  const reused = codec.newRow();
  compare('unpacked rows', await source.rows(codec, { view: (row) => shown(codec, codec.unpack(pack(row), reused)) }));

  const updates = changesOf(codec, await source.events(`UPDATE t SET id = id - ${rows} ORDER BY id`));
  compare(
    'before images',
    updates.map(({ before }) => before),
  );
  compare(
    'after images',
    updates.map(({ after }) => after),
  );
  compare(
    'deletes',
    changesOf(codec, await source.events('DELETE FROM t ORDER BY id')).map(({ before }) => before),
  );
  return { codec, inserts };
}

export async function splitAll(scan, rows, exact = false) {
  const ranges = [];
  for (let from = WHOLE.from; ; ) {
    const to = await scan.split({ from, to: undefined }, rows, exact);
    expect(to).not.toBe('altered');
    // Bounds go through stored state, as after a restart.
    const bound = to && scan.order.decode(JSON.parse(JSON.stringify(scan.order.encode(to))));
    ranges.push({ from, to: bound });
    if (bound === undefined) return ranges;
    expect(ranges.length).toBeLessThan(1000);
    from = bound;
  }
}

/**
 * Splits a table, whose first column is a distinct `n`. The chunks must give each row once in the server's order,
 * and each key must be judged to lie in the chunk that the server put it in.
 */
export async function expectChunksToFollowServer(source, name, orderBy, chunkRows) {
  const codec = await source.codec(name);
  const scan = source.scan(codec);
  const { order } = scan;
  const ranges = await splitAll(scan, chunkRows, true);
  const view = (row) => ({ n: row.number[0], key: order.keyOf(row), identity: order.identity(row) });
  const chunks = [];
  for (const range of ranges) chunks.push(await source.rows(codec, { scan, range, view }));
  const all = chunks.flat();
  const sorted = await source.db.query(`SELECT n FROM ${name} ORDER BY ${orderBy}`);
  expect(all.map(({ n }) => n)).toEqual(sorted.map(({ n }) => n));
  expect(chunks.slice(0, -1).map((chunk) => chunk.length)).toEqual(ranges.slice(1).map(() => chunkRows));
  expect(new Set(all.map(({ identity }) => identity)).size).toBe(all.length);

  const bounds = ranges.slice(1).map(({ from }) => from);
  await order.learn([...all.map(({ key }) => key), ...bounds], bounds);
  const chunkOf = (key) => bounds.filter((bound) => order.compare(key, bound) >= 0).length;
  expect(all.map(({ key }) => chunkOf(key))).toEqual(chunks.flatMap((chunk, i) => chunk.map(() => i)));
  expect(bounds.map(chunkOf)).toEqual(bounds.map((_, i) => i + 1));
  return ranges;
}

/** For each type, a table with a key of that type and an integer, so that bounds fall inside runs of one value. */
export async function expectKeysToFollowServer(source, types, { seed, values }) {
  const failures = [];
  for (const [i, [type, value]] of types.entries()) {
    const rows = fc
      .sample(value, { seed, numRuns: values })
      .flatMap((literal, n) => [`(${n}, ${literal})`, `(${-1 - n}, ${literal})`]);
    await source.db.query(
      `CREATE TABLE k${i} (n INT, k ${type} NOT NULL, PRIMARY KEY (k, n)); INSERT IGNORE INTO k${i} VALUES ${rows}`,
    );
    await expectChunksToFollowServer(source, `k${i}`, 'k, n', 5).catch((error) =>
      failures.push(`${type.slice(0, 50)}: ${error.message}`),
    );
  }
  expect(failures.join('\n')).toBe('');
}

const range = (least, most) =>
  Array.from({ length: most - least + 1 }, (_, i) => String.fromCodePoint(least + i)).join('');

/** Stores every character that each character set has, and compares both phases with the server. */
export async function expectCharsetsToAgree(source, names) {
  const { db, charsets } = source;
  const unicode = `${range(0, 0xd7ff)}${range(0xe000, 0xffff)}${range(0x10000, 0x100ff)}😀\u{20000}\u{10ffff}`;
  await db.query('SET @text = ?, @bytes = ?', [unicode, Buffer.from(range(0, 0xff), 'latin1')]);
  const events = await source.events(async () => {
    for (const name of names) {
      const everything = charsets.maxBytes(name) === 1 ? '@bytes' : `CONVERT(@text USING ${name})`;
      await db.query(`CREATE TABLE t_${name} (id INT PRIMARY KEY, é MEDIUMTEXT CHARACTER SET ${name})`);
      await db.query(`INSERT INTO t_${name} VALUES (1, ${everything}), (2, 'plain [ascii]~')`);
    }
  });
  const differing = [];
  for (const name of names) {
    const codec = await source.codec(`t_${name}`);
    const stored = await serverRows(db, codec.table);
    expect(stored[0].é.length).toBeGreaterThanOrEqual(charsets.maxBytes(name) === 1 ? 128 : 60_000);
    const own = events.filter(({ tableMap }) => tableMap.name === codec.table.name);
    if (!isDeepStrictEqual(await source.rows(codec), stored)) differing.push(`${name} in the snapshot`);
    if (
      !isDeepStrictEqual(
        changesOf(codec, own).map(({ after }) => after),
        stored,
      )
    )
      differing.push(`${name} in the binlog`);
  }
  expect(differing.join(', ')).toBe('');
}

export async function charsetNames({ db }) {
  const rows = await db.query('SHOW CHARACTER SET');
  return rows.map((row) => row.Charset.replace(/^utf8$/, 'utf8mb3')).filter((name) => name !== 'binary');
}

/** Nearly all rows share the key's first part. The server's own count of index reads must stay near a chunk's size. */
export async function expectRangeScans({ db, codec: codecOf, low }) {
  const pool = poolFor(db.server, { poolSize: 1 });
  const reads = async () => {
    const rows = await pool.use((connection) => connection.query("SHOW SESSION STATUS LIKE 'Handler_read_next'"));
    return Number(rows[0].Value);
  };
  for (const [i, type] of ['INT', "ENUM('3', '2', '1')", 'VARCHAR(5) CHARACTER SET latin1'].entries()) {
    const rows = Array.from({ length: 2000 }, (_, n) => `(${n}, ${n % 100 === 0 ? 2 : 1})`);
    await db.query(
      `CREATE TABLE r${i} (n INT, org ${type}, PRIMARY KEY (org, n), KEY (n)); INSERT INTO r${i} VALUES ${rows}`,
    );
    const codec = await codecOf(`r${i}`);
    const scan = openScan(pool, codec, { key: chunkColumns(codec.table), fetchSize: 1024 });
    const from = await scan.split(WHOLE, 1000, true);
    const before = await reads();
    const to = await scan.split({ from, to: undefined }, 50, true);
    const chunk = await scan.read({
      range: { from, to },
      low: await low(),
      maxRows: 100,
      maxBytes: 1e6,
      signal: NEVER,
    });
    expect(chunk.rows.count).toBe(50);
    expect((await reads()) - before, type).toSatisfy((count) => count >= 90 && count < 150);
  }
}
