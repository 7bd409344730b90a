import type { NamedEffect } from '../../schema/ddl-change.ts';
import type { Table, TableName } from '../../schema/table.ts';
import type { AppliedStatement, StatementContext } from '../statements.ts';
import type { TrackedTables } from '../tracked-tables.ts';
import type { Rows } from './table-rows.ts';

/** Rows of which nothing is known, such as those of a partition that became a table. */
const UNSEEN_ROWS: Rows = { captured: true, none: false, beingRead: false };

/**
 * Tells `TableRows` which names a statement gave rows to, and which it took them from. Call it before the tracked tables
 * take up the statement. `found` holds the definitions that had to be looked for.
 */
export function followRows(
  { tables, settings, source }: StatementContext,
  { effects, outcomes, at }: AppliedStatement,
  found: ReadonlyMap<string, Table>,
): void {
  const { rows } = tables;
  const { origins, vacated } = movesOf(tables, effects);
  // In a swap each name is both, so all are asked before any is told.
  const names = outcomes.map(({ name, exists }) => {
    const id = tables.idOf(name);
    const origin = origins.get(id);
    const arriving = typeof origin === 'object' ? rows.of(origin) : UNSEEN_ROWS;
    return { name, exists, id, origin, arriving, leaving: tables.entry(name) && rows.of(name) };
  });
  for (const { name, exists, id, origin, arriving, leaving } of names) {
    if (!exists || origin === 'created') {
      if (leaving !== undefined) rows.vacate(name, leaving);
      if (exists && settings.captures(name)) rows.create(name, at);
    } else if (!settings.captures(name)) rows.written(name);
    else if (origin === undefined || (typeof origin === 'object' && tables.idOf(origin) === id)) {
      if (leaving === undefined && (found.has(id) || source.inspector?.seesOnlySomeTables)) rows.discover(name);
    } else if (leaving === undefined) rows.renameIn(name, arriving, at);
    else if (vacated.has(id)) rows.swap(name, leaving, arriving, at);
  }
}

type Origin = TableName | 'created' | 'partition';

/** By id: where the table that a statement leaves under a name came from, and the names that a table left. */
function movesOf(
  tables: TrackedTables,
  effects: readonly NamedEffect[],
): { origins: Map<string, Origin>; vacated: Set<string> } {
  const origins = new Map<string, Origin>();
  const vacated = new Set<string>();
  for (const effect of effects) {
    if (effect.kind === 'create') {
      origins.set(tables.idOf(effect.table), effects[0]?.kind === 'alter' ? 'partition' : 'created');
    } else if (effect.kind === 'rename') {
      const from = tables.idOf(effect.from);
      const origin = origins.get(from) ?? effect.from;
      origins.delete(from);
      vacated.add(from);
      origins.set(tables.idOf(effect.table), origin);
    }
  }
  return { origins, vacated };
}
