import type { BinlogPosition, StatementEvent } from '../../mysql/binlog/transaction.ts';
import { Catalog } from '../../schema/catalog.ts';
import type { Database, NamedEffect } from '../../schema/ddl-change.ts';
import { comparedId, comparedName, type ServerTraits } from '../../schema/server-traits.ts';
import type { Table, TableName } from '../../schema/table.ts';
import { tablesNamed } from '../../schema/tables-named.ts';
import type { Inspector } from './inspector.ts';

export interface TraceContext {
  readonly inspector: Inspector;
  readonly traits: ServerTraits;
  /** The end of the statement at which the trace begins. */
  readonly position: BinlogPosition;
  /** Another table's definition at that position, if it can be had without a trace. */
  known(name: TableName): Promise<Table | undefined>;
}

/** A statement that went into the definition, and what it built on that no earlier step gives. */
interface Step {
  readonly statement: StatementEvent;
  readonly tables: Table[];
  readonly databases: Database[];
}

/**
 * The definition that `statement` left a table with. It walks back through the binlog, along LIKE and RENAME, to a
 * CREATE TABLE or to a table that is known, and follows that DDL forwards. This costs a scan when it is needed, where
 * tracking every database would cost state and start-up time on every server.
 */
export async function traceDefinition(
  context: TraceContext,
  table: TableName,
  statement: StatementEvent,
): Promise<Table | undefined> {
  const trace = new Trace(context, table);
  await trace.stepBack(statement);
  if (trace.complete) return trace.replay();
  for await (const earlier of context.inspector.ddlBefore(context.position)) {
    await trace.stepBack(earlier);
    if (trace.complete) return trace.replay();
  }
  return undefined;
}

class Trace {
  readonly #context: TraceContext;
  readonly #table: TableName;
  /** The latest first. */
  readonly #steps: Step[] = [];
  /** The tables and databases whose definitions, before the earliest step, are still to be found. */
  readonly #wantedTables = new Map<string, TableName>();
  readonly #wantedDatabases = new Set<string>();
  /** The tables and databases that the DDL walked so far has changed. */
  readonly #changed = new Set<string>();

  constructor(context: TraceContext, table: TableName) {
    this.#context = context;
    this.#table = table;
    this.#want(table);
  }

  get complete(): boolean {
    return this.#wantedTables.size === 0 && this.#wantedDatabases.size === 0;
  }

  async stepBack(statement: StatementEvent): Promise<void> {
    const step: Step = { statement, tables: [], databases: [] };
    let matters = false;
    for (const effect of tablesNamed(statement, this.#context.traits).reverse()) {
      if ('database' in effect ? this.#undoDatabase(effect, statement) : await this.#undo(effect, step)) matters = true;
    }
    if (matters) this.#steps.push(step);
  }

  replay(): Table | undefined {
    const catalog = new Catalog({ traits: this.#context.traits });
    for (const { statement, tables, databases } of this.#steps.toReversed()) {
      for (const database of databases) catalog.setDatabase(database);
      for (const table of tables) catalog.set(table);
      catalog.apply(statement);
    }
    return catalog.get(this.#table);
  }

  /** Whether the effect bears on a wanted table. */
  async #undo(effect: Extract<NamedEffect, { table: TableName }>, step: Step): Promise<boolean> {
    const id = this.#idOf(effect.table);
    const wanted = this.#wantedTables.has(id);
    switch (effect.kind) {
      case 'rename': {
        this.#changed.add(id).add(this.#idOf(effect.from));
        const vacated = this.#wantedTables.delete(this.#idOf(effect.from));
        this.#wantedTables.delete(id);
        if (wanted) this.#want(effect.from);
        return wanted || vacated;
      }
      case 'create':
        this.#changed.add(id);
        if (!wanted) return false;
        // With IF NOT EXISTS the table may be older, and only an earlier statement can tell.
        if (!effect.ifNotExists) this.#wantedTables.delete(id);
        await (effect.like ? this.#needTable(effect.like, step) : this.#needDatabase(effect.table.database, step));
        return true;
      case 'drop':
        this.#changed.add(id);
        return this.#wantedTables.delete(id);
      case 'alter':
        this.#changed.add(id);
        return wanted;
      default:
        return false;
    }
  }

  #undoDatabase({ kind, database }: Extract<NamedEffect, { database: string }>, { sql }: StatementEvent): boolean {
    const name = this.#nameOf(database);
    let matters = this.#wantedDatabases.has(name);
    if (kind !== 'create-database') this.#changed.add(name);
    if (kind === 'alter-database' || (kind === 'create-database' && /\bIF\s+NOT\s+EXISTS\b/i.test(sql))) return matters;
    this.#wantedDatabases.delete(name);
    for (const [id, table] of this.#wantedTables) {
      if (this.#nameOf(table.database) === name) matters = this.#wantedTables.delete(id);
    }
    return matters;
  }

  async #needTable(name: TableName, step: Step): Promise<void> {
    const changed = this.#changed.has(this.#idOf(name)) || this.#changed.has(this.#nameOf(name.database));
    const known = changed ? undefined : await this.#context.known(name);
    if (known === undefined) this.#want(name);
    else step.tables.push(known);
  }

  async #needDatabase(name: string, step: Step): Promise<void> {
    const { inspector, position } = this.#context;
    const known = this.#changed.has(this.#nameOf(name)) ? undefined : await inspector.databaseAt(name, position);
    if (known === undefined) this.#wantedDatabases.add(this.#nameOf(name));
    else step.databases.push(known);
  }

  #want(name: TableName): void {
    this.#wantedTables.set(this.#idOf(name), name);
  }

  #idOf(name: TableName): string {
    return comparedId(name, this.#context.traits);
  }

  #nameOf(database: string): string {
    return comparedName(database, this.#context.traits);
  }
}
