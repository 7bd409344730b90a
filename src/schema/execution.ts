import { databaseAfter } from './build-database.ts';
import { buildTable, rebuildTable } from './build-table.ts';
import type { DatabaseChange, DdlChange, DdlOutcome } from './ddl-change.ts';
import { attempt, DdlProblem } from './ddl-problem.ts';
import type { Definitions } from './definitions.ts';
import type { Encoding } from './encoding.ts';
import { NonTables } from './non-tables.ts';
import { HiddenByGrants, withinGrants } from './partly-granted.ts';
import { rewrittenColumns } from './rewritten-columns.ts';
import { comparedId, comparedName } from './server-traits.ts';
import type { Session } from './session.ts';
import {
  type AlterTable,
  type CreateTable,
  type DatabaseStatement,
  type NonTableStatement,
  type RenameTables,
  type Statement,
  TableClauses,
} from './sql/syntax.ts';
import { qualifiedName, type Table, type TableName } from './table.ts';

/** A DROP TABLE that names a missing table or a view drops the others all the same, if it is logged at all. */
const UNKNOWN_TABLE_ERRORS = [1051, 1965];
const SCHEMA_DDL = /^(drop|truncate|.*-(tables?|database))$/;

/** One statement's work on the definitions, and the record of it. */
export class Execution {
  readonly #definitions: Definitions;
  readonly #session: Session;
  readonly #nonTables: NonTables;
  readonly #changes: DdlChange[] = [];
  readonly #databaseChanges: DatabaseChange[] = [];
  /** Definitions that one RENAME moves through a name that is not tracked. */
  readonly #inTransit = new Map<string, Table>();

  constructor(definitions: Definitions, session: Session) {
    this.#definitions = definitions;
    this.#session = session;
    this.#nonTables = new NonTables(definitions, session, this.#databaseChanges);
  }

  run(written: Statement): DdlOutcome {
    const statement = this.#nonTables.withoutTemporaryTables(written);
    const failed = this.#session.errorCode !== undefined;
    const database = (failed ? this.#dispatchFailed(statement) : this.#dispatch(statement)) ?? this.#session.database;
    const isSchemaDdl = SCHEMA_DDL.test(statement.kind);
    return { changes: this.#changes, databaseChanges: this.#databaseChanges, database, isSchemaDdl };
  }

  /** Gives the database that the statement concerns. */
  #dispatch(statement: Statement): string | undefined {
    switch (statement.kind) {
      case 'other':
        return undefined;
      case 'create-table':
        this.#create(statement);
        return statement.table.database;
      case 'alter-table':
        this.#alter(statement);
        return statement.table.database;
      case 'rename-tables':
        this.#rename(statement);
        return statement.renames[0]?.from.database;
      case 'drop':
      case 'truncate':
      case 'statement-dml':
        for (const table of statement.tables) this.#report(statement.kind, table);
        return statement.tables[0]?.database;
      case 'create-view':
      case 'drop-view':
      case 'create-temporary':
      case 'drop-temporary':
        this.#changeNonTables(statement);
        return undefined;
      default:
        this.#changeDatabase(statement);
        return statement.name;
    }
  }

  /** A statement that failed is logged if it may have done part of its work. */
  #dispatchFailed(statement: Statement): string | undefined {
    switch (statement.kind) {
      case 'create-table':
        // MariaDB drops the old table before it finds fault with the new one.
        if (statement.orReplace) this.#report('drop', statement.table);
        return statement.table.database;
      case 'alter-table':
        for (const table of statement.unloggedRows) this.#report('unlogged-rows', table);
        return this.#keepInDoubt([statement.table]);
      case 'rename-tables':
        return this.#keepInDoubt(statement.renames.flatMap(({ from, to }) => [from, to]));
      case 'drop':
        if (UNKNOWN_TABLE_ERRORS.includes(this.#session.errorCode ?? 0)) return this.#dispatch(statement);
        return this.#keepInDoubt(statement.tables);
      case 'create-view':
      case 'create-temporary':
        return undefined;
      default:
        return this.#dispatch(statement);
    }
  }

  #keepInDoubt(names: readonly TableName[]): string | undefined {
    this.#session.doubts.push(`the statement failed with error ${this.#session.errorCode}`);
    for (const table of names.flatMap((name) => this.#definitions.get(name) ?? [])) this.#replace(table, table, table);
    return names[0]?.database;
  }

  #changeNonTables({ kind, names }: NonTableStatement): void {
    for (const name of names) {
      if (kind === 'create-temporary' || kind === 'drop-temporary') {
        this.#nonTables.setTemporary(name, kind === 'create-temporary');
      } else if (this.#definitions.get(name) === undefined) {
        // Without a definition, the name may have been taken for a table's, as when a view of which we knew nothing was renamed to it.
        if (this.#definitions.exists(name)) this.#report('drop', name);
        this.#nonTables.setView(name, kind === 'create-view');
      }
    }
  }

  #create({ table: name, body, ifNotExists, orReplace, fromQuery }: CreateTable): void {
    const exists = this.#definitions.exists(name);
    if (!this.#definitions.tracks(name) || (ifNotExists && (exists || this.#definitions.isView(name)))) return;
    if (exists && orReplace) this.#report('drop', name);
    if (body instanceof TableClauses) {
      this.#add(
        name,
        attempt(() => buildTable(name, body, this.#session, () => this.#databaseEncoding(name))),
      );
    } else if (body instanceof DdlProblem) {
      this.#add(name, body);
    } else {
      const copiesTemporary = this.#session.threadSpecific && this.#nonTables.isTemporary(body.like);
      this.#add(name, copiesTemporary ? new DdlProblem('it copies a temporary table') : this.#definitionOf(body.like));
    }
    if (fromQuery) this.#report('statement-dml', name);
  }

  #rename({ renames, ifExists }: RenameTables): void {
    const definitions = this.#definitions;
    for (const { from, to } of renames) {
      // MySQL's RENAME TABLE does not see temporary tables. MariaDB's does, and is not marked as thread-specific.
      if (definitions.traits.flavour === 'mariadb' && this.#nonTables.isTemporary(from)) {
        this.#nonTables.renameTemporary(from, to);
      } else if (definitions.isView(from)) {
        this.#nonTables.setView(from, false);
        this.#nonTables.setView(to, true);
      } else {
        // Had the table been there, the statement would have failed on the name that is taken.
        const isTaken = definitions.get(to) !== undefined || definitions.isView(to);
        const wasMissing = (ifExists || this.#session.ifExists) && isTaken && definitions.get(from) === undefined;
        if (!wasMissing) this.#replace(from, to, this.#definitionOf(from));
      }
    }
  }

  #alter({ table: name, clauses, problem, renameTo, splitsOff, absorbs, unloggedRows }: AlterTable): void {
    const old = this.#definitionOf(name);
    const altered =
      old instanceof DdlProblem
        ? old
        : withinGrants(
            old,
            clauses,
            problem ?? attempt(() => rebuildTable(old, clauses, this.#session, () => this.#databaseEncoding(name))),
          );
    const isFollowed = !(old instanceof DdlProblem || altered instanceof DdlProblem);
    const rewritten = isFollowed ? rewrittenColumns(old, altered, clauses, this.#session.sqlMode) : [];
    this.#replace(name, renameTo ?? this.#spelling(name), altered, rewritten);
    if (splitsOff) this.#add(splitsOff, altered);
    if (absorbs) this.#report('drop', absorbs);
    for (const table of unloggedRows) this.#report('unlogged-rows', table === name ? (renameTo ?? name) : table);
  }

  #add(name: TableName, definition: Table | DdlProblem): void {
    if (!this.#definitions.tracks(name)) return;
    this.#nonTables.setView(name, false);
    if (definition instanceof DdlProblem) {
      this.#forget(name, definition);
    } else {
      const table = named(definition, name);
      this.#definitions.set(table);
      this.#changes.push({ kind: 'create', table, ...this.#doubt });
    }
  }

  /** To the catalog's user, a table that moves to a name which is not tracked has been dropped. */
  #replace(from: TableName, to: TableName, definition: Table | DdlProblem, rewritten: readonly string[] = []): void {
    const definitions = this.#definitions;
    const previous = definitions.get(from) ?? from;
    this.#inTransit.delete(this.#id(from));
    if (definition instanceof DdlProblem) {
      if (this.#id(from) !== this.#id(to)) this.#report('drop', from);
      if (definitions.tracks(to)) this.#forget(to, definition);
    } else if (definitions.tracks(to)) {
      const table = named(definition, to);
      definitions.delete(from);
      definitions.set(table);
      this.#changes.push({
        kind: 'alter',
        previous,
        table,
        ...this.#doubt,
        ...(rewritten.length > 0 && { rewritten }),
      });
    } else {
      this.#report('drop', from);
      this.#inTransit.set(this.#id(to), definition);
    }
  }

  get #doubt(): { doubt?: string } {
    const [doubt] = this.#session.doubts;
    return doubt === undefined ? {} : { doubt };
  }

  #forget(table: TableName, problem: DdlProblem): void {
    this.#definitions.forget(table);
    this.#changes.push({
      kind: 'unknown',
      table,
      reason: problem.message,
      ...(problem instanceof HiddenByGrants && { newColumns: problem.newNames }),
    });
  }

