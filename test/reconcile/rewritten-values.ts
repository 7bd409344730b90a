import { expect, test } from 'vitest';
import { capture } from '../capture/definitions/steps.ts';
import { scratchDatabase } from '../support/database.ts';

const LAX = '';
const STRICT = 'STRICT_TRANS_TABLES';

/** The columns after `id`, their values, the ALTER's clauses, and its `sql_mode`. The server shows that each changes `c`. */
const REWRITING = [
  ['c INT', '300', 'MODIFY c TINYINT', LAX],
  ['c INT', '-1', 'MODIFY c BIGINT UNSIGNED', LAX],
  ['c INT UNSIGNED', '4000000000', 'MODIFY c INT', LAX],
  ['c INT', 'NULL', 'MODIFY c INT NOT NULL', LAX],
  ['c INT', 'NULL', 'DROP PRIMARY KEY, ADD UNIQUE (id), MODIFY c INT NOT NULL AUTO_INCREMENT, ADD KEY (c)', STRICT],
  ['c DECIMAL(5,2)', '1.26', 'MODIFY c DECIMAL(5,1)', STRICT],
  ['c DECIMAL(5,2)', '123.45', 'MODIFY c DECIMAL(4,2)', LAX],
  ['c DECIMAL(5,2)', '1.26', 'MODIFY c INT', STRICT],
  ['c DOUBLE', '1.23456789012', 'MODIFY c FLOAT', STRICT],
  ['c DATETIME(3)', "'2020-01-02 03:04:05.123'", 'MODIFY c DATETIME', STRICT],
  ['c DATETIME', "'2020-01-02 03:04:05'", 'MODIFY c DATE', LAX],
  ['c VARCHAR(9)', "'abcdef'", 'MODIFY c VARCHAR(3)', LAX],
  ['c VARCHAR(9)', "'abc  '", 'MODIFY c CHAR(9)', STRICT],
  ['c TEXT', "REPEAT('a', 300)", 'MODIFY c TINYTEXT', LAX],
  ['c BINARY(2)', "'ab'", 'MODIFY c BINARY(4)', STRICT],
  ['c VARCHAR(9) CHARSET utf8mb4', "'日本'", 'CONVERT TO CHARACTER SET latin1', LAX],
  ["c ENUM('a', 'b')", "'b'", "MODIFY c ENUM('a', 'x')", LAX],
  ["c SET('a', 'b')", "'a,b'", "MODIFY c SET('b', 'a')", STRICT],
  ['c INT', '1', 'DROP c, ADD c INT DEFAULT 2', STRICT],
  ['c INT', '1', 'DROP c; ALTER TABLE @ ADD c INT', STRICT],
  ['c INT, d INT', '1, 2', 'CHANGE c d INT, CHANGE d c INT', STRICT],
  ['c INT AS (id + 1) STORED', 'DEFAULT', 'MODIFY c INT AS (id + 2) STORED', STRICT],
];

const KEEPING = [
  ['c INT', '-1', 'MODIFY c BIGINT', LAX],
  ['c INT UNSIGNED', '4000000000', 'MODIFY c BIGINT', LAX],
  ['c INT', '1', 'MODIFY c TINYINT UNSIGNED NOT NULL', STRICT],
  ['c INT NOT NULL', '1', "MODIFY c INT DEFAULT 5 COMMENT 'x' FIRST", LAX],
  ['c DECIMAL(5,2)', '123.45', 'MODIFY c DECIMAL(9,2)', LAX],
  ['c DATETIME', "'2020-01-02 03:04:05'", 'MODIFY c DATETIME(6)', LAX],
  ['c CHAR(3)', "'abc'", 'MODIFY c VARCHAR(300)', LAX],
  ['c VARCHAR(9)', "'abc  '", 'MODIFY c TEXT', LAX],
  ['c BLOB', "'abc'", 'MODIFY c LONGBLOB', LAX],
  ['c TEXT CHARSET latin1', "'é'", 'CONVERT TO CHARACTER SET utf8mb4', LAX],
  ["c ENUM('a', 'b')", "'b'", "MODIFY c ENUM('x', 'b', 'a')", LAX],
  ['c INT, d INT', '1, 2', 'DROP d, ADD e INT, ADD KEY (c)', LAX],
  ['c INT AS (id + 1) STORED', 'DEFAULT', 'ADD d INT, FORCE', LAX],
];

export function testRewrittenValues(file, server) {
  test(`an ALTER is a drift if it may change the values that records hold, on ${server}`, async () => {
    const database = await scratchDatabase(server);
    const cases = [...REWRITING, ...KEEPING];
    for (const [n, [columns, values]] of cases.entries()) {
      await database.query(
        `CREATE TABLE t${n} (id INT PRIMARY KEY, ${columns}); INSERT INTO t${n} VALUES (1, ${values})`,
      );
    }
    await database.query('CREATE TABLE hidden (id INT PRIMARY KEY, c DOUBLE); INSERT INTO hidden VALUES (1, 1.5)');
    const connector = await capture(file, database, { 'column.exclude.list': `${database.name}.hidden.c` });
    await connector.caughtUp();

    const changed = [];
    for (const [n, [, , clauses, mode]] of cases.entries()) {
      const value = async () => (await database.query(`SELECT CAST(c AS CHAR) AS c FROM t${n}`))[0].c;
      const before = await value();
      await database.query(`SET sql_mode = '${mode}'; ALTER TABLE t${n} ${clauses.replace('@', `t${n}`)}`);
      if (before !== (await value())?.replace(/\.000000$/, '')) changed.push(cases[n]);
    }
    await database.query(`ALTER TABLE hidden MODIFY c INT;
      CREATE TABLE unused (id INT PRIMARY KEY, c DOUBLE); ALTER TABLE unused MODIFY c INT; SET sql_mode = DEFAULT`);
    await connector.caughtUp();

    const drifts = (await connector.warnings.list()).filter(({ code }) => code === 'values-rewritten');
    expect(changed).toEqual(REWRITING);
    expect(drifts.map(({ table }) => cases[/\.t(\d+)$/.exec(table)?.[1]] ?? table).sort()).toEqual(
      REWRITING.toSorted(),
    );
    for (const { message } of drifts) expect(message).toMatch(/ in (c|d, c) without/);
  });
}
