import { expect, test } from 'vitest';
import { tablesNamed } from '../../src/schema/tables-named.ts';
import { MYSQL } from './traits.ts';

const [t, u] = ['t', 'u'].map((name) => ({ database: 'shop', name }));

test.each([
  ['CREATE TABLE IF NOT EXISTS t LIKE u', [{ kind: 'create', table: t, ifNotExists: true, like: u }]],
  [
    'CREATE OR REPLACE TABLE t (a HOLOGRAM)',
    [
      { kind: 'drop', table: t },
      { kind: 'create', table: t, ifNotExists: false },
    ],
  ],
  ['ALTER TABLE t RENAME AS u', [{ kind: 'rename', from: t, table: u }]],
  [
    'ALTER TABLE t LEVITATE, RENAME u',
    [
      { kind: 'alter', table: t },
      { kind: 'rename', from: t, table: u },
    ],
  ],
  ['DROP INDEX i ON t', [{ kind: 'alter', table: t }]],
  [
    'RENAME TABLE t TO u, u TO t',
    [
      { kind: 'rename', from: t, table: u },
      { kind: 'rename', from: u, table: t },
    ],
  ],
  [
    'DROP TABLES t, u',
    [
      { kind: 'drop', table: t },
      { kind: 'drop', table: u },
    ],
  ],
  ['TRUNCATE t', [{ kind: 'truncate', table: t }]],
  [
    'ALTER TABLE t TRUNCATE PARTITION ALL',
    [
      { kind: 'alter', table: t },
      { kind: 'unlogged-rows', table: t },
    ],
  ],
  ['UPDATE t SET a = 1', [{ kind: 'statement-dml', table: t }]],
  ['ALTER SCHEMA DEFAULT CHARSET latin1', [{ kind: 'alter-database', database: 'shop' }]],
  ['DROP DATABASE IF EXISTS stock', [{ kind: 'drop-database', database: 'stock' }]],
  ['DROP VIEW t', []],
])('a statement tells its effects without a catalog: %s', (sql, expected) => {
  expect(tablesNamed({ sql, database: 'shop' }, MYSQL)).toEqual(expected);
});
