import { TailraceError } from '../errors.ts';
import { qualifiedName, type TableName } from '../schema/table.ts';
import type { SnapshotPlan } from './snapshot/snapshot-plan.ts';
import type { SnapshotRequest } from './state.ts';
import type { TrackedTables } from './tracked-tables.ts';

export const PATTERN_REMEDY = 'Name tables as regular expressions over the whole of database.table.';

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

/** A table's queue is stored in one record, which must stay well below Kafka's limit. */
const MOST_QUEUED_BYTES = 512 * 1024;

/** Runs between source transactions, and gives the tables concerned. A refusal changes nothing. */
export async function obey(order: SnapshotOrder, plan: SnapshotPlan, tables: TrackedTables): Promise<TableName[]> {
  if (order.kind === 'start') return start(order, plan, tables);
  if (order.kind === 'stop') return stopSnapshots(order, plan);
  await plan.setPaused(order.kind === 'pause' && !plan.empty);
  return [...plan.state.snapshots];
}

/** Ends the chosen tables' snapshots, and the requests that wait behind them. */
export async function stopSnapshots(
  { selects, onDemandOnly }: Omit<Extract<SnapshotOrder, { kind: 'stop' }>, 'kind'>,
  plan: SnapshotPlan,
): Promise<TableName[]> {
  const chosen = ({ command }: SnapshotRequest): boolean => !onDemandOnly || command !== undefined;
  const stopped: TableName[] = [];
  for (const snapshot of [...plan.snapshots()].filter(({ stored }) => selects(stored))) {
    if (snapshot.isFirst && !onDemandOnly) snapshot.warnings.stopped();
    if (await plan.endRequests(snapshot.stored, chosen, 'ABORTED')) stopped.push(snapshot.stored);
  }
  return stopped;
}

async function start(
  order: Extract<SnapshotOrder, { kind: 'start' }>,
  plan: SnapshotPlan,
  tables: TrackedTables,
): Promise<TableName[]> {
  const chosen = tables.state.tables.filter((table) => table.captured && order.selects(table));
  if (chosen.length === 0) {
    throw new TailraceError(SNAPSHOT_COMMAND_ERROR, 'no captured table matches.', {
      remedy: PATTERN_REMEDY,
    });
  }
  const requestFor = (table: TableName): SnapshotRequest => ({ command: order.id, where: order.where(table) });
  const full = chosen.find(
    (table) => Buffer.byteLength(JSON.stringify([plan.stored(table)?.queued, requestFor(table)])) > MOST_QUEUED_BYTES,
  );
  if (full !== undefined) {
    throw new TailraceError(
      SNAPSHOT_COMMAND_ERROR,
      `the requests that wait for ${qualifiedName(full)} would take more than ${MOST_QUEUED_BYTES / 1024} KiB.`,
      { remedy: 'Wait for some of them to end, or ask for the rows with one shorter condition.' },
    );
  }
  for (const table of chosen) plan.enqueue(table, requestFor(table));
  await Promise.all(chosen.map((table) => tables.compiled(table)));
  await plan.announce('STARTED', order.id);
  return chosen;
}
