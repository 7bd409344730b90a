import type { Log } from './log.ts';

/** Something that a person should know about a connector. It never holds a password or a row's values. */
export interface Warning {
  /** Stable, in kebab case, and listed in `docs/warnings.md`. */
  readonly code: string;
  readonly message: string;
  readonly remedy: string;
  /** `db.table` */
  readonly table?: string | undefined;
  /** Tells apart the warnings of one code and table: a column's or an option's name, for example. */
  readonly subject?: string | undefined;
  /** When it was first raised, in milliseconds since the epoch. */
  readonly since: number;
}

export type NewWarning = Omit<Warning, 'since'>;
export type WarningId = Pick<Warning, 'code' | 'table' | 'subject'>;

export function warningKey({ code, table, subject }: WarningId): string {
  return JSON.stringify([code, table ?? '', subject ?? '']);
}

/**
 * The warnings that stand for one task. Each is logged once, when it begins. There are two kinds:
 *
 * - A condition holds now, such as a failing heartbeat query. Whoever raises it also clears it.
 * - A drift is something that happened, after which a table's topic may differ from the table, such as skipped rows.
 *   It is committed with the connector's state, and stands until a verification of that table agrees.
 */
export class Warnings {
  readonly #log: Log;
  readonly #onChange: () => void;
  readonly #conditions = new Map<string, Warning>();
  readonly #drifts = new Map<string, Warning>();
  /** For each drift, the value of `#driftCount` when it last happened. */
  readonly #lastDrift = new Map<string, number>();
  #driftCount = 0;
  #storedDrifts: readonly Warning[] = [];

  constructor(log: Log, onChange: () => void = () => {}) {
    this.#log = log;
    this.#onChange = onChange;
  }

  /** The oldest first. */
  list(): Warning[] {
    return [...this.#conditions.values(), ...this.#drifts.values()].sort((a, b) => a.since - b.since);
  }

  /** Raising a condition that stands already updates its words, and keeps its `since`. */
  raise(warning: NewWarning): void {
    const key = warningKey(warning);
    const standing = this.#conditions.get(key);
    if (standing?.message === warning.message && standing.remedy === warning.remedy) return;
    if (standing === undefined) this.#announce(warning);
    this.#conditions.set(key, { ...warning, since: standing?.since ?? Date.now() });
    this.#onChange();
  }

  clear(id: WarningId): void {
    if (this.#conditions.size > 0 && this.#conditions.delete(warningKey(id))) this.#onChange();
  }

  /** Makes `current` the only conditions among those that `scope` selects: the result of a check that was run again. */
  replace(scope: (warning: Warning) => boolean, current: readonly NewWarning[]): void {
    const kept = new Set(current.map(warningKey));
    for (const [key, warning] of this.#conditions) if (scope(warning) && !kept.has(key)) this.clear(warning);
    for (const warning of current) this.raise(warning);
  }

  /** The first drift of a code and table gives the words, since that is where the topic began to differ. */
  markDrift(warning: NewWarning & { readonly table: string }): void {
    const key = warningKey(warning);
    this.#lastDrift.set(key, ++this.#driftCount);
    if (this.#drifts.has(key)) return;
    this.#announce(warning);
    this.#drifts.set(key, { ...warning, since: Date.now() });
    this.#driftsChanged();
  }

  /** Call it when a verification of the table begins, and its result if that agrees. A drift in between stays. */
  beginVerification(table: string): () => void {
    const begunAt = this.#driftCount;
    return () => {
      const before = this.#drifts.size;
      for (const [key, drift] of this.#drifts) {
        if (drift.table === table && (this.#lastDrift.get(key) ?? 0) <= begunAt) this.#drifts.delete(key);
      }
      if (this.#drifts.size < before) this.#driftsChanged();
    };
  }

  /** The same array until a drift begins or ends. */
  get drifts(): readonly Warning[] {
    return this.#storedDrifts;
  }

  /** Goes back to what was committed. A drift after that happens again when its event is read again. */
  restoreDrifts(stored: readonly Warning[]): void {
    this.#drifts.clear();
    for (const drift of stored) this.#drifts.set(warningKey(drift), drift);
    this.#driftsChanged();
  }

  #driftsChanged(): void {
    this.#storedDrifts = [...this.#drifts.values()];
    this.#onChange();
  }

  #announce({ code, message, remedy, table }: NewWarning): void {
    this.#log.warn(`${message} ${remedy}`.trim(), { code, table });
  }
}
