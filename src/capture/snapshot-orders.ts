import { TailraceError } from '../errors.ts';
import { qualifiedName, type TableName } from '../schema/table.ts';
import type { SnapshotPlan } from './snapshot/snapshot-plan.ts';
import type { TrackedTables } from './tracked-tables.ts';

/** A snapshot on demand, or an order to the running ones. */
export type SnapshotOrder =
  | {
      readonly kind: 'start';
      readonly id: string;
      selects(table: TableName): boolean;
      where(table: TableName): string | undefined;
    }
  | { readonly kind: 'stop'; readonly onDemandOnly?: boolean | undefined; selects(table: TableName): boolean }
  | { readonly kind: 'pause' | 'resume' };

export const SNAPSHOT_COMMAND_ERROR = 'SnapshotCommandError';

/** Runs between source transactions, and gives the tables concerned. A refusal changes nothing. */
export async function obey(order: SnapshotOrder, plan: SnapshotPlan, tables: TrackedTables): Promise<TableName[]> {
  const unfinished = plan.state.snapshots;
  if (order.kind === 'start') return start(order, plan, tables);
  if (order.kind === 'stop') {
    const stopped = unfinished.filter(
      (table) => order.selects(table) && !(order.onDemandOnly && table.command === undefined),
    );
    for (const table of stopped) await plan.remove(table, 'ABORTED');
    return stopped;
  }
  await plan.setPaused(order.kind === 'pause' && !plan.empty);
  return [...unfinished];
}

async function start(
  order: Extract<SnapshotOrder, { kind: 'start' }>,
  plan: SnapshotPlan,
  tables: TrackedTables,
): Promise<TableName[]> {
  const chosen = tables.state.tables.filter((table) => table.captured && order.selects(table));
  if (chosen.length === 0) {
    throw new TailraceError(SNAPSHOT_COMMAND_ERROR, 'no captured table matches.', {
      remedy: 'Name tables as regular expressions over the whole of database.table.',
    });
  }
  // A filter would cut short a snapshot that owes every row.
  const owing = chosen.find((table) => order.where(table) !== undefined && owesAllRows(plan, table));
  if (owing !== undefined) {
    throw new TailraceError(
      SNAPSHOT_COMMAND_ERROR,
      `${qualifiedName(owing)} is being read whole, so it cannot be filtered now.`,
      {
        remedy: 'Wait for its snapshot to end, or stop that first.',
      },
    );
  }
  for (const table of chosen) {
    const { database, name } = table;
    // An unfinished first snapshot starts again as what it was, which no stop signal can end.
    const running = plan.stored(table);
    const command = running !== undefined && running.command === undefined ? undefined : order.id;
    plan.add({ database, name, command, where: order.where(table), published: true, done: [] });
  }
  await Promise.all(chosen.map((table) => tables.compiled(table)));
  await plan.announce('STARTED', order.id);
  return chosen;
}

function owesAllRows(plan: SnapshotPlan, table: TableName): boolean {
  const stored = plan.stored(table);
  return stored !== undefined && stored.where === undefined;
}
