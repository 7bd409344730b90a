import { describe, expect, test } from 'vitest';
import { comparePositions } from '../../src/mysql/binlog/position.ts';
import { chunkColumns } from '../../src/mysql/snapshot/chunk-columns.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { keyTypes } from './arbitrary-values.ts';
import { readAll } from './key-shapes.ts';
import { expectChunksToFollowServer, expectKeysToFollowServer, expectRangeScans, splitAll } from './properties.ts';
import { firstColumn, NEVER, openSource, WHOLE } from './source.ts';

const sequence = (count, from = 0) => Array.from({ length: count }, (_, i) => from + i);

async function numbered(name, count, { columns = 'n INT PRIMARY KEY', options = '', pool = {} } = {}) {
  const source = await openSource(name, pool);
  await source.db.query(`CREATE TABLE t (${columns}) ${options}`);
  await source.db.query(`INSERT INTO t (n) VALUES ${sequence(count).map((n) => `(${n})`)}; ANALYZE TABLE t`);
  const codec = await source.codec();
  const open = async (scan, request = {}) =>
    scan.open({ range: WHOLE, low: await source.low(), pageBytes: 1e6, signal: NEVER, ...request });
  return { source, db: source.db, codec, scan: source.scan(codec), open };
}

async function untilWaiting(connection, db, statement) {
  const sql = "SELECT 1 FROM information_schema.PROCESSLIST WHERE STATE LIKE 'Waiting for table%' AND INFO LIKE ?";
  await waitFor(async () => (await connection.query(sql, [`${statement}%${db.name}%`]))[0].length > 0, {
    what: `${statement} to wait`,
  });
}

