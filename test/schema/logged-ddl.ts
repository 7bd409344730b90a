import { expect } from 'vitest';
import { openStream } from '../../src/mysql/binlog/open-stream.ts';
import { currentPosition } from '../../src/mysql/binlog-status.ts';
import { openMirror } from './mirror.ts';

/** The server rewrites some statements as it logs them, so here the catalog reads the binlog and not our own text. */
export async function checkLoggedDdl(server) {
  const { database, pool, catalog, traits, verify } = await openMirror(server);
  const since = (flavour, version, sql) => (traits.flavour === flavour && traits.version >= version ? [sql] : []);
  // MySQL 5.7 refuses CREATE TABLE … SELECT while it keeps GTIDs.
  const fromQuery = (name, definition, query) =>
    `CREATE TABLE ${name} ${definition} ${server === 'mysql-5.7' ? '' : query}`;
  const statements = [
    "CREATE TABLE t (id INT PRIMARY KEY, e ENUM('é', 'b') CHARSET latin1 DEFAULT 'é', d DECIMAL(5, 2) /*!99999 , no INT */)",
    'INSERT INTO t (id) VALUES (1)',
    fromQuery('copy', '(label CHAR(4))', "SELECT t.*, id + 1 AS next, 'text' AS label, NULL AS nothing FROM t"),
    "INSERT IGNORE INTO copy SET label = 'word'",
    "SET sql_mode = 'ANSI_QUOTES,REAL_AS_FLOAT,NO_BACKSLASH_ESCAPES'",
    `ALTER TABLE "t" ADD "r" REAL COMMENT 'c:\\'`,
    fromQuery('"quoted"', '(x INT NOT NULL, UNIQUE (x)) COLLATE latin1_bin', 'SELECT id AS x, e FROM t'),
    "SET sql_mode = 'STRICT_ALL_TABLES'",
    ...(traits.version >= 50700
      ? [`SET explicit_defaults_for_timestamp = ${!traits.explicitDefaultsForTimestamp}`]
      : []),
    'CREATE TABLE stamps (a TIMESTAMP)',
    'CREATE TEMPORARY TABLE scratch (a INT, b TEXT)',
    'CREATE TABLE lasting LIKE scratch',
    'DROP TABLE scratch, stamps',
    'CREATE TABLE stamps (a TIMESTAMP)',
    ...since('mysql', 80030, 'SET sql_generate_invisible_primary_key = ON'),
    'CREATE TABLE keyless (a INT)',
    ...since('mariadb', 100800, 'SET binlog_alter_two_phase = ON'),
    'ALTER TABLE copy ADD z INT FIRST, ALGORITHM = COPY',
  ];
  const from = await pool.use(currentPosition);
  for (const sql of statements) await database.query(sql);
  // A two-phase ALTER that fails is in the binlog too, and must not be followed.
  await expect(database.query('ALTER TABLE copy ADD w INT, MODIFY label INT, ALGORITHM = COPY')).rejects.toThrow();
  const until = await pool.use(currentPosition);

  const stream = await openStream(pool, { from, until, serverId: 0, wants: () => false });
  const unknown = [];
  for (let batch = await stream.read(); batch; batch = await stream.read()) {
    for (const event of batch.flatMap(({ events }) => events)) {
      if (event.database !== database.name) continue;
      unknown.push(...catalog.apply(event).changes.filter(({ kind }) => kind === 'unknown'));
    }
  }
  await stream.close();
  expect(unknown).toEqual([]);
  await verify('after the binlog');
}
