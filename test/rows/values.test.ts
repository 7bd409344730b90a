import { describe, expect, test } from 'vitest';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { allTypes } from './arbitrary-values.ts';
import { charsetNames, expectCharsetsToAgree, expectValuesToAgree } from './properties.ts';
import { serverRows } from './shown.ts';
import { changesOf, openSource } from './source.ts';

/** The rows that a statement inserts, which the snapshot, the binlog and the server must all show alike. */
async function inserted(source, sql) {
  const codec = await source.codec();
  const streamed = changesOf(codec, await source.events(sql)).map(({ after }) => after);
  expect(streamed).toEqual(await serverRows(source.db, codec.table));
  expect(await source.rows(codec)).toEqual(streamed);
  return streamed;
}

test.each([MYSQL, 'mariadb-10.11'])('on %s, invisible and generated columns are in both phases', async (name) => {
  const source = await openSource(name);
  await source.db.query(
    'CREATE TABLE t (a INT PRIMARY KEY, h INT INVISIBLE, v INT AS (a + 1) VIRTUAL, s INT AS (a * 2) STORED)',
  );
  const row = { a: '3', h: '9', v: '4', s: '6' };
  expect(await inserted(source, 'INSERT INTO t (a, h) VALUES (3, 9)')).toEqual([row]);
  expect(changesOf(await source.codec(), await source.events('UPDATE t SET h = 1; DELETE FROM t'))).toEqual([
    { before: row, after: { ...row, h: '1' } },
    { before: { ...row, h: '1' } },
  ]);
});

describe.each([MYSQL, MARIADB])('on %s', (name) => {
  test('random values of every type agree between the snapshot, the binlog and the server', async () => {
    const source = await openSource(name);
    await expectValuesToAgree(source, allTypes(source.traits), { seed: 1, rows: 60 });
  });

  test('an excluded column is neither decoded nor selected, and may be absent from the image', async () => {
    const source = await openSource(name);
    await source.db.query("CREATE TABLE t (id INT PRIMARY KEY, b TEXT, n INT); INSERT INTO t VALUES (1, 'x', 2)");
    const codec = await source.codec('t', [false, false, true]);
    const events = await source.events('UPDATE t SET n = 3; SET binlog_row_image = NOBLOB; UPDATE t SET n = 4');
    expect(changesOf(codec, events).map(({ after }) => after)).toEqual([
      { id: '1', b: null, n: '3' },
      { id: '1', b: null, n: '4' },
    ]);
    await source.db.query('ALTER TABLE t DROP b');
    expect(await source.rows(codec)).toEqual([{ id: '1', b: null, n: '4' }]);
  });

  test.each(['MINIMAL', 'NOBLOB'])('a column that %s leaves out is an error, never a NULL', async (image) => {
    const source = await openSource(name);
    await source.db.query("CREATE TABLE t (id INT PRIMARY KEY, b TEXT, n INT); INSERT INTO t VALUES (1, 'x', 2)");
    const codec = await source.codec();
    const events = await source.events(`SET binlog_row_image = ${image}; UPDATE t SET n = 3`);
    expect(() => changesOf(codec, events)).toThrow(/\.t was logged without column b, because binlog_row_image/);
  });
});

test('every character of every character set is converted as MySQL converts it', async () => {
  const source = await openSource(MYSQL);
  await expectCharsetsToAgree(source, await charsetNames(source));
});

test('text that is not valid UTF-8 in the server becomes valid', async () => {
  const source = await openSource(MYSQL);
  await source.db.query('CREATE TABLE t (id INT PRIMARY KEY, s TEXT CHARACTER SET ucs2)');
  const codec = await source.codec();
  const events = await source.events("INSERT INTO t VALUES (1, x'0061d8000062')");
  expect(changesOf(codec, events)).toEqual([{ after: { id: '1', s: 'a\ufffdb' } }]);
  expect(await source.rows(codec)).toEqual([{ id: '1', s: 'a\ufffdb' }]);
});

test('300 columns and a value past 16 MB arrive whole', async () => {
  const source = await openSource(MYSQL);
  const numbers = Array.from({ length: 299 }, (_, i) => i);
  await source.db.query(`CREATE TABLE t (${numbers.map((i) => `c${i} INT`)}, b LONGBLOB, PRIMARY KEY (c0))`);
  const codec = await source.codec();
  const events = await source.events(`INSERT INTO t VALUES (${numbers}, REPEAT('ab', 8500000))`);
  const blob = Buffer.alloc(17_000_000, 'ab');
  const view = (row) => [
    [...row.number.subarray(0, 299)],
    blob.equals(row.bytes[299].subarray(row.start[299], row.end[299])),
  ];
  expect(changesOf(codec, events, view)).toEqual([{ after: [numbers, true] }]);
  expect(await source.rows(codec, { view })).toEqual([[numbers, true]]);
});

test('a generated invisible key is a column, and a functional index is none', async () => {
  const source = await openSource(MYSQL);
  await source.db.query('SET sql_generate_invisible_primary_key = ON; CREATE TABLE t (a INT, KEY ((a * 2)))');
  expect(await inserted(source, 'INSERT INTO t VALUES (5)')).toEqual([{ my_row_id: '1', a: '5' }]);
});

