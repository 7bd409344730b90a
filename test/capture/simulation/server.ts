import { parseGtidSet } from '../../../src/mysql/binlog/gtid-set.ts';

export const UUID = '3e11fa47-71ca-11e1-9e33-c80aa9429562';
export const KEY_SPACE = 24;

export const positionOf = (transactions: number) => ({ file: 'bin.000001', pos: transactions });
export const gtidsOf = (transactions: number) => parseGtidSet('mysql', transactions ? `${UUID}:1-${transactions}` : '');

/** A server in memory. Rows are `{ k, v }`. A transaction is in the binlog at once, and visible some time later. */
export class Server {
  readonly log = [];
  visible = 0;
  readonly #random;
  /** The tables after each number of transactions. */
  readonly #states;
  #value = 0;

  /** `tables` maps each name to whether it has a key. */
  constructor(
    random,
    readonly tables: Record<string, boolean>,
  ) {
    this.#random = random;
    const filled = (name) => {
      const keys = Array.from({ length: KEY_SPACE }, (_, k) => k).filter(() => random(3) > 0);
      return { version: 0, rows: random(6) === 0 ? [] : keys.map((k) => this.#row(name, k)) };
    };
    this.#states = [Object.fromEntries(Object.keys(tables).map((name) => [name, filled(name)]))];
  }

  at(transactions: number, table: string) {
    return this.#states[transactions][table];
  }

  /** Inserts, updates, deletes and changes of key, over any tables. */
  write() {
    const state = structuredClone(this.#states.at(-1));
    const changes = [];
    for (let left = 1 + this.#random(4); left > 0; left--) {
      const table = this.#anyTable();
      const { rows } = state[table];
      const before = this.#random(4) > 0 ? rows[this.#random(rows.length + 1)] : undefined;
      const k = before && this.#random(3) > 0 ? before.k : this.#random(KEY_SPACE);
      const after = before && this.#random(3) === 0 ? undefined : this.#row(table, k);
      if (after && this.tables[table] && rows.some((row) => row !== before && row.k === k)) continue;
      if (before) rows.splice(rows.indexOf(before), 1);
      if (after) rows.push(after);
      changes.push({ table, before, after });
    }
    this.log.push({ changes });
    this.#states.push(state);
  }

  /** DDL waits for earlier commits, and is visible as soon as anyone can ask. */
  alter() {
    const state = structuredClone(this.#states.at(-1));
    const table = this.#anyTable();
    this.log.push({ changes: [], ddl: `ALTER TABLE ${table} ADD c${++state[table].version} INT` });
    this.#states.push(state);
    this.visible = this.log.length;
  }

  /** Inserts a row past all others, as an auto-increment key does. */
  append(table: string) {
    const state = this.#states.at(-1);
    const after = this.#row(table, KEY_SPACE + this.log.length);
    this.log.push({ changes: [{ table, before: undefined, after }] });
    this.#states.push({ ...state, [table]: { ...state[table], rows: [...state[table].rows, after] } });
  }

  /** Puts a copy in the table's place: in one statement, as gh-ost does, or by dropping the table first. */
  rebuild(table: string, atomically: boolean) {
    const copy = `_${table}_new`;
    const swap = atomically
      ? [`RENAME TABLE ${table} TO _${table}_old, ${copy} TO ${table}`, `DROP TABLE _${table}_old`]
      : [`DROP TABLE ${table}`, `RENAME TABLE ${copy} TO ${table}`];
    for (const ddl of [`CREATE TABLE ${copy} LIKE ${table}`, ...swap]) {
      this.log.push({ changes: [], ddl });
      this.#states.push(this.#states.at(-1));
    }
    this.visible = this.log.length;
  }

  #anyTable() {
    const names = Object.keys(this.tables);
    return names[this.#random(names.length)];
  }

  /** Without a key, values repeat, so that there are identical rows. */
  #row(table: string, k: number) {
    return { k, v: this.tables[table] ? ++this.#value : this.#random(2) };
  }
}
