import { seededRandom } from '../../support/random.ts';
import { describeObject, type LiveTable, quoted, readRows, valueFor } from './live-table.ts';
import { type Step, stepGenerator } from './statements.ts';

const MOST_ATTEMPTS = 12;

/** A row that came or went, as the table showed it. An update is one of each. */
export interface Change {
  sign: '+' | '-';
  table: LiveTable;
  row: unknown[];
  /** The columns that an insert left to their defaults. */
  defaulted: string[];
}

/** The connections that a batch's sequences share. */
export interface Sessions {
  flavour: string;
  /** Those of `SETTINGS` that the server has. */
  variables: string[];
  /** MariaDB 11.8 logs an update or a delete without generated columns, which fails the task by design. */
  logsGeneratedColumns: boolean;
  ddl;
  mixed;
  /** In UTC, with an empty `sql_mode`. */
  writer;
}

const isServerError = (error) => error.errno > 0 && !error.fatal;

/** One seeded run of DDL and writes on a few tables, and what those tables showed. */
export class Sequence {
  readonly name: string;
  readonly captured: string[];
  /** What the server was given, for a report. */
  readonly script: string[] = [];
  readonly changes: Change[] = [];
  /** Every row that any of its tables has held. A snapshot of a table that is renamed into capture gives some of them. */
  readonly versions: Pick<Change, 'table' | 'row'>[] = [];
  ddlCount = 0;
  readonly #names: string[];
  readonly #objects = new Map<string, LiveTable | 'view' | undefined>();
  readonly #sessions: Sessions;
  readonly #choose;
  readonly #generator;

  constructor(seed: number, databases: { captured: string; other: string }, sessions: Sessions) {
    this.name = `s${seed}`;
    const inDatabase = (database: string) => (letter: string) => `${database}.${this.name}_${letter}`;
    const [ours, theirs] = [inDatabase(databases.captured), inDatabase(databases.other)];
    this.captured = [ours('t'), ours('u')];
    const names = { captured: this.captured, uncaptured: [ours('x'), theirs('t'), theirs('u')], spare: ours('spare') };
    this.#names = [...names.captured, ...names.uncaptured, names.spare];
    this.#sessions = sessions;
    this.#choose = seededRandom(`ddl/${seed}`);
    this.#generator = stepGenerator(this.#choose, names, sessions.flavour === 'mariadb');
  }

  get capturedTables(): LiveTable[] {
    return this.#tables.filter(({ id }) => this.captured.includes(id));
  }

  get #tables(): LiveTable[] {
    return this.#names.map((id) => this.#objects.get(id)).filter((it) => typeof it === 'object');
  }

  /** Draws steps until the server takes one. */
  async advance(): Promise<void> {
    const settings = this.#generator.settings(this.#sessions.variables);
    await this.#sessions.ddl.query(settings);
    this.script.push(settings);
    const views = this.#names.filter((id) => this.#objects.get(id) === 'view');
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      if (await this.take(this.#generator.step(this.#tables, views))) return;
    }
  }

  /** Runs a step, and then writes to the tables that it named. */
  async take({ statements, mixed, fails }: Step): Promise<boolean> {
    const { ddl, writer, flavour } = this.#sessions;
    const named = new Set<string>();
    for (const sql of statements) {
      const error = await this.#run(mixed ? this.#sessions.mixed : ddl, sql);
      if (error && !fails && sql === statements[0] && !(await this.#lostTable(sql))) return false;
      this.script.push(`${sql}${mixed ? ' -- in the MIXED session' : ''}${error ? ` -- error ${error.errno}` : ''}`);
      this.ddlCount++;
      for (const id of this.#names.filter((it) => sql.includes(it))) {
        named.add(id);
        const found = await describeObject(writer, id, flavour);
        this.#objects.set(id, found);
        if (typeof found === 'object') await this.#observe(found);
      }
    }
    for (const table of this.#tables) if (named.has(table.id)) await this.#write(table);
    return true;
  }

  /** MariaDB's CREATE OR REPLACE drops the old table before it finds fault with the new one. Such a step counts. */
  async #lostTable(refused: string): Promise<boolean> {
    const { writer, flavour } = this.#sessions;
    for (const { id } of this.#tables) {
      if (refused.includes(id) && (await describeObject(writer, id, flavour)) === undefined) return true;
    }
    return false;
  }

  async #run(connection, sql: string) {
    try {
      await connection.query(sql);
    } catch (error) {
      if (isServerError(error)) return error;
      throw error;
    }
  }

  async #observe(table: LiveTable): Promise<unknown[][]> {
    const rows = await readRows(this.#sessions.writer, table);
    this.versions.push(...rows.map((row) => ({ table, row })));
    return rows;
  }

  async #write(table: LiveTable): Promise<void> {
    const choose = this.#choose;
    const writable = table.columns.filter(({ generated, autoIncrement }) => !generated && !autoIncrement);
    const given = writable.filter((column) => column.default === undefined || choose(2) === 0);
    const values = given.map((column) => valueFor(column, choose));
    const writes = [`INSERT INTO ${table.id} (${given.map(({ name }) => quoted(name))}) VALUES (${values})`];
    const changed = writable[choose(writable.length || 1)];
    if (this.#sessions.logsGeneratedColumns || !table.columns.some(({ generated }) => generated)) {
      if (changed && choose(2) === 0)
        writes.push(`UPDATE ${table.id} SET ${quoted(changed.name)} = ${valueFor(changed, choose)} LIMIT 1`);
      if (choose(2) === 0) writes.push(`DELETE FROM ${table.id} LIMIT 1`);
    }
    let before = await this.#observe(table);
    for (const sql of writes) {
      if (await this.#run(this.#sessions.writer, sql)) continue;
      this.script.push(sql);
      const after = await this.#observe(table);
      const defaulted = sql === writes[0] ? writable.filter((it) => !given.includes(it)).map(({ name }) => name) : [];
      if (this.captured.includes(table.id)) {
        for (const row of without(before, after)) this.changes.push({ sign: '-', table, row, defaulted });
        for (const row of without(after, before)) this.changes.push({ sign: '+', table, row, defaulted });
      }
      before = after;
    }
  }
}

/** Tables without a key may hold a row twice. */
function without(rows: unknown[][], others: unknown[][]): unknown[][] {
  const left = others.map((row) => JSON.stringify(row));
  return rows.filter((row) => {
    const index = left.indexOf(JSON.stringify(row));
    if (index >= 0) left.splice(index, 1);
    return index < 0;
  });
}
