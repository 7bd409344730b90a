import { Catalog } from '../../schema/catalog.ts';
import type { LoggedStatement, NamedEffect } from '../../schema/ddl-change.ts';
import type { Table, TableName } from '../../schema/table.ts';

const MOST_TABLES = 1000;

/** The names of the tables that an effect reads or changes. */
export function namesIn(effect: NamedEffect): TableName[] {
  if ('database' in effect) return [];
  const source = effect.kind === 'rename' ? effect.from : effect.kind === 'create' ? effect.like : undefined;
  return source === undefined ? [effect.table] : [source, effect.table];
}

/**
 * Definitions in databases that are not captured, as far as the stream has shown them: an archive that a captured table
 * was renamed to, for example. Only the latest are kept, and only in memory. `traceDefinition` finds the others.
 */
export class ForeignTables {
  readonly #tracked: Catalog;
  readonly #foreign: Catalog;

  constructor(tracked: Catalog) {
    this.#tracked = tracked;
    this.#foreign = new Catalog({ traits: tracked.traits });
  }

  get(name: TableName): Table | undefined {
    return this.#foreign.get(name);
  }

  /** Call it before the tracked catalog follows the statement. Gives the tracked tables that the statement names, as it leaves them. */
  follow(statement: LoggedStatement, effects: readonly NamedEffect[]): Table[] {
    const foreign = this.#foreign;
    const names = effects.flatMap(namesIn);
    const tracked = names.filter((name) => this.#tracked.tracks(name));
    if (names.length > 0 && (tracked.length === names.length || effects[0]?.kind === 'statement-dml')) return [];
    for (const name of tracked) {
      const definition = this.#tracked.get(name);
      if (definition !== undefined) foreign.set(definition);
    }
    // Any table that we know nothing of may exist, so CREATE TABLE IF NOT EXISTS tells nothing about it.
    for (const name of names) if (!foreign.exists(name) && this.#mayExist(name, effects)) foreign.forget(name);
    foreign.apply(statement);
    const results = tracked.flatMap((name) => foreign.get(name) ?? []);
    for (const name of [...tracked, ...foreign.unknownTables()]) foreign.delete(name);
    for (const { name } of foreign.databases()) foreign.deleteDatabase(name);
    for (const oldest of foreign.tables().slice(0, -MOST_TABLES)) foreign.delete(oldest);
    return results;
  }

  #mayExist(name: TableName, effects: readonly NamedEffect[]): boolean {
    if (this.#tracked.tracks(name)) return this.#tracked.exists(name);
    return !effects.some((effect) => effect.kind === 'rename' && effect.table === name);
  }
}
