import { setTimeout as delay } from 'node:timers/promises';
import { describeError } from '../../errors.ts';
import { qualifiedName } from '../../schema/table.ts';
import { addressed, type NewWarning, REPAIR_COMMAND, type Warning } from '../../warnings.ts';
import type { RunningTask } from '../running-task.ts';
import { rowsVerdict, type Verification } from './report.ts';
import { type CheckOutcome, nextTable, type TableStanding } from './schedule.ts';
import { capturedTablesOf, type Verifications } from './verifications.ts';

const POLL_MS = 500;
/** DDL, a lost connection or a new drift can spoil any check. That is no news until it has happened this often in a row. */
const PASSING_SETBACKS = 3;

export const isFromReconciler = ({ code }: Warning): boolean => code === 'reconcile-stuck';

interface Outcome extends CheckOutcome {
  /** Why the table was not put right, once that is worth a warning. */
  readonly trouble: string | undefined;
}

/**
 * Verifies and repairs tables without being asked, as `reconcile.mode` and `reconcile.interval.ms` say. It stores
 * nothing of its own. The stored drifts and verdicts tell a task that starts again what is left to do, and a repair that
 * was cut short finds only the differences that it had not yet committed.
 */
export class Reconciler {
  readonly #verifications: Verifications;
  readonly #connector: string;
  /** By `db.table`. It outlasts attempts, so that a check which ends its attempt is not tried again at once. */
  readonly #outcomes = new Map<string, Outcome>();

  constructor(verifications: Verifications, connector: string) {
    this.#verifications = verifications;
    this.#connector = connector;
  }

  /** Runs until the attempt ends. */
  async follow(task: RunningTask): Promise<void> {
    const settings = task.config.task.reconcile;
    const { signal } = task.capture.sequencer;
    if (settings.mode !== 'repair' && settings.intervalMs === 0) return;
    while (!signal.aborted) {
      const hasWork = settings.intervalMs > 0 || task.warnings.drifts.length > 0 || this.#outcomes.size > 0;
      const standings = hasWork ? standingsOf(task) : [];
      this.#warn(task, standings);
      // Snapshots go first.
      const isFree = task.capture.plan.empty && !this.#verifications.isBusy;
      const table = isFree ? nextTable(settings, standings, this.#outcomes, Date.now()) : undefined;
      if (table !== undefined) await this.#check(task, table);
      else await delay(POLL_MS, undefined, { signal }).catch(() => {});
    }
  }

  async #check(task: RunningTask, table: string): Promise<void> {
    const repair = task.config.task.reconcile.mode === 'repair';
    const begun = performance.now();
    const verification = await this.#verifications
      .runUnattended(task, table, repair)
      .catch((error: unknown) => ({ state: 'failed' as const, error: describeError(error), tables: [] }));
    if (verification === undefined || verification.state === 'cancelled') return;
    const { verdict } = verification.tables[0] ?? {};
    const isDone =
      verdict !== undefined && !(repair && task.warnings.drifts.some((it) => it.table === table && isToRepair(it)));
    const setbacks = isDone ? 0 : (this.#outcomes.get(table)?.setbacks ?? 0) + 1;
    this.#outcomes.set(table, {
      endedAt: Date.now(),
      durationMs: performance.now() - begun,
      verdict,
      driftCount: task.warnings.driftCountOf(table),
      setbacks,
      trouble: setbacks < PASSING_SETBACKS ? undefined : troubleOf(verification, task.capture.sequencer.signal.aborted),
    });
  }

  #warn({ warnings }: RunningTask, standings: readonly TableStanding[]): void {
    const byTable = new Map(standings.map((standing) => [standing.table, standing]));
    const stuck: NewWarning[] = [];
    for (const [table, { trouble, verdict, endedAt, durationMs, setbacks }] of this.#outcomes) {
      const standing = byTable.get(table);
      const isVerifiedSince = (standing?.verifiedAt ?? 0) > endedAt;
      const isSettled = standing?.driftedAt === undefined && (verdict !== undefined || isVerifiedSince);
      const hasRested = Date.now() > endedAt + Math.max(durationMs, 2 * POLL_MS);
      if (standing === undefined || (isSettled && (hasRested || setbacks > 0))) this.#outcomes.delete(table);
      else if (trouble !== undefined) stuck.push(addressed(reconcileStuck(table, trouble), this.#connector));
    }
    warnings.replace(isFromReconciler, stuck);
  }
}

/** Only a person can deal with doubled records. */
function isToRepair({ code }: Warning): boolean {
  return code !== 'records-doubled';
}

function standingsOf(task: RunningTask): TableStanding[] {
  const { warnings, verdicts } = task;
  const driftedAt = new Map<string | undefined, number>();
  for (const { table, since } of warnings.drifts.filter(isToRepair)) {
    driftedAt.set(table, Math.min(since, driftedAt.get(table) ?? since));
  }
  return capturedTablesOf(task)
    .map(qualifiedName)
    .map((table) => ({
      table,
      driftedAt: driftedAt.get(table),
      driftCount: warnings.driftCountOf(table),
      verifiedAt: verdicts.of(table)?.at,
    }));
}

function troubleOf(
  { error, tables: [report] }: Pick<Verification, 'error' | 'tables'>,
  wasInterrupted: boolean,
): string | undefined {
  if (report?.verdict === undefined) {
    return wasInterrupted ? 'the task has lost a connection or started again during each try.' : error;
  }
  if (report.reason !== undefined) return report.reason;
  if (rowsVerdict(report) === 'differ') return 'some of the rows that differ could not be published.';
  return 'it drifts again during each repair, or the cause of its drift still stands.';
}

function reconcileStuck(table: string, trouble: string): NewWarning {
  return {
    code: 'reconcile-stuck',
    table,
    message: `The task has not been able to reconcile ${table} with its topic: ${trouble}`,
    remedy: `Remove the cause, and see the table's other warnings. The task tries again less and less often; to try now, run "${REPAIR_COMMAND}".`,
  };
}
