import type { Log } from './log.ts';
import type { WarningCode } from './warning-codes.ts';

/** Something that a person should know about a connector. It never holds a password or a row's values. */
export interface Warning {
  /** A `WarningCode`, of this release or of the one that stored the warning. */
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

export type NewWarning = Omit<Warning, 'code' | 'since'> & { readonly code: WarningCode };
export type WarningId = Pick<Warning, 'code' | 'table' | 'subject'>;

export function warningKey({ code, table, subject }: WarningId): string {
  return JSON.stringify([code, table ?? '', subject ?? '']);
}

/** Stands in a drift's remedy for the command that compares the connector's topics with their tables, and mends them. */
export const REPAIR_COMMAND = 'tailrace verify NAME --repair';

/** A connector's name, as it must be typed in a command. */
export function shellWord(name: string): string {
  return /^[\w.-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
}

/** The drift, with its connector's name in the remedy's command. */
export function addressed<Drift extends NewWarning>(drift: Drift, connector: string): Drift {
  const word = shellWord(connector);
  return { ...drift, remedy: drift.remedy.replace(REPAIR_COMMAND, () => `tailrace verify ${word} --repair`) };
}

/** How long a condition that an earlier attempt knew of keeps its `since`, should it be raised again. */
const REMEMBERED_MS = 60_000;
/** With thousands of tables, one cause must not fill the log. */
const LOGGED_OF_A_CODE_A_MINUTE = 20;

/**
 * The warnings that stand for one task. Each is logged once, when it begins. There are two kinds:
 *
 * - A condition holds now, such as a failing heartbeat query. Whoever raises it also clears it.
 * - A drift is something that happened, after which a table's topic may differ from the table, such as skipped rows.
 *   It is committed with the connector's state, and stands until a verification of that table agrees.
 */
export class Warnings {
  readonly #log: Log;
  readonly #connector: string;
  readonly #onChange: () => void;
  readonly #conditions = new Map<string, Warning>();
  readonly #drifts = new Map<string, Warning>();
  /** For each drift, the value of `#driftCount` when it last happened. */
  readonly #lastDrift = new Map<string, number>();
  /** The same for each table. */
  readonly #lastDriftOfTable = new Map<string, number>();
  #driftCount = 0;
  #storedDrifts: readonly Warning[] | undefined;
  /** The conditions that the present attempt has not raised. */
  #unconfirmed = new Set<string>();
  /** The `since` of conditions that may well hold, but that nothing has raised again yet. */
  readonly #remembered = new Map<string, number>();
  #rememberedUntil = Number.POSITIVE_INFINITY;
  readonly #logged = new Map<string, { minute: number; count: number }>();

  constructor(log: Log, onChange: () => void = () => {}, connector = 'NAME') {
    this.#connector = connector;
    this.#log = log;
    this.#onChange = onChange;
  }

  /** The oldest first. */
  list(): Warning[] {
    return [...this.#conditions.values(), ...this.#drifts.values()].sort((a, b) => a.since - b.since);
  }

  get conditions(): Warning[] {
    return [...this.#conditions.values()];
  }

  /** Raising a condition that stands already updates its words, and keeps its `since`. */
  raise(warning: NewWarning): void {
    const key = warningKey(warning);
    const standing = this.#conditions.get(key);
    this.#unconfirmed.delete(key);
    if (standing?.message === warning.message && standing.remedy === warning.remedy) return;
    if (standing === undefined) this.#announce(warning);
    this.#conditions.set(key, { ...warning, since: standing?.since ?? this.#beginningOf(key) });
    this.#onChange();
  }

  clear(id: WarningId): void {
    if (this.#conditions.size === 0 && this.#remembered.size === 0) return;
    const key = warningKey(id);
    this.#remembered.delete(key);
    if (this.#conditions.delete(key)) this.#onChange();
  }

  /** Makes `current` the only conditions among those that `scope` selects: the result of a check that was run again. */
  replace(scope: (warning: Warning) => boolean, current: readonly NewWarning[]): void {
    const kept = new Set(current.map(warningKey));
    for (const [key, warning] of this.#conditions) if (scope(warning) && !kept.has(key)) this.clear(warning);
    for (const warning of current) this.raise(warning);
  }

  /** Conditions that stood when the task last ran. Those that are raised again go on from their `since`. */
  remember(earlier: readonly (WarningId & Pick<Warning, 'since'>)[]): void {
    for (const warning of earlier) this.#remembered.set(warningKey(warning), warning.since);
  }

  /**
   * Call it when an attempt begins, and its result once that attempt captures. That ends the conditions in `scope` that
   * only earlier attempts have raised, since the code that would have cleared them is gone.
   */
  beginAttempt(scope: (warning: Warning) => boolean): () => void {
    this.#unconfirmed = new Set(this.conditions.filter(scope).map(warningKey));
    return () => {
      if (performance.now() > this.#rememberedUntil) this.#remembered.clear();
      this.#rememberedUntil = performance.now() + REMEMBERED_MS;
      const ended = [...this.#unconfirmed].flatMap((key) => this.#conditions.get(key) ?? []);
      for (const warning of ended) this.clear(warning);
      this.remember(ended);
    };
  }

  /** The first drift of a code and table gives the words, since that is where the topic began to differ. */
  markDrift(warning: NewWarning & { readonly table: string }): void {
    const key = warningKey(warning);
    this.#lastDrift.set(key, ++this.#driftCount);
    this.#lastDriftOfTable.set(warning.table, this.#driftCount);
    if (this.#drifts.has(key)) return;
    const drift = addressed(warning, this.#connector);
    this.#announce(drift);
    this.#drifts.set(key, { ...drift, since: Date.now() });
    this.#driftsChanged();
  }

  /**
   * Call it when a verification of the table begins, and its result if that agrees. A drift in between stays,
   * and so does one that `lasts`, whose cause the verification cannot see.
   */
  beginVerification(table: string, lasts: (drift: Warning) => boolean = () => false): () => void {
    const begunAt = this.#driftCount;
    return () => {
      const before = this.#drifts.size;
      for (const [key, drift] of this.#drifts) {
        if (drift.table === table && !lasts(drift) && (this.#lastDrift.get(key) ?? 0) <= begunAt)
          this.#drifts.delete(key);
      }
      if (this.#drifts.size < before) this.#driftsChanged();
    };
  }

  /** A number that rises whenever the table drifts, also in a way in which it has drifted already. */
  driftCountOf(table: string): number {
    return this.#lastDriftOfTable.get(table) ?? 0;
  }

  /** The same array until a drift begins or ends. */
  get drifts(): readonly Warning[] {
    this.#storedDrifts ??= [...this.#drifts.values()];
    return this.#storedDrifts;
  }

  /** Goes back to what was committed. A drift after that happens again when its event is read again. */
  restoreDrifts(stored: readonly Warning[]): void {
    this.#drifts.clear();
    for (const drift of stored) this.#drifts.set(warningKey(drift), drift);
    this.#driftsChanged();
  }

  #driftsChanged(): void {
    this.#storedDrifts = undefined;
    this.#onChange();
  }

  #beginningOf(key: string): number {
    if (performance.now() > this.#rememberedUntil) this.#remembered.clear();
    return this.#remembered.get(key) ?? Date.now();
  }

  #announce({ code, message, remedy, table }: NewWarning): void {
    const minute = Math.floor(performance.now() / 60_000);
    const logged = this.#logged.get(code);
    const count = logged?.minute === minute ? logged.count + 1 : 1;
    this.#logged.set(code, { minute, count });
    if (count <= LOGGED_OF_A_CODE_A_MINUTE) this.#log.warn(`${message} ${remedy}`.trim(), { code, table });
  }
}
