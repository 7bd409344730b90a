import { describe, expect, test } from 'vitest';
import { parseCreateTable } from '../../src/schema/create-table.ts';
import { qualifiedName } from '../../src/schema/table.ts';
import { catalogAfter, MARIADB, MYSQL } from './traits.ts';

const TABLES =
  'CREATE TABLE t (id INT PRIMARY KEY, a INT UNIQUE); CREATE TABLE u (id INT); CREATE TABLE stock.s (id INT)';
const shop = (name) => ({ database: 'shop', name });
const apply = (catalog, sql, session = {}) => catalog.apply({ sql, database: 'shop', ...session });
const summary = ({ changes }) => changes.map(({ kind, table }) => `${kind} ${qualifiedName(table)}`);

describe('what a statement reports', () => {
  test.each([
    ['CREATE TABLE n (a INT) START TRANSACTION', ['create shop.n']],
    ['CREATE TABLE IF NOT EXISTS t (other INT)', []],
    ['CREATE OR REPLACE TABLE t (other INT)', ['drop shop.t', 'create shop.t']],
    ['CREATE TABLE n LIKE other.t', ['unknown shop.n']],
    ['CREATE TABLE n (a INT) ENGINE InnoDB AS SELECT 1 b', ['unknown shop.n', 'statement-dml shop.n']],
    ['CREATE TABLE n ((SELECT 1))', ['unknown shop.n', 'statement-dml shop.n']],
    ['CREATE TABLE n (a INT) PARTITION BY KEY (a) SELECT 1', ['unknown shop.n', 'statement-dml shop.n']],
    ['CREATE TABLE unlisted.n (a TEXT)', ['unknown unlisted.n']],
    ['CREATE TABLE unlisted.n (a TEXT) CHARSET latin1', ['create unlisted.n']],
    ['ALTER TABLE stock.s RENAME n', ['alter shop.n']],
    ['ALTER TABLE absent ADD a INT', ['unknown shop.absent']],
    ['ALTER TABLE t LEVITATE (3, 4), RENAME TO n', ['drop shop.t', 'unknown shop.n']],
    ['RENAME TABLE absent TO n', ['drop shop.absent', 'unknown shop.n']],
    ['RENAME TABLE t TO other.t, other.n TO t', ['drop shop.t', 'unknown shop.t']],
    ['RENAME TABLE t TO other.t, other.t TO n', ['drop shop.t', 'alter shop.n']],
    ['DROP TABLE t, other.t, `stock`.`s`', ['drop shop.t', 'drop stock.s']],
    ['DROP DATABASE shop', ['drop shop.t', 'drop shop.u']],
    ['CREATE OR REPLACE DATABASE stock', ['drop stock.s']],
    ['TRUNCATE t', ['truncate shop.t']],
    ['truncate table stock.1e5', ['truncate stock.1e5']],
    ['ALTER TABLE t DROP PARTITION p0, p1', ['alter shop.t', 'unlogged-rows shop.t']],
    ['ALTER TABLE t IMPORT TABLESPACE', ['alter shop.t', 'unlogged-rows shop.t']],
    ['ALTER ONLINE IGNORE TABLE u ADD UNIQUE (id)', ['alter shop.u', 'unlogged-rows shop.u']],
    ['ALTER TABLE other.t EXCHANGE PARTITION p WITH TABLE u', ['unlogged-rows shop.u']],
    ['ALTER TABLE other.t LEVITATE', []],
  ])('%s', (sql, expected) => {
    const outcome = apply(catalogAfter(TABLES), sql);
    expect(summary(outcome)).toEqual(expected);
    expect(outcome.isSchemaDdl).toBe(true);
  });

  test.each([
    'CREATE DEFINER=`a`@`%` PROCEDURE p() BEGIN DROP TABLE t; END',
    'CREATE OR REPLACE VIEW t AS SELECT 1',
    'CREATE TEMPORARY TABLE t (a INT)',
    'DROP /*!40005 TEMPORARY */ TABLE IF EXISTS `t`',
    'DROP TRIGGER t',
    'ALTER USER t IDENTIFIED BY "x"',
    'RENAME USER t TO u',
    'GRANT INSERT, UPDATE ON t TO a',
    'ANALYZE TABLE t UPDATE HISTOGRAM ON a',
    'OPTIMIZE TABLE t',
    'FLUSH TABLES t',
    '/* DROP TABLE t */',
    '/*!99999 DROP TABLE t */',
    '/*M! DROP TABLE t */',
    '',
  ])('nothing for: %s', (sql) => {
    const outcome = apply(catalogAfter(TABLES), sql);
    expect(outcome).toEqual({ changes: [], databaseChanges: [], database: 'shop', isSchemaDdl: false });
  });

  test('the database is that of the object, not of the session', () => {
    expect(apply(catalogAfter(TABLES), 'DROP TABLE stock.s').database).toBe('stock');
    expect(apply(catalogAfter(TABLES), 'CREATE DATABASE n').database).toBe('n');
  });
});

