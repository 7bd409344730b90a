import { buildTable, rebuildTable } from './build-table.ts';
import type { DatabaseChange, DdlChange, DdlOutcome } from './ddl-change.ts';
import { attempt, DdlProblem } from './ddl-problem.ts';
import type { Definitions } from './definitions.ts';
import { type Encoding, resolveEncoding } from './encoding.ts';
import { comparedId, comparedName } from './server-traits.ts';
import type { Session } from './session.ts';
import {
  type AlterTable,
  type CreateTable,
  type DatabaseStatement,
  type Statement,
  TableClauses,
} from './sql/syntax.ts';
import { qualifiedName, type Table, type TableName } from './table.ts';

/** One statement's work on the definitions, and the record of it. */
export class Execution {
  readonly #definitions: Definitions;
  readonly #session: Session;
  readonly #changes: DdlChange[] = [];
  readonly #databaseChanges: DatabaseChange[] = [];
  /** Definitions that one RENAME moves through a name that is not tracked. */
  readonly #inTransit = new Map<string, Table>();

  constructor(definitions: Definitions, session: Session) {
    this.#definitions = definitions;
    this.#session = session;
  }

  run(statement: Statement): DdlOutcome {
    const database = this.#dispatch(statement) ?? this.#session.database;
    const isSchemaDdl = statement.kind !== 'other' && statement.kind !== 'statement-dml';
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
        for (const { from, to } of statement.renames) this.#replace(from, to, this.#definitionOf(from));
        return statement.renames[0]?.from.database;
      case 'drop':
      case 'truncate':
      case 'statement-dml':
        for (const table of statement.tables) this.#report(statement.kind, table);
        return statement.tables[0]?.database;
      default:
        this.#changeDatabase(statement);
        return statement.name;
    }
  }

  #create({ table: name, body, ifNotExists, orReplace, fromQuery }: CreateTable): void {
    const exists = this.#definitions.exists(name);
    if (!this.#definitions.tracks(name) || (exists && ifNotExists)) return;
    if (exists && orReplace) this.#report('drop', name);
    if (body instanceof TableClauses) {
      this.#add(
        name,
        attempt(() => buildTable(name, body, this.#session, () => this.#databaseEncoding(name))),
      );
    } else {
      this.#add(name, body instanceof DdlProblem ? body : this.#definitionOf(body.like));
    }
    if (fromQuery) this.#report('statement-dml', name);
  }

  #alter({ table: name, clauses, problem, renameTo, splitsOff, absorbs, unloggedRows }: AlterTable): void {
    const old = this.#definitionOf(name);
    const altered =
      old instanceof DdlProblem
        ? old
        : (problem ?? attempt(() => rebuildTable(old, clauses, this.#session, () => this.#databaseEncoding(name))));
    this.#replace(name, renameTo ?? this.#spelling(name), altered);
    if (splitsOff) this.#add(splitsOff, altered);
    if (absorbs) this.#report('drop', absorbs);
    for (const table of unloggedRows) this.#report('unlogged-rows', table === name ? (renameTo ?? name) : table);
  }

  #add(name: TableName, definition: Table | DdlProblem): void {
    if (!this.#definitions.tracks(name)) return;
    if (definition instanceof DdlProblem) {
      this.#forget(name, definition);
    } else {
      const table = named(definition, name);
      this.#definitions.set(table);
      this.#changes.push({ kind: 'create', table });
    }
  }

  /** To the catalog's user, a table that moves to a name which is not tracked has been dropped. */
  #replace(from: TableName, to: TableName, definition: Table | DdlProblem): void {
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
      this.#changes.push({ kind: 'alter', previous, table });
    } else {
      this.#report('drop', from);
      this.#inTransit.set(this.#id(to), definition);
    }
  }

  #forget(table: TableName, problem: DdlProblem): void {
    this.#definitions.forget(table);
    this.#changes.push({ kind: 'unknown', table, reason: problem.message });
  }

  #report(kind: 'drop' | 'truncate' | 'unlogged-rows' | 'statement-dml', name: TableName): void {
    const table = this.#spelling(name);
    if (!this.#definitions.tracks(table)) return;
    if (kind === 'drop') this.#definitions.delete(table);
    this.#changes.push({ kind, table });
  }

  #changeDatabase({ kind, name, encoding, ifNotExists, orReplace }: DatabaseStatement): void {
    const { traits, serverEncoding } = this.#session;
    const existing = this.#definitions.getDatabase(name);
    if (kind === 'drop-database' || orReplace) this.#dropDatabase(existing?.name ?? name);
    if (kind === 'drop-database' || (existing && ifNotExists)) return;
    const alters = kind === 'alter-database';
    if (alters && encoding.charset === undefined && encoding.collation === undefined) return;
    const current = (alters ? existing : undefined) ?? serverEncoding;
    const resolved = resolveEncoding(
      encoding,
      traits,
      () => current,
      () => serverEncoding,
    );
    const database = { name: (alters ? existing?.name : undefined) ?? name, ...resolved };
    this.#definitions.setDatabase(database);
    this.#databaseChanges.push({ kind: alters ? 'alter' : 'create', database });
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
