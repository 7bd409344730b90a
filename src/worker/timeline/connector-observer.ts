import { SETTINGS_CHECK, TABLE_CHECK } from '../../connector/check-subjects.ts';
import type { WarningCode } from '../../warning-codes.ts';
import { type WarningId, warningKey } from '../../warnings.ts';
import { DUPLICATE_CODE } from '../duplicates.ts';
import type { LocalConnector } from '../local-connector.ts';
import type { WorkerParts } from '../worker-parts.ts';
import { StateChanges } from './state-changes.ts';
import { type Absence, WarningChanges } from './warning-changes.ts';

type Parts = Pick<WorkerParts, 'timeline' | 'statuses' | 'duplicates' | 'storage'>;

const RECHECK_MS = 5000;
const OF_STARTING: readonly string[] = [
  'never-connected',
  'retrying-without-progress',
  'no-progress',
  'waiting-for-replica',
] satisfies WarningCode[];

/** A task that captures has already looked for these. */
function isSettledAtStart({ code, subject }: WarningId): boolean {
  const isChecked = (subject === SETTINGS_CHECK || subject === TABLE_CHECK) && code !== 'binlog-purge-near';
  return isChecked || OF_STARTING.includes(code);
}

/** Watches a connector that this worker owns, and keeps its states and warnings in its timeline. */
export class ConnectorObserver {
  readonly #parts: Parts;
  readonly #name: string;
  readonly #states: StateChanges;
  readonly #warnings: WarningChanges;
  /** The warnings at the last look, if the task has captured ever since. If one of these is gone, it has ended. */
  #seen = new Set<string>();
  #timer: NodeJS.Timeout | undefined;

  constructor(parts: Parts, name: string) {
    this.#parts = parts;
    this.#name = name;
    this.#states = new StateChanges(parts.timeline, name);
    this.#warnings = new WarningChanges(parts.timeline, parts.statuses.notes, name);
  }

  observe(local: LocalConnector): void {
    clearTimeout(this.#timer);
    if (local.tenure !== 'owned') return;
    const { duplicates, storage } = this.#parts;
    const task = local.activeTask;
    const drifts = task?.drifts();
    const current = [
      ...(task?.conditions() ?? []),
      ...(drifts ?? []),
      ...duplicates.of(this.#name),
      ...storage.warnings,
    ];
    const absenceOf = (id: WarningId): Absence => {
      if (id.code === DUPLICATE_CODE)
        return [this.#name, id.subject!].some(duplicates.isPending) ? 'doubtful' : 'ended';
      if (drifts === undefined) return 'unknown';
      return this.#seen.has(warningKey(id)) || isSettledAtStart(id) ? 'ended' : 'doubtful';
    };
    this.#states.observe(local.conditions);
    const isInDoubt = this.#warnings.observe(current, absenceOf);
    this.#seen = new Set(drifts === undefined ? [] : current.map(warningKey));
    if (isInDoubt) this.#timer = setTimeout(() => this.observe(local), RECHECK_MS).unref();
  }

  leave(): void {
    clearTimeout(this.#timer);
    this.#seen.clear();
    this.#states.leave();
  }
}