describe('DML in statement format names the tables that it may write, and none that it only reads', () => {
  test.each([
    ['/* job */ -- nightly\n UPDATE LOW_PRIORITY IGNORE t SET a = 0', 't'],
    ['insert delayed t (a) select a from u', 't'],
    ['REPLACE INTO `shop`.`t` VALUES (1)', 't'],
    ['INSERT INTO other.t SELECT * FROM t', ''],
    ["LOAD DATA LOCAL INFILE '/into table u' IGNORE INTO TABLE `t` FIELDS TERMINATED BY ','", 't'],
    ['UPDATE t x JOIN u AS y ON x.id = y.id SET y.id = (SELECT 1, 2), y.id = 3 WHERE x.a', 'u'],
    ['UPDATE t USE INDEX FOR JOIN (a), u SET a = 1', 't u'],
    ['UPDATE (t LEFT JOIN u USING (id)) JOIN (SELECT id FROM n) d SET shop.t.a = 1', 't'],
    ['WITH RECURSIVE c (n) AS (SELECT 1 FROM u), d AS (SELECT 2) UPDATE t, c SET t.a = c.n', 't'],
    ['WITH c AS (SELECT 1) DELETE FROM t WHERE id IN (SELECT * FROM c)', 't'],
    ['DELETE QUICK FROM t PARTITION (p0) WHERE id IN (SELECT id FROM u)', 't'],
    ['DELETE x, u.* FROM t x, u, n WHERE x.id = u.id', 't u'],
    ['DELETE FROM t USING other.o AS t JOIN u', ''],
    ['DELETE FROM x USING t AS x STRAIGHT_JOIN u', 't'],
    ['SET STATEMENT max_statement_time = 1 FOR DELETE FROM t', 't'],
    ['ANALYZE FORMAT=JSON UPDATE t SET a = 1', 't'],
    ['DELETE HISTORY FROM t', ''],
    ["UPDATE t, u SET t.a = 'never closed", 't u'],
    ["UPDATE t JOIN u ON a = 'never closed", 't u'],
  ])('%s', (sql, names) => {
    const outcome = apply(catalogAfter(TABLES, MARIADB), sql);
    expect(summary(outcome)).toEqual((names.match(/\w/g) ?? []).map((name) => `statement-dml shop.${name}`));
    expect(outcome.isSchemaDdl).toBe(false);
  });
});

describe('a statement that cannot be followed', () => {
  test.each([
    ['ALTER TABLE t ADD b HOLOGRAM', '"HOLOGRAM" at offset 20 is not understood'],
    ["ALTER TABLE t ADD b INT 'secret'", 'the text at offset 24 is not understood'],
    ['ALTER TABLE t ADD b', 'the statement ends too soon'],
    ['ALTER TABLE t DROP b', 'the tracked definition has no column "b"'],
    ['ALTER TABLE t ADD b INT AFTER c', 'the tracked definition has no column "c"'],
    ['ALTER TABLE t ADD A INT', 'the tracked definition already has a column "A"'],
    ['ALTER TABLE t DROP KEY k', 'the tracked definition has no key "k"'],
    ['ALTER TABLE t ADD PRIMARY KEY (a)', 'the tracked definition already has a key "PRIMARY"'],
    ['ALTER TABLE t ADD b BINARY(4000000000)', 'the size of a BINARY column is out of range'],
  ])('says why and forgets the table: %s', (sql, reason) => {
    const catalog = catalogAfter(TABLES);
    expect(apply(catalog, sql).changes).toEqual([{ kind: 'unknown', table: shop('t'), reason }]);
    expect(catalog.get(shop('t'))).toBeUndefined();
  });

  test('is not papered over by CREATE TABLE IF NOT EXISTS, until the table is dropped', () => {
    const catalog = catalogAfter(`${TABLES}; ALTER TABLE t LEVITATE`).clone();
    expect(summary(apply(catalog, 'CREATE TABLE IF NOT EXISTS t (a INT)'))).toEqual([]);
    apply(catalog, 'DROP TABLE t');
    expect(summary(apply(catalog, 'CREATE TABLE IF NOT EXISTS t (a INT)'))).toEqual(['create shop.t']);
  });

  test('is an error that names the table when it comes from SHOW CREATE TABLE', () => {
    expect(() => parseCreateTable('CREATE TABLE t (a HOLOGRAM)', 'shop', MYSQL)).toThrow(/shop\.t .*"HOLOGRAM"/);
  });
});

