import { ddlGrammar } from '../ddl-grammar.ts';

/** What information_schema prints with a loss, so that only rows can show whether it is followed. */
const MORE = {
  columnNames: ['__proto__', 'constructor', 'my_row_id'],
  types: [
    ["ENUM('été','Łódź','b')|SET('é','ł','b')", ["'b'", "'été'"], ['CHARSET latin1', 'CHARSET latin2', 'CHARSET gbk']],
    ['VARCHAR(9)|CHAR(6)', ["'ok🦆'", "'é?'", '0xC3A9', '_latin1 0xE9'], 'encoding'],
    ['BINARY(3)|VARBINARY(6)', ['0xFF80', "'é'", "'?'"], []],
    ['TIMESTAMP NULL|TIMESTAMP(2) NULL', ["'2020-07-02 03:04:05'", "'2020-01-02 03:04:05+05:30'"], []],
    ['FLOAT|BIGINT UNSIGNED', ['1.23456789', '3'], []],
    ['INT', ['7'], ['UNSIGNED', '/*!80023 INVISIBLE */', '/*M! INVISIBLE */', 'AS (1 + 2) STORED', 'AS (4) VIRTUAL']],
  ],
};

/** Each setting's usual value comes first. A server is given those that it has. */
export const SETTINGS = {
  sql_mode: ["''", "'STRICT_ALL_TABLES'", "'REAL_AS_FLOAT'", "'NO_BACKSLASH_ESCAPES'", "'ANSI_QUOTES'"],
  time_zone: ["'SYSTEM'", "'+08:00'", "'-03:30'"],
  explicit_defaults_for_timestamp: ['ON', 'OFF'],
  collation_connection: ['utf8mb4_general_ci', 'latin1_swedish_ci', 'utf8mb4_bin'],
  default_collation_for_utf8mb4: ['utf8mb4_0900_ai_ci', 'utf8mb4_general_ci'],
  character_set_collations: ['DEFAULT', "''", "'utf8mb4=utf8mb4_bin,latin1=latin1_general_ci'"],
  sql_generate_invisible_primary_key: ['OFF', 'ON'],
  sql_if_exists: ['OFF', 'ON'],
  binlog_alter_two_phase: ['OFF', 'ON'],
};

/** A step is a list of statements. It counts if the server accepts the first, or if that is meant to fail. */
export interface Step {
  statements: string[];
  /** It runs in a session that logs its temporary tables. */
  mixed?: boolean;
  fails?: boolean;
}

/**
 * Draws the steps of one sequence, over a few names: captured ones, an uncaptured one in the same database, and some in
 * an uncaptured database.
 */
export function stepGenerator(choose, { captured, uncaptured, spare }, isMariaDb: boolean) {
  const { pick, maybe, encoding, tableBody, clause, clauses, uniqueIndex } = ddlGrammar(choose, MORE);
  const names = [...captured, ...captured, ...uncaptured];
  const one = (sql: string): Step => ({ statements: [sql] });
  const failing = (sql: string): Step => ({ statements: [sql], fails: true });
  let temporary: string | undefined;

  function onTemporaryTable(name: string): Step {
    const old = temporary;
    if (old === undefined) {
      temporary = name;
      const statements = [
        `CREATE TEMPORARY TABLE ${name} (a INT, b INT)`,
        `ALTER TABLE ${name} CHANGE a z INT AFTER b`,
      ];
      return { statements, mixed: true };
    }
    const renames = choose(2) === 0 && name !== old;
    temporary = renames ? name : undefined;
    const last = renames ? `ALTER TABLE ${old} RENAME ${name}` : `DROP TABLE ${old}`;
    return { statements: [`TRUNCATE ${old}`, `ALTER TABLE ${old} MODIFY b BIGINT FIRST`, last], mixed: true };
  }

  function step(tables, views: string[]): Step {
    const free = (among = names) =>
      pick(among.filter((it) => !views.includes(it) && !tables.some(({ id }) => id === it))) ?? spare;
    const ours = tables.filter(({ id }) => captured.includes(id));
    if (tables.length === 0) return one(`CREATE TABLE ${free()} ${tableBody()}`);
    const table = pick([...tables, ...ours, ...ours]);
    const { id } = table;
    const other = pick(tables.filter((it) => it !== table))?.id ?? free();
    if (ours.length > 0 && choose(2) === 0) return one(`ALTER TABLE ${id} ${clauses(table, isMariaDb)}`);
    const guard = (text: string) => (isMariaDb ? maybe(2, text) : '');
    const rebuild = (copy: string): Step => ({
      statements: [
        `CREATE TABLE ${copy} LIKE ${id}`,
        `ALTER TABLE ${copy} ${clause(table, isMariaDb)}`,
        `RENAME TABLE ${id} TO ${spare}, ${copy} TO ${id}`,
        `DROP TABLE ${spare}`,
      ],
    });
    const archive = (to: string): Step => ({
      statements: [`RENAME TABLE ${id} TO ${to}`, `CREATE TABLE ${id} LIKE ${to}`],
    });
    const view = (name: string): Step => ({
      statements: [
        `CREATE VIEW ${spare} AS SELECT 1 AS a`,
        `RENAME TABLE ${spare} TO ${name}`,
        `DROP VIEW IF EXISTS ${spare}`,
      ],
    });
    return pick([
      () => one(`CREATE TABLE ${free()} ${tableBody()}`),
      () => one(`CREATE TABLE IF NOT EXISTS ${pick(names)} ${tableBody()}`),
      () => one(`CREATE OR REPLACE TABLE ${pick(names)} ${tableBody()}`),
      () => one(`CREATE TABLE ${free()} LIKE ${id}`),
      () => one(`CREATE TABLE ${free()} ${maybe(2, encoding())} SELECT * FROM ${id} LIMIT 0`),
      () => one(`RENAME TABLE ${id} TO ${free()}`),
      () => one(`RENAME TABLE ${guard('IF EXISTS')} ${pick(names)} TO ${pick(names)}`),
      () => one(`RENAME TABLE ${id} TO ${spare}, ${other} TO ${id}, ${spare} TO ${other}`),
      () => one(`ALTER TABLE ${id} RENAME ${free()}, ${clause(table, isMariaDb)}`),
      () => one(`ALTER TABLE ${id} CONVERT TO ${pick(['CHARSET utf8mb4', 'CHARSET latin1', 'CHARSET utf8'])}`),
      () => one(uniqueIndex(id, table)),
      () => one(pick([`DROP TABLE IF EXISTS ${pick(names)}`, `TRUNCATE ${id}`])),
      () => one(`ALTER DATABASE ${id.split('.')[0]} ${encoding()}`),
      () => rebuild(free()),
      () => archive(free()),
      () =>
        views.length > 0
          ? one(pick([`DROP VIEW ${views[0]}`, `RENAME TABLE ${views[0]} TO ${free()}`]))
          : view(free(captured)),
      () => onTemporaryTable(id),
      () =>
        pick([
          failing(`DROP TABLE ${id}, ${spare}`),
          failing(`CREATE OR REPLACE TABLE ${id} (a INT, a INT)`),
          failing(`RENAME TABLE ${id} TO ${free()}, ${spare} TO ${id}`),
        ]),
    ])();
  }

  /** A SET statement for these variables. */
  const settings = (variables: string[]) =>
    `SET ${variables.map((name) => `${name} = ${choose(2) ? SETTINGS[name][0] : pick(SETTINGS[name])}`).join(', ')}`;

  return { step, settings };
}
