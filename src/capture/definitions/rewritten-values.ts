import { NO_ROUTE } from '../../format/record-format.ts';
import type { DdlChange } from '../../schema/ddl-change.ts';
import { returnedColumns } from '../redefined-columns.ts';
import type { StatementContext } from '../statements.ts';
import { valuesRewritten } from './drifts.ts';

/**
 * Marks a drift if an ALTER may have changed values that the table's records hold. Call it before the tracked tables
 * take up the statement.
 */
export async function markRewrittenValues(
  { tables, plan, format, warnings }: StatementContext,
  change: DdlChange,
  at: string,
): Promise<void> {
  // Under a new name the table is read again, or has a drift of its own.
  if (change.kind !== 'alter' || tables.idOf(change.previous) !== tables.idOf(change.table)) return;
  const { table, rewritten = [] } = change;
  const suspects = new Set([...rewritten, ...returnedColumns(tables.entry(table), table)]);
  if (suspects.size === 0 || tables.rows.of(table).none || plan.dropsAllChanges(table)) return;
  const { outbox, route } = format.describe(table);
  if (outbox || route === NO_ROUTE) return;
  const isPublished = format.neededColumns(table);
  const columns = table.columns
    .map(({ name }) => name)
    .filter((name, index) => suspects.has(name) && isPublished[index]);
  if (columns.length > 0 && (await tables.routes.mayHaveRecords(table)))
    warnings.markDrift(valuesRewritten(table, at, columns));
}