describe('definitions', () => {
  test('stay the same object through an ALTER that changes nothing tracked, even after a trip through JSON', () => {
    const catalog = catalogAfter(TABLES);
    const stored = JSON.parse(JSON.stringify(catalog.get(shop('t'))));
    catalog.set(stored);
    apply(catalog, 'ALTER TABLE t AUTO_INCREMENT = 9, FORCE, MODIFY a INT NULL');
    expect(catalog.get(shop('t'))).toBe(stored);
  });

  test('are never changed in place, and a clone goes its own way', () => {
    const catalog = catalogAfter(TABLES);
    const before = structuredClone(catalog.tables());
    const clone = catalog.clone();
    apply(clone, 'ALTER TABLE t CHANGE a b TEXT FIRST, DROP KEY a, RENAME n');
    expect(catalog.tables()).toEqual(before);
    expect(clone.get(shop('n')).columns.map(({ name }) => name)).toEqual(['b', 'id']);
  });

  test('keep the spelling of a type, and mark keys that cannot order a chunk', () => {
    const sql =
      'CREATE TABLE t (a boolean, b Numeric, c TEXT, PRIMARY KEY (b, c(10)), UNIQUE (c(3)), UNIQUE ((a + 1)))';
    const table = parseCreateTable(sql, 'shop', MYSQL);
    expect(table.columns.slice(0, 2)).toMatchObject([
      { type: 'tinyint', declaredType: 'BOOLEAN', length: 1 },
      { type: 'decimal', declaredType: 'NUMERIC', length: 10, scale: 0, nullable: false },
    ]);
    expect(table.primaryKeyPrefixes).toEqual([0, 10]);
    expect(table.uniqueKeys.map(({ partial }) => partial)).toEqual([true, true]);
  });

  test('keep labels and defaults that SHOW CREATE TABLE cannot print', () => {
    const { columns } = catalogAfter("CREATE TABLE t (e ENUM('😀'), b BINARY(3) DEFAULT 0xff)").get(shop('t'));
    expect(columns).toMatchObject([{ labels: ['😀'] }, { default: { kind: 'bytes', hex: 'ff0000' } }]);
  });

  test("of MySQL 9's VECTOR have its dimensions", () => {
    const { columns } = parseCreateTable('CREATE TABLE t (a VECTOR(3), b VECTOR)', 'shop', {
      ...MYSQL,
      version: 90100,
    });
    expect(columns).toMatchObject([
      { type: 'vector', length: 3 },
      { type: 'vector', length: 2048 },
    ]);
  });
});

describe('names of tables', () => {
  test.each([
    [0, ['unknown SHOP.ORDERS']],
    [1, ['alter shop.orders']],
    [2, ['alter shop.Orders']],
  ])('follow lower_case_table_names=%i', (lowerCaseTableNames, expected) => {
    const catalog = catalogAfter('CREATE TABLE Orders (qty INT)', { ...MYSQL, lowerCaseTableNames });
    expect(summary(apply(catalog, 'ALTER TABLE SHOP.ORDERS CHANGE qty Qty INT'))).toEqual(expected);
  });

  test('can change in case alone', () => {
    const catalog = catalogAfter('CREATE TABLE t (a INT); RENAME TABLE t TO T', { ...MYSQL, lowerCaseTableNames: 2 });
    expect(catalog.tables().map(qualifiedName)).toEqual(['shop.T']);
  });
});

describe('databases', () => {
  test("inherit the session's server collation, and pass it on", () => {
    const catalog = catalogAfter('');
    const { databaseChanges } = apply(catalog, 'CREATE DATABASE n', { serverCollationId: 47 });
    const latin1 = { charset: 'latin1', collation: 'latin1_bin' };
    expect(databaseChanges).toEqual([{ kind: 'create', database: { name: 'n', ...latin1 } }]);
    expect(apply(catalog, 'CREATE DATABASE IF NOT EXISTS n').databaseChanges).toEqual([]);
    expect(apply(catalog, 'ALTER DATABASE n READ ONLY = 1').databaseChanges).toEqual([]);
    expect(apply(catalog, 'CREATE TABLE n.t (a TEXT)').changes[0].table.columns).toMatchObject([latin1]);
  });

  test('may be given as information_schema spells them', () => {
    const catalog = catalogAfter('');
    catalog.setDatabase({ name: 'n', charset: 'utf8', collation: 'utf8_general_ci' });
    expect(catalog.getDatabase('n')).toEqual({ name: 'n', charset: 'utf8mb3' });
  });
});

describe('a script', () => {
  test('obeys USE, and its SET lasts for later scripts', () => {
    const catalog = catalogAfter(
      "SET character_set_server=latin1, collation_server=latin1_bin; SET @@SESSION.sql_mode='ANSI'",
    );
    const sql = `CREATE DATABASE n; USE n;; /*!40101 SET NAMES utf8 */; CREATE TABLE "t;" (a CHAR DEFAULT ';', r REAL); -- ;x`;
    expect(catalog.applyScript({ sql, database: '' }).flatMap(summary)).toEqual(['create n.t;']);
    expect(catalog.tables()[0].columns).toMatchObject([{ collation: 'latin1_bin' }, { type: 'float' }]);
  });

  test("does not run a stored program's body", () => {
    const catalog = catalogAfter(
      `${TABLES}; CREATE DEFINER = a@b EVENT e ON SCHEDULE AT NOW() DO BEGIN DO 1; DROP TABLE t; END`,
    );
    expect(catalog.tables().map(qualifiedName)).toEqual(['shop.t', 'shop.u', 'stock.s']);
  });
});