  #report(kind: 'drop' | 'truncate' | 'unlogged-rows' | 'statement-dml', name: TableName): void {
    const table = this.#spelling(name);
    if (!this.#definitions.tracks(table)) return;
    if (kind === 'drop') this.#definitions.delete(table);
    this.#changes.push({ kind, table });
  }

  #changeDatabase(statement: DatabaseStatement): void {
    const { kind, name, orReplace } = statement;
    const existing = this.#definitions.getDatabase(name);
    if (kind === 'drop-database' || orReplace) this.#dropDatabase(existing?.name ?? name);
    const database = databaseAfter(statement, existing, this.#session);
    if (database === undefined) return;
    this.#definitions.setDatabase(database);
    this.#databaseChanges.push({ kind: kind === 'alter-database' ? 'alter' : 'create', database });
  }

  #dropDatabase(name: string): void {
    const { traits } = this.#session;
    for (const table of [...this.#definitions.tables(), ...this.#definitions.unknownTables()]) {
      if (comparedName(table.database, traits) === comparedName(name, traits)) this.#report('drop', table);
    }
    this.#definitions.deleteDatabase(name);
    this.#databaseChanges.push({ kind: 'drop', name });
  }

  #definitionOf(name: TableName): Table | DdlProblem {
    const table = this.#definitions.get(name) ?? this.#inTransit.get(this.#id(name));
    return table ?? new DdlProblem(`no definition of ${qualifiedName(name)} was tracked`);
  }

  #databaseEncoding({ database }: TableName): Encoding {
    const encoding = this.#definitions.getDatabase(database);
    if (!encoding) throw new DdlProblem(`the default character set of database ${database} is not known`);
    return encoding;
  }

  /** The name as the table's definition has it, where the server ignores case. */
  #spelling(written: TableName): TableName {
    const { database, name } = this.#definitions.get(written) ?? written;
    return { database, name };
  }

  #id(name: TableName): string {
    return comparedId(name, this.#session.traits);
  }
}

function named(table: Table, { database, name }: TableName): Table {
  return table.database === database && table.name === name ? table : { ...table, database, name };
}
