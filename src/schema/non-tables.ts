import type { Database, DatabaseChange } from './ddl-change.ts';
import type { Definitions } from './definitions.ts';
import { comparedName } from './server-traits.ts';
import type { Session } from './session.ts';
import type { Statement } from './sql/syntax.ts';
import type { TableName } from './table.ts';

/** A server that crashes logs no DROP for its temporary tables, so the oldest are let go. */
const MOST_TEMPORARY_TABLES = 1000;

/**
 * Views, and one session's temporary tables. Statements name them just as they name tables. They are kept with their
 * database, and so are stored with it.
 */
export class NonTables {
  readonly #definitions: Definitions;
  readonly #session: Session;
  readonly #changes: DatabaseChange[];

  constructor(definitions: Definitions, session: Session, changes: DatabaseChange[]) {
    this.#definitions = definitions;
    this.#session = session;
    this.#changes = changes;
  }

  /** The session has a temporary table of this name, which hides any lasting one from it. */
  isTemporary(table: TableName): boolean {
    const temporaryTables = this.#definitions.getDatabase(table.database)?.temporaryTables ?? [];
    return temporaryTables.some(({ session, name }) => session === this.#session.id && this.#same(name, table.name));
  }

  setTemporary(table: TableName, exists: boolean): void {
    const database = this.#databaseOf(table);
    const { id } = this.#session;
    if (database === undefined || id === undefined || this.isTemporary(table) === exists) return;
    const others = (database.temporaryTables ?? []).filter(
      ({ session, name }) => session !== id || !this.#same(name, table.name),
    );
    const temporaryTables = exists ? [...others, { session: id, name: table.name }] : others;
    this.#store({ ...database, temporaryTables: temporaryTables.slice(-MOST_TEMPORARY_TABLES) });
  }

  /** What is left of a statement for the lasting tables, once its session's temporary ones have hidden theirs. */
  withoutTemporaryTables(statement: Statement): Statement {
    if (!this.#session.threadSpecific) return statement;
    if (statement.kind === 'truncate' || statement.kind === 'statement-dml') {
      const tables = statement.tables.filter((table) => !this.isTemporary(table));
      return tables.length > 0 ? { ...statement, tables } : { kind: 'other' };
    }
    if (statement.kind !== 'alter-table') return statement;
    if (!this.isTemporary(statement.table)) {
      this.#session.doubts.push('it may have altered a temporary table that is older than the connector');
      return statement;
    }
    if (statement.renameTo) this.renameTemporary(statement.table, statement.renameTo);
    return { kind: 'other' };
  }

  renameTemporary(from: TableName, to: TableName): void {
    this.setTemporary(from, false);
    this.setTemporary(to, true);
  }

  setView(view: TableName, exists: boolean): void {
    const database = this.#databaseOf(view);
    const views = database?.views ?? [];
    if (database === undefined || views.some((name) => this.#same(name, view.name)) === exists) return;
    this.#store({
      ...database,
      views: exists ? [...views, view.name] : views.filter((name) => !this.#same(name, view.name)),
    });
  }

  #databaseOf(name: TableName): Database | undefined {
    return this.#definitions.tracks(name) ? this.#definitions.getDatabase(name.database) : undefined;
  }

  #store(database: Database): void {
    this.#definitions.setDatabase(database);
    this.#changes.push({ kind: 'alter', database });
  }

  #same(a: string, b: string): boolean {
    return comparedName(a, this.#session.traits) === comparedName(b, this.#session.traits);
  }
}
