import { TailraceError } from '../../errors.ts';
import type { Table, TableName } from '../../schema/table.ts';
import type { AppliedStatement, StatementContext } from '../statements.ts';
import { settled } from './difference.ts';
import { namesIn } from './foreign-tables.ts';
import { traceDefinition } from './trace-definition.ts';

/**
 * The definitions that a statement has left unknown or in doubt, by table id, as far as they can be found. `imported` are those that
 * it took from other databases. Only a captured table is worth a question to the server.
 */
export async function missingDefinitions(
  context: StatementContext,
  applied: AppliedStatement,
  imported: readonly Table[],
): Promise<Map<string, Table>> {
  const { tables, settings } = context;
  const found = new Map<string, Table>();
  for (const { name, exists } of applied.outcomes) {
    if (!exists) continue;
    const id = tables.idOf(name);
    const tracked = tables.catalog.get(name);
    if (tracked !== undefined) {
      const inDoubt = applied.changes.some((change) => 'doubt' in change && tables.idOf(change.table) === id);
      const live =
        inDoubt && settings.captures(name) && (await tables.lookUp(name, applied.end).catch(unlessRetriable));
      if (live) found.set(id, settled(tracked, live));
      continue;
    }
    const known = imported.find((table) => tables.idOf(table) === id);
    const definition = settings.captures(name)
      ? ((await tables.lookUp(name, applied.end)) ?? known ?? (await trace(context, applied, name)))
      : known;
    if (definition !== undefined) found.set(id, definition);
  }
  return found;
}

/** For a table that took its definition, by LIKE or RENAME, from one that was not tracked. */
async function trace(
  { tables, source, awaitScan }: StatementContext,
  { statement, effects, end }: AppliedStatement,
  name: TableName,
): Promise<Table | undefined> {
  const { catalog } = tables;
  const { inspector } = source;
  const isUntracked = (table: TableName): boolean => {
    const entry = tables.entry(table);
    return !catalog.tracks(table) || (entry !== undefined && entry.definition === undefined);
  };
  const takesUntracked = effects.map(namesIn).some(([from, to]) => to !== undefined && isUntracked(from!));
  if (inspector === undefined || !takesUntracked) return undefined;
  const known = async (other: TableName): Promise<Table | undefined> =>
    catalog.get(other) ?? (await source.definitionAt(other, end).catch(unlessRetriable)) ?? tables.foreign.get(other);
  return awaitScan(traceDefinition({ inspector, traits: catalog.traits, position: end, known }, name, statement));
}

/** Where there is another way, it does no harm that the user has no grant on a table. */
function unlessRetriable(error: unknown): undefined {
  if (error instanceof TailraceError && error.recovery === 'fail') return undefined;
  throw error;
}
