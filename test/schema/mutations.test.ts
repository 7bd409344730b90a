import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SqlMode } from '../../src/schema/sql/sql-mode.ts';
import { tablesNamed } from '../../src/schema/tables-named.ts';
import { SCENARIOS } from './scenarios.ts';
import { catalogAfter, MARIADB, MYSQL } from './traits.ts';

const DML = [
  'UPDATE t x JOIN (u, (SELECT 1) d) ON x.a = u.a SET x.a = 1, u.b = 2 WHERE 1',
  'WITH c AS (SELECT 1) DELETE x.* FROM t AS x, u',
  "LOAD DATA INFILE 'f' INTO TABLE t",
];
const FRAGMENTS = [
  ...'()\'"`,;.\\\0@=-\ud800',
  '/*',
  '*/',
  '/*!50100',
  '--',
  '0x',
  '1e999',
  '9'.repeat(30),
  ' NULL ',
  ' DEFAULT ',
];

/** Each statement, with the catalog that its scenario has built by then. */
const SAMPLES = [...SCENARIOS, { statements: DML, on: [] }].flatMap(({ statements, on }) => {
  const catalog = catalogAfter('', on.includes('mysql-8.0') ? MYSQL : MARIADB);
  return statements.map((sql) => {
    const before = catalog.clone();
    catalog.applyScript({ sql, database: 'shop' });
    return { sql, before };
  });
});

function expectSurvival(before, sql, sqlMode = 0n) {
  const statement = { sql, database: 'shop', sqlMode };
  const catalog = before.clone();
  const outcomes = [catalog.apply(statement), ...before.clone().applyScript(statement)];
  tablesNamed(statement, catalog.traits);
  for (const change of outcomes.flatMap(({ changes }) => changes)) {
    expect(change.reason ?? '').not.toContain('internal error');
  }
  for (const table of catalog.tables()) {
    expect(JSON.parse(JSON.stringify(table))).toEqual(table);
    const keyed = [...table.primaryKey, ...table.uniqueKeys.flatMap(({ columns }) => columns)];
    expect(table.columns.map(({ name }) => name)).toEqual(expect.arrayContaining(keyed));
  }
}

test('mutated statements never throw, and leave only coherent definitions', () => {
  const edit = fc.record({
    at: fc.noBias(fc.nat()),
    cut: fc.nat(12),
    insert: fc.constantFrom('', ...FRAGMENTS, ...SAMPLES.flatMap(({ sql }) => sql.match(/ \w+ /g) ?? [])),
  });
  const edits = fc.array(edit, { minLength: 1, maxLength: 3 });
  const modes = fc.constantFrom(0n, ...Object.values(SqlMode));
  fc.assert(
    fc.property(fc.noBias(fc.constantFrom(...SAMPLES)), edits, modes, ({ sql, before }, changes, sqlMode) => {
      const mutate = (text, { at, cut, insert }) =>
        text.slice(0, at % sql.length) + insert + text.slice((at % sql.length) + cut);
      expectSurvival(before, changes.reduce(mutate, sql), sqlMode);
    }),
    { seed: 1, numRuns: 4000 },
  );
});

test('a statement cut short anywhere never throws', () => {
  for (const { sql, before } of SAMPLES) {
    for (let length = 0; length < sql.length; length += 3) expectSurvival(before, sql.slice(0, length));
  }
});

test.each([
  ['parentheses in a default', (n) => `ALTER TABLE t ADD b INT DEFAULT ${'('.repeat(n)}1${')'.repeat(n)}`],
  ['unclosed parentheses', (n) => `CREATE TABLE n ${'('.repeat(n)}`],
  ['nested joins', (n) => `UPDATE ${'('.repeat(n)}t${')'.repeat(n)} SET a = 1`],
  ['comments', (n) => `${'/*!50100 /* */ '.repeat(n)}DROP TABLE t`],
  ['columns', (n) => `CREATE TABLE n (a INT${', a INT'.repeat(n / 10)})`],
  ['keys', (n) => `CREATE TABLE n (a INT${', KEY (a)'.repeat(n / 10)})`],
  ['edits', (n) => `ALTER TABLE t FORCE${', ALTER a DROP DEFAULT'.repeat(n / 10)}`],
  [
    'digits',
    (n) => `ALTER TABLE t ADD b DECIMAL DEFAULT ${'9'.repeat(n)}, ADD c DATE DEFAULT '1-1-1${' '.repeat(n)}x'`,
  ],
  ['escapes', (n) => `ALTER TABLE t COMMENT '${'\\\\'.repeat(n)}`],
])('a hundred thousand %s neither overflow the stack nor hang', (_, statement) => {
  expectSurvival(catalogAfter('CREATE TABLE t (a INT)', MARIADB), statement(100_000));
});