test('JSON keeps exact numbers, empty keys, large documents and the deepest nesting', async () => {
  const source = await openSource(MYSQL);
  await source.db.query('CREATE TABLE t (id INT PRIMARY KEY, j JSON NOT NULL)');
  const large = JSON.stringify({ a: Array.from({ length: 40_000 }, (_, i) => (i % 2 ? 70_000 + i : -i * 50_000)) });
  const deep = `${'['.repeat(99)}${']'.repeat(99)}`;
  const rows = await inserted(
    source,
    `INSERT INTO t VALUES (1, JSON_OBJECT('', 1, 'd', CAST(2.50 AS DECIMAL(5,2)), 'u', 18446744073709551615, 'w', 1e0)),
       (2, '${large}'), (3, '${deep}'); INSERT INTO t (id) VALUES (4)`,
  );
  expect(rows.map(({ j }) => j)).toEqual(['{"":1,"d":2.50,"u":18446744073709551615,"w":1.0}', large, deep, 'null']);
});

test('a partial JSON update gives the document that the server then holds', async () => {
  const source = await openSource(MYSQL);
  const document = JSON.stringify({ a: [1, { 'b "c': 'long enough' }, [3, 4]], é: 'xxxx', pad: ',:]"'.repeat(200) });
  await source.db.query('CREATE TABLE t (id INT PRIMARY KEY, whole JSON, n INT, j JSON)');
  await source.db.query('INSERT INTO t VALUES (1, ?, 0, ?)', [document, document]);
  await source.db.query('SET binlog_row_value_options = PARTIAL_JSON');
  const codec = await source.codec();
  const stored = [];
  const events = await source.events(async () => {
    for (const change of [
      "JSON_REPLACE(j, '$.a[0]', 7)",
      String.raw`JSON_SET(j, '$.a[1]."b \\"c"', 'é\n', '$."é"', 1.5e0)`,
      "JSON_REMOVE(j, '$.a[2][0]', '$.a[last]')",
      "JSON_SET(j, '$.a[9]', 8, '$.b', TRUE, '$.aa', NULL)",
      "JSON_SET(JSON_REMOVE(j, '$.a'), '$.\"\"', JSON_ARRAY(1), '$.\"\"[0]', 2)",
      "JSON_SET(j, '$.b[0]', 5)",
      "JSON_REPLACE(j, '$.absent', 5)",
    ]) {
      await source.db.query(`UPDATE t SET n = n + 1, j = ${change}`);
      stored.push(...(await serverRows(source.db, codec.table)));
    }
  });
  expect(events.filter((event) => event.partialJson).length).toBeGreaterThan(4);
  expect(changesOf(codec, events).map(({ after }) => after)).toEqual(stored);
});

test("MariaDB's hash columns are stripped", async () => {
  const source = await openSource(MARIADB);
  await source.db.query('CREATE TABLE t (id INT PRIMARY KEY, u TEXT, v BLOB, UNIQUE (u), UNIQUE (v))');
  expect(await inserted(source, "INSERT INTO t VALUES (1, 'x', NULL)")).toEqual([{ id: '1', u: 'x', v: null }]);
});

test.each([
  ['hidden', ''],
  ['declared', ', s TIMESTAMP(6) AS ROW START, e TIMESTAMP(6) AS ROW END, PERIOD FOR SYSTEM_TIME (s, e)'],
])('a system-versioned table with a %s period shows only changes to its current rows', async (_, period) => {
  const source = await openSource(MARIADB);
  await source.db.query(`CREATE TABLE t (id INT PRIMARY KEY, u TEXT UNIQUE ${period}) WITH SYSTEM VERSIONING;
    SET system_versioning_alter_history = KEEP; ALTER TABLE t ADD n INT DEFAULT 7`);
  const codec = await source.codec();
  const events =
    await source.events(`INSERT INTO t (id, u) VALUES (1, 'a'), (2, 'c'); UPDATE t SET u = 'b' WHERE id = 1;
    DELETE FROM t WHERE id = 2; DELETE HISTORY FROM t`);
  const brief = (row) => row && `${row.id}${row.u}${row.n}`;
  expect(changesOf(codec, events).map(({ before, after }) => [brief(before), brief(after)])).toEqual([
    [undefined, '1a7'],
    [undefined, '2c7'],
    ['1a7', '1b7'],
    ['2c7', undefined],
  ]);
  expect((await source.rows(codec)).map(brief)).toEqual(['1b7']);
});

test('rows of another definition are refused, naming the table and the column', async () => {
  const source = await openSource(MYSQL);
  const columns = 'id INT PRIMARY KEY, a INT NOT NULL, s VARCHAR(4), d DECIMAL(5,2), y YEAR, u INT';
  for (const [change, difference] of [
    ['ADD z BIGINT', 'they have 7 columns, and the definition has 6'],
    ['DROP u', 'they have 5 columns'],
    ['MODIFY a BIGINT NOT NULL', 'column a is not int'],
    ['MODIFY a INT NULL', 'column a is nullable'],
    ['MODIFY u INT UNSIGNED', 'column u is unsigned'],
    ['MODIFY s VARCHAR(16) CHARACTER SET latin1', 'column s has the character set latin1'],
    ['MODIFY d DECIMAL(5,1)', 'column d is not decimal(5)'],
  ]) {
    await source.db.query(`DROP TABLE IF EXISTS t; CREATE TABLE t (${columns})`);
    const codec = await source.codec();
    const events = await source.events(`ALTER TABLE t ${change}; INSERT INTO t (id, a) VALUES (1, 1)`);
    expect(() => changesOf(codec, events)).toThrow(
      `${source.db.name}.t do not match its known definition: ${difference}`,
    );
  }
});
