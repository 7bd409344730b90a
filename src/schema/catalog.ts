import type { Database, DdlOutcome, LoggedStatement } from './ddl-change.ts';
import { comparedId, comparedName, type ServerTraits } from './server-traits.ts';
import type { Table, TableName } from './table.ts';

export interface CatalogSettings {
  readonly traits: ServerTraits;
  /** Tables outside it are never kept, and no change is reported for them. Defaults to all. */
  readonly tracks?: (table: TableName) => boolean;
  readonly tables?: Iterable<Table>;
  readonly databases?: Iterable<Database>;
}

/** The definitions that hold at one position in the binlog. */
export class Catalog {
  readonly traits: ServerTraits;
  readonly tracks: (table: TableName) => boolean;
  readonly #tables = new Map<string, Table>();
  readonly #databases = new Map<string, Database>();

  constructor(settings: CatalogSettings) {
    this.traits = settings.traits;
    this.tracks = settings.tracks ?? (() => true);
    for (const table of settings.tables ?? []) this.set(table);
    for (const database of settings.databases ?? []) this.setDatabase(database);
  }

  get(name: TableName): Table | undefined {
    return this.#tables.get(comparedId(name, this.traits));
  }

  set(table: Table): void {
    if (this.tracks(table)) this.#tables.set(comparedId(table, this.traits), table);
  }

  delete(name: TableName): void {
    this.#tables.delete(comparedId(name, this.traits));
  }

  tables(): Table[] {
    return [...this.#tables.values()];
  }

  getDatabase(name: string): Database | undefined {
    return this.#databases.get(comparedName(name, this.traits));
  }

  setDatabase(database: Database): void {
    this.#databases.set(comparedName(database.name, this.traits), database);
  }

  deleteDatabase(name: string): void {
    this.#databases.delete(comparedName(name, this.traits));
  }

  databases(): Database[] {
    return [...this.#databases.values()];
  }

  clone(): Catalog {
    return new Catalog({
      traits: this.traits,
      tracks: this.tracks,
      tables: this.tables(),
      databases: this.databases(),
    });
  }

  /** Follows one statement. It never throws: what it cannot follow becomes an `unknown` change. */
  apply(_statement: LoggedStatement): DdlOutcome {
    throw new Error('not implemented');
  }

  /** Follows several statements separated by semicolons, obeying USE and SET among them. */
  applyScript(_script: LoggedStatement): DdlOutcome[] {
    throw new Error('not implemented');
  }
}
