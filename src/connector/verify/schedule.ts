import type { ReconcileSettings } from '../../config/task-settings.ts';
import type { Verdict } from './report.ts';

const SHORTEST_REST_MS = 1000;
/** For a table whose next check may well go better: the last was interrupted, or the table has drifted since. */
const LONGEST_REST_MS = 60_000;
/** For a table that the last check could not put right, and to which nothing has happened since. */
const LONGEST_IDLE_REST_MS = 3_600_000;
/** Checks that keep failing end up taking no more than this share of the time, however large the table is. */
const LEAST_SHARE = 0.1;
const MOST_DOUBLINGS = 20;

/** What decides when a table is checked. Times are in milliseconds since the epoch. */
export interface TableStanding {
  /** `db.table` */
  readonly table: string;
  /** When its oldest drift that a repair could end began. */
  readonly driftedAt: number | undefined;
  /** Rises whenever it drifts. */
  readonly driftCount: number;
  readonly verifiedAt: number | undefined;
}

/** How a table's last unattended check ended. */
export interface CheckOutcome {
  readonly endedAt: number;
  readonly durationMs: number;
  /** Undefined if the check did not reach its end. */
  readonly verdict: Verdict | undefined;
  /** The table's `driftCount` at the end. */
  readonly driftCount: number;
  /** How many checks in a row have failed, or have left a drift that they were meant to end. */
  readonly setbacks: number;
}

/**
 * The table to check now. Drifted tables go first under `repair`, and otherwise the one that has waited longest.
 * After each check a table rests for at least as long as that took, and twice as long after each setback, so a table
 * that keeps drifting is not read without pause and leaves room for the others.
 */
export function nextTable(
  { mode, intervalMs }: ReconcileSettings,
  tables: readonly TableStanding[],
  outcomes: ReadonlyMap<string, CheckOutcome>,
  now: number,
): string | undefined {
  const rested = tables.filter((standing) => now >= restsUntil(standing, outcomes.get(standing.table)));
  const drifted = mode === 'repair' ? rested.filter(({ driftedAt }) => driftedAt !== undefined) : [];
  const due = rested.filter(({ verifiedAt }) => intervalMs > 0 && now - (verifiedAt ?? 0) >= intervalMs);
  const waitingSince = ({ table, driftedAt, verifiedAt }: TableStanding): number =>
    Math.max(outcomes.get(table)?.endedAt ?? 0, (drifted.length > 0 ? driftedAt : verifiedAt) ?? 0);
  let first: TableStanding | undefined;
  for (const standing of drifted.length > 0 ? drifted : due) {
    if (first === undefined || waitingSince(standing) < waitingSince(first)) first = standing;
  }
  return first?.table;
}

function restsUntil({ driftCount, driftedAt }: TableStanding, last: CheckOutcome | undefined): number {
  if (last === undefined) return 0;
  const { endedAt, durationMs, verdict } = last;
  const wasPutRight = verdict !== undefined && driftedAt === undefined;
  const doubled =
    Math.max(durationMs, SHORTEST_REST_MS) * 2 ** Math.min(wasPutRight ? 0 : last.setbacks, MOST_DOUBLINGS);
  const isSettled = (verdict === 'differ' || verdict === 'unjudged') && driftCount === last.driftCount;
  const longest = Math.max(isSettled ? LONGEST_IDLE_REST_MS : LONGEST_REST_MS, durationMs / LEAST_SHARE);
  return endedAt + Math.min(doubled, longest);
}
