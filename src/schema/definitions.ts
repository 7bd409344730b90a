import type { Database } from './ddl-change.ts';
import { canonicalName, resolveEncoding } from './encoding.ts';
import { comparedId, comparedName, type ServerTraits } from './server-traits.ts';
import type { Table, TableName } from './table.ts';

export interface CatalogSettings {
  readonly traits: ServerTraits;
  /** Tables outside it are never kept, and no change is reported for them. Defaults to all. */
  readonly tracks?: (table: TableName) => boolean;
  readonly tables?: Iterable<Table>;
  /** A table that inherits its character set from a database which is not among these is `unknown`. */
  readonly databases?: Iterable<Database>;
  /** Tables that exist, but whose definitions are not known. */
  readonly unknownTables?: Iterable<TableName>;
}

/** Tables and databases by name, under the server's case rule. */
export class Definitions {
  readonly traits: ServerTraits;
  readonly tracks: (table: TableName) => boolean;
  readonly #tables = new Map<string, Table>();
  readonly #unknown = new Map<string, TableName>();
  readonly #databases = new Map<string, Database>();

  constructor(settings: CatalogSettings) {
    this.traits = settings.traits;
    this.tracks = settings.tracks ?? (() => true);
    for (const name of settings.unknownTables ?? []) this.forget(name);
    for (const table of settings.tables ?? []) this.set(table);
    for (const database of settings.databases ?? []) this.setDatabase(database);
  }

  get(name: TableName): Table | undefined {
    return this.#tables.get(comparedId(name, this.traits));
  }

  /** Whether the table is known to exist, with or without a definition. */
  exists(name: TableName): boolean {
    const id = comparedId(name, this.traits);
    return this.#tables.has(id) || this.#unknown.has(id);
  }

  /** Whether the name is known to be a view's. Views are listed without a position, so a known table outweighs one. */
  isView(view: TableName): boolean {
    const wanted = comparedName(view.name, this.traits);
    const views = this.getDatabase(view.database)?.views ?? [];
    return !this.exists(view) && views.some((name) => comparedName(name, this.traits) === wanted);
  }

  set(table: Table): void {
    if (!this.tracks(table)) return;
    const id = comparedId(table, this.traits);
    this.#unknown.delete(id);
    this.#tables.set(id, table);
  }

  delete(name: TableName): void {
    const id = comparedId(name, this.traits);
    this.#tables.delete(id);
    this.#unknown.delete(id);
  }

  /** Drops a definition but remembers that the table exists, so that CREATE TABLE IF NOT EXISTS is not believed. */
  forget({ database, name }: TableName): void {
    const table = { database, name };
    this.delete(table);
    if (this.tracks(table)) this.#unknown.set(comparedId(table, this.traits), table);
  }

  tables(): Table[] {
    return [...this.#tables.values()];
  }

  unknownTables(): TableName[] {
    return [...this.#unknown.values()];
  }

  getDatabase(name: string): Database | undefined {
    return this.#databases.get(comparedName(name, this.traits));
  }

  /** Takes the names as information_schema gives them, too. */
  setDatabase({ name, charset, collation, views = [], temporaryTables = [] }: Database): void {
    this.#databases.set(comparedName(name, this.traits), {
      name,
      ...resolveEncoding({ collation }, this, () => ({ charset: canonicalName(charset) })),
      ...(views.length > 0 && { views }),
      ...(temporaryTables.length > 0 && { temporaryTables }),
    });
  }

  deleteDatabase(name: string): void {
    this.#databases.delete(comparedName(name, this.traits));
  }

  databases(): Database[] {
    return [...this.#databases.values()];
  }
}
