import type { StateStore } from '../storage/state-store.ts';
import { type StoredVerdict, type TableReport, tableVerdict } from './report.ts';

/** Each captured table's last verdict. A change is committed with the task's next state. */
export class Verdicts {
  readonly #states: Pick<StateStore, 'verdicts'>;

  constructor(states: Pick<StateStore, 'verdicts'>) {
    this.#states = states;
  }

  get all(): StoredVerdict[] {
    return [...this.#states.verdicts.values()];
  }

  /** `table` is `db.table`. */
  of(table: string): StoredVerdict | undefined {
    return this.#states.verdicts.get(table);
  }

  record(report: TableReport, acceptedAt: number | undefined): void {
    const { table, reason, rowsRead: rows, missing, extra, differing, repaired, doubled } = report;
    const counts = { rows, missing, extra, differing, repaired, doubled };
    const stored = { table, verdict: tableVerdict(report), at: Date.now(), reason, ...counts, acceptedAt };
    this.#states.verdicts = new Map(this.#states.verdicts).set(table, stored);
  }

  /** Forgets the tables that were dropped, renamed or taken out of the config. */
  keepOnly(tables: () => readonly string[]): void {
    const { verdicts } = this.#states;
    if (verdicts.size === 0) return;
    const wanted = new Set(tables());
    const kept = new Map([...verdicts].filter(([table]) => wanted.has(table)));
    if (kept.size < verdicts.size) this.#states.verdicts = kept;
  }
}