describe.each([MYSQL, MARIADB])('on %s', (name) => {
  test('keys of each kind are split and compared in the order of the server', async () => {
    const source = await openSource(name);
    const kinds =
      /^(BIGINT U|DECIMAL\(38|FLOAT|BIT\(64|DATE$|.*TIME.*\(6|ENUM\('x|VARCHAR\(20|.*(german|cp932)|VARB|UUID|INET6)/;
    const types = keyTypes(source.traits).filter(([type]) => kinds.test(type) || type.split(',').length === 64);
    await expectKeysToFollowServer(source, types, { seed: 1, values: 9 });
  });

  test('text keys that are equal in their collation are ordered by the next part', async () => {
    const source = await openSource(name);
    const words = ['apple', 'APPLE', 'apple ', 'apple\t', 'Berry', 'cherry', 'Émile', 'emile', 'Zed', '_x', '', ' '];
    const collation = name === MYSQL ? 'utf8mb4_general_ci' : 'utf8mb4_uca1400_ai_ci';
    await source.db.query(`CREATE TABLE t (n INT, k VARCHAR(20) COLLATE ${collation}, PRIMARY KEY (k, n))`);
    await source.db.query('INSERT INTO t VALUES ?', [words.map((word, i) => [-i - 1, word])]);
    await expectChunksToFollowServer(source, 't', 'k, n', 2);
  });

  test.each(['k DESC, n', 'k, n DESC'])('a key on (%s) gives each row once, in that order', async (key) => {
    const source = await openSource(name);
    await source.db.query(`CREATE TABLE t (n INT, k VARCHAR(9), PRIMARY KEY (${key}))`);
    await source.db.query('INSERT INTO t VALUES ?', [sequence(20).map((n) => [n, `a${n % 2}${(n * 7) % 5}`])]);
    await expectChunksToFollowServer(source, 't', key, 3);
  });

  test('a stored bound keeps its directions, and one without any still ascends', async () => {
    const { source, codec, scan } = await numbered(name, 20, { columns: 'n INT, PRIMARY KEY (n DESC)' });
    const stored = scan.order.encode(await scan.split(WHOLE, 5, false));
    const unread = async (bound) => {
      const resumed = source.scan(codec);
      const from = resumed.order.decode(bound);
      const to = await resumed.split({ from, to: undefined }, 3, false);
      const rows = await source.rows(codec, { scan: resumed, range: { from, to }, view: (row) => row.number[0] });
      return rows.sort((a, b) => a - b);
    };
    expect(await unread(stored)).toEqual([12, 13, 14]);
    expect(await unread(['14'])).toEqual([14, 15, 16]);
  });

  test('ranges that were stored for a key that cannot be trusted do not count', async () => {
    const source = await openSource(name);
    const scanOf = async (key) => {
      await source.db.query(`DROP TABLE IF EXISTS t; CREATE TABLE t (k VARCHAR(9) COLLATE utf8mb4_unicode_ci, ${key})`);
      return source.scan(await source.codec());
    };
    const [whole, prefixed] = [await scanOf('PRIMARY KEY (k)'), await scanOf('PRIMARY KEY (k(3))')];
    expect([whole.unsplittable, prefixed.unsplittable]).toEqual([false, true]);
    expect(whole.order.signature).toBe('[["k","text","utf8mb4","utf8mb4_unicode_ci"]]');
    expect(prefixed.order.signature).not.toBe(whole.order.signature);
  });

  test('each call soon gives up on a locked table, and says what to look for', async () => {
    const { source, db, scan, open } = await numbered(name, 3);
    await db.query('LOCK TABLES t WRITE');
    const failures = await Promise.allSettled([scan.split(WHOLE, 1, true), source.read(scan), open(scan)]);
    await db.query('UNLOCK TABLES');
    for (const { reason } of failures) {
      expect(reason).toMatchObject({ name: 'SnapshotWaitError', recovery: 'retry' });
      expect(reason.remedy).toContain('Waiting for table metadata lock');
    }
    expect((await source.read(scan)).rows.count).toBe(3);
  });

  test('a table without read views is not kept locked while its pages wait to be taken', async () => {
    const columns = "n INT, filler VARCHAR(2000) DEFAULT ''";
    const { db, scan, open } = await numbered(name, 1000, { columns, options: 'ENGINE=MyISAM' });
    // More than the sockets' buffers hold.
    await db.query(`UPDATE t SET filler = REPEAT('x', 2000); ${'INSERT INTO t SELECT * FROM t;'.repeat(4)}`);
    const read = await open(scan);
    await waitFor(async () => (await db.query(`SHOW OPEN TABLES FROM ${db.name}`)).every(({ In_use }) => In_use === 0));
    await db.query('SET lock_wait_timeout = 30; UPDATE t SET n = -1');
    expect(await firstColumn(read)).toEqual(sequence(16_000).map((n) => n % 1000));
  });

  test('a chunk of a composite key is a range scan of about its own size', async () => {
    await expectRangeScans(await openSource(name));
  });

  test('a chunk comes with positions around it, and leaves no lock', async () => {
    const { source, db, scan } = await numbered(name, 200, { pool: { poolSize: 1 } });
    const low = await source.low();
    const { rows, opened, high, readAt } = await source.read(scan, { low, range: { from: [10], to: [150] } });
    expect(sequence(rows.count).map((i) => rows.row(i).number[0])).toEqual(sequence(140, 10));
    expect(comparePositions(low.position, opened)).toBeLessThanOrEqual(0);
    expect(comparePositions(opened, high)).toBeLessThanOrEqual(0);
    expect(Math.abs(readAt - Date.now())).toBeLessThan(600_000);
    await db.query('SET lock_wait_timeout = 30; ALTER TABLE t ADD z INT');
    const [session] = await source.pool.use((c) =>
      c.query('SELECT @@character_set_results AS results, @@sql_mode AS mode'),
    );
    expect(session).toEqual({ results: 'utf8mb4', mode: '' });
    const counts = await source.pool.use((c) =>
      c.query("SHOW SESSION STATUS WHERE Variable_name IN ('Com_stmt_close', 'Com_stmt_prepare')"),
    );
    expect(counts.map(({ Value }) => Value)).toEqual(['1', '1']);
  });

  test('a table that is not the planned one is reported as altered', async () => {
    const { source, db, scan, open } = await numbered(name, 3, {
      columns: 'n INT PRIMARY KEY, s VARCHAR(5), d DATETIME',
    });
    for (const change of [
      'ALTER TABLE t MODIFY s VARCHAR(5) CHARACTER SET latin1',
      'ALTER TABLE t MODIFY s VARCHAR(5), MODIFY d DATETIME(3)',
      'ALTER TABLE t DROP d',
      'DROP TABLE t',
    ]) {
      await db.query(change);
      const low = await source.low();
      const result = await source.read(scan);
      expect(result.kind, change).toBe('altered');
      expect(comparePositions(result.high, low.position)).toBeGreaterThanOrEqual(0);
      const read = await open(scan);
      expect(read.kind === 'open' ? await read.next() : read.kind).toBe('altered');
    }
    expect(await scan.split(WHOLE, 1, true)).toBe('altered');
  });

  test('a read that waits behind a table swap has the swap below its high watermark', async () => {
    const { source, db, scan } = await numbered(name, 3);
    await db.query('CREATE TABLE ghost LIKE t; BEGIN; SELECT * FROM t');
    const [ddl, watcher] = [await db.connect(), await db.connect()];
    const swap = ddl.query(`RENAME TABLE ${db.name}.t TO old, ghost TO t`);
    await untilWaiting(watcher, db, 'RENAME');
    const read = source.read(scan);
    await untilWaiting(watcher, db, 'SELECT');
    const before = await source.low();
    await db.query('COMMIT');
    await swap;
    expect(comparePositions((await read).high, before.position)).toBeGreaterThan(0);
  });

  test('a paged read sees one moment, however slowly it is taken', async () => {
    const { source, db, scan, open } = await numbered(name, 500, { columns: 'n INT' });
    const read = await open(scan);
    await db.query('DELETE FROM t');
    expect(read.exact).toBe(name !== MYSQL);
    expect(comparePositions(read.settled, (await source.low()).position)).toBeLessThan(0);
    const page = await read.next();
    expect(page.count).toBe(64);
    expect(await firstColumn(read)).toEqual(sequence(436, 64));
    expect(page.row(63).number[0]).toBe(63);
  });

  test('a table without read views is never called exact', async () => {
    const { source, scan, open } = await numbered(name, 100, { options: 'ENGINE=MyISAM', pool: { poolSize: 1 } });
    expect((await source.read(scan)).rows.count).toBe(100);
    const read = await open(scan);
    expect(read.exact).toBe(false);
    expect(await firstColumn(read)).toEqual(sequence(100));
  });
});

test('an evenly spread integer key is stepped without the server, and its grown tail is split again', async () => {
  const { db, scan } = await numbered(MYSQL, 101);
  expect((await splitAll(scan, 25)).map(({ to }) => to)).toEqual([[25], [50], [75], [100], undefined]);
  await db.query(`DELETE FROM t; INSERT INTO t VALUES ${sequence(30, 1000).map((n) => `(${n})`)}`);
  expect((await splitAll(scan, 25)).map(({ to }) => to)).toEqual([[25], [50], [75], [100], [1024], undefined]);
});

test('a sparse key is split by the server, and unsigned keys stay exact', async () => {
  const source = await openSource(MYSQL);
  const keys = [3, 2n ** 53n + 1n, 2n ** 63n, 2n ** 64n - 1n];
  await source.db.query(
    `CREATE TABLE t (n BIGINT UNSIGNED PRIMARY KEY); INSERT INTO t VALUES ${keys.map((n) => `(${n})`)}`,
  );
  const ranges = await splitAll(source.scan(await source.codec()), 1);
  expect(ranges.map(({ to }) => to?.[0])).toEqual([...keys.slice(1), undefined]);
});

test('UUID keys that were inserted as bytes are each read once, in chunks or whole', async () => {
  const source = await openSource(MARIADB);
  await source.db.query(`CREATE TABLE t (k UUID PRIMARY KEY);
    INSERT INTO t SELECT UUID() FROM seq_1_to_1200;
    INSERT INTO t VALUES ('00000000-0000-7000-8000-000000000000'),
      (x'01010101010180808080010101010101'), ('02000000-0000-7000-8000-000000000000')`);
  const codec = await source.codec();
  const scan = source.scan(codec);
  expect(await scan.split(WHOLE, 1, true)).toHaveLength(1);

  await source.db.query("DELETE FROM t WHERE k LIKE '________-____-1%'");
  const sizes = [];
  for (const range of await splitAll(scan, 1)) sizes.push((await source.rows(codec, { scan, range })).length);
  expect(sizes).toEqual([1, 1, 1]);

  // It is filed by these bytes, and read back as ffffffff-0000-7000-9000-010000000000.
  await source.db.query("INSERT INTO t VALUES (x'010000000000900070000000ffffffff')");
  await source.db.query('INSERT INTO t SELECT UUID() FROM seq_1_to_3000');
  expect((await readAll(source, source.scan(codec), 100)).map((chunk) => chunk.length)).toEqual([3004]);
  const resumed = source.scan(codec).split({ from: [Buffer.alloc(16)], to: undefined }, 1, true);
  await expect(resumed).rejects.toThrow('the chunks that have been read may lack rows');
});

test('a chunk column with repeated values is never split into an empty first part', async () => {
  const source = await openSource(MYSQL);
  await source.db.query(
    "CREATE TABLE t (g VARCHAR(3) NOT NULL); INSERT INTO t VALUES ('a'), ('A'), ('a'), ('b'), ('c'), ('C'), ('c')",
  );
  const codec = await source.codec();
  const scan = source.scan(codec, { key: chunkColumns(codec.table, 'G') });
  const sizes = [];
  for (const range of await splitAll(scan, 2)) sizes.push((await source.rows(codec, { scan, range })).length);
  expect(sizes).toEqual([3, 1, 3]);
});

test('chunk columns are the primary key, else a whole NOT NULL unique key, else the chosen column', async () => {
  const source = await openSource(MYSQL);
  const choose = async (keys, chosen) => {
    await source.db.query(`DROP TABLE IF EXISTS t; CREATE TABLE t (a INT NOT NULL, b CHAR(9) NOT NULL, c INT ${keys})`);
    return chunkColumns(await source.define(), chosen);
  };
  expect(await choose(', PRIMARY KEY (b, a)', 'c')).toEqual({ columns: [1, 0], unique: true });
  expect(await choose(', UNIQUE (c), UNIQUE (b(2)), UNIQUE (a)', 'b')).toEqual({ columns: [0], unique: true });
  expect(await choose(', UNIQUE (c)', 'b')).toEqual({ columns: [1], unique: false });
  expect(await choose('', undefined)).toEqual({ columns: [], unique: false });
  await expect(choose('', 'c')).rejects.toThrow('cannot be split by c: the column may be NULL');
  await expect(choose('', 'z')).rejects.toThrow('it has no such column');
});

test('a range with too many rows or bytes overflows, but one row always fits', async () => {
  const { source, db, scan } = await numbered(MYSQL, 40, { columns: 'n INT PRIMARY KEY, b MEDIUMBLOB' });
  await db.query('UPDATE t SET b = REPEAT(CHAR(n), 100000)');
  expect(await source.read(scan, { maxRows: 39 })).toEqual({ kind: 'overflow', rowsThatFit: 39 });
  expect(await source.read(scan, { maxBytes: 550_000 })).toEqual({ kind: 'overflow', rowsThatFit: 5 });
  expect((await source.read(scan, { maxBytes: 1, range: { from: [39], to: undefined } })).rows.count).toBe(1);
  const { rows } = await source.read(scan, { maxRows: 40 });
  const intact = (row, n) => row.bytes[1].subarray(row.start[1], row.end[1]).equals(Buffer.alloc(100_000, n));
  expect(sequence(40).filter((n) => !intact(rows.row(n), n))).toEqual([]);
});

test('a filter narrows the rows, cannot escape its range, and is blamed for its own faults', async () => {
  const { source, db, codec } = await numbered(MYSQL, 10);
  const read = (filter) =>
    source.rows(codec, {
      scan: source.scan(codec, { filter }),
      range: { from: [2], to: [8] },
      view: (row) => row.number[0],
    });
  expect(await read({ where: "t.n < 4 OR n = 9 OR '? FOR UPDATE' = '' -- for share" })).toEqual([2, 3]);
  expect(await read({ select: `SELECT * FROM ${db.name}.t WHERE n > 5 ORDER BY n DESC;` })).toEqual([6, 7]);
  for (const filter of [
    { where: 'TRUE) OR (TRUE' },
    { where: 'absent = 1' },
    { where: 'n = ?' },
    { where: 'TRUE FOR UPDATE' },
    { select: `SELECT * FROM ${db.name}.t LOCK /* all */ IN SHARE MODE` },
    { where: 'TRUE; DROP TABLE t' },
    { select: `SELECT 1 AS other FROM ${db.name}.t` },
    { select: `SELECT CONCAT(n) AS n FROM ${db.name}.t` },
  ]) {
    await expect(read(filter), JSON.stringify(filter)).rejects.toMatchObject({ name: 'SnapshotFilterError' });
  }
  for (const filter of [{ select: 'SELECT * FROM t' }, { where: 'n IN (SELECT n FROM t)' }]) {
    const remedy = expect.stringMatching(`^Name the database .* FROM ${db.name}.t`);
    await expect(read(filter)).rejects.toMatchObject({ name: 'SnapshotFilterError', remedy });
  }
});

test('an aborted read ends while it waits, and a broken one never looks finished', async () => {
  const { source, db, scan, open } = await numbered(MYSQL, 500, { pool: { poolSize: 1 } });
  const [waiting, paging] = [new AbortController(), new AbortController()];
  const watcher = await db.connect();
  await db.query('LOCK TABLES t WRITE');
  const read = source.read(scan, { signal: waiting.signal });
  await untilWaiting(watcher, db, 'SELECT');
  waiting.abort(new Error('stopped'));
  await expect(read).rejects.toThrow('stopped');
  await db.query('UNLOCK TABLES');

  const pages = await open(scan, { signal: paging.signal });
  await pages.next();
  paging.abort(new Error('stopped'));
  await expect(pages.next()).rejects.toThrow('stopped');
  await expect(pages.next()).rejects.toThrow('stopped');
  expect((await source.read(scan)).rows.count).toBe(500);
});
