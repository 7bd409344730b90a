import { useEffect, useState } from 'preact/hooks';
import type { Progress, Sample, TaskProgress, Warning } from '../rest/answers.ts';
import { api } from '../rest/api.ts';

interface Counters {
  readonly at: number;
  readonly reads: number;
  readonly changes: number;
  readonly rowsRead: ReadonlyMap<string, number>;
}

const HISTORY_MS = 5 * 60_000;
/** Rows come a chunk at a time, so a rate over one poll would only flicker. */
const RATE_MS = 3000;
const PACE_MS = 20_000;

function countersOf({ traffic, capture }: TaskProgress, at: number): Counters {
  const sum = (isRead: boolean) =>
    traffic.reduce((total, { operation, rows }) => total + ((operation === 'r') === isRead ? rows : 0), 0);
  const reading = capture?.tables.filter(({ state }) => state === 'reading') ?? [];
  return { at, reads: sum(true), changes: sum(false), rowsRead: new Map(reading.map((it) => [it.table, it.rowsRead])) };
}

/** Rates, worked out from a connector's counters while this tab watches it. The worker's samples fill in the time before. */
class History {
  samples: readonly Sample[] = [];
  warnings: readonly Warning[] = [];
  /** As of the last poll. */
  lagMs: number | undefined;
  #counters: Counters[] = [];

  /** Undefined until two polls have been seen. */
  get current(): Sample | undefined {
    return this.#counters.length > 1 ? this.samples.at(-1) : undefined;
  }

  note({ progress, health }: Progress, at: number): void {
    const lagMs = health?.lagMs;
    this.lagMs = lagMs;
    if (!progress) {
      this.#counters = [];
      if (lagMs !== undefined) this.#add({ at, reads: 0, changes: 0, lagMs });
      return;
    }
    const now = countersOf(progress, at);
    // A task that starts again counts from zero.
    const earlier = this.#counters.filter(
      (then) => at - then.at < PACE_MS && then.at < at && then.reads <= now.reads && then.changes <= now.changes,
    );
    this.#counters = [...earlier, now];
    const base = earlier.findLast((then) => at - then.at >= RATE_MS) ?? earlier[0];
    if (base === undefined) return;
    const rate = (of: 'reads' | 'changes') => ((now[of] - base[of]) * 1000) / (at - base.at);
    this.#add({ at, reads: rate('reads'), changes: rate('changes'), lagMs });
  }

  prepend(earlier: readonly Sample[]): void {
    const first = this.samples[0]?.at ?? Date.now();
    this.samples = [...earlier.filter(({ at }) => at < first), ...this.samples];
  }

  #add(sample: Sample): void {
    this.samples = [...this.samples.filter((old) => sample.at - old.at <= HISTORY_MS), sample];
  }

  /** How long so many more rows of a table's snapshot would take at its recent pace. */
  msToRead(table: string, rows: number): number | undefined {
    const seen = this.#counters.filter(({ rowsRead }) => rowsRead.has(table));
    const [first, last] = [seen[0], seen.at(-1)];
    if (first === undefined || last === undefined) return undefined;
    const read = last.rowsRead.get(table)! - first.rowsRead.get(table)!;
    return read > 0 && rows > 0 ? (rows * (last.at - first.at)) / read : undefined;
  }
}

const histories = new Map<string, History>();

export function historyOf(name: string): History {
  if (!histories.has(name)) histories.set(name, new History());
  return histories.get(name)!;
}

export function forgetHistory(name: string): void {
  histories.delete(name);
}

const watchers = new Set<() => void>();

/** Draws the component again whenever any connector is sampled. */
export function useEverySample(): void {
  const [, setSeen] = useState(0);
  useEffect(() => {
    const watcher = () => setSeen((seen) => seen + 1);
    watchers.add(watcher);
    return () => void watchers.delete(watcher);
  }, []);
}

export async function sampleWarnings(name: string): Promise<readonly Warning[]> {
  const warnings = await api.warnings(name);
  historyOf(name).warnings = warnings;
  for (const watcher of watchers) watcher();
  return warnings;
}

export async function loadHistory(name: string): Promise<void> {
  const earlier = await api.history(name, Date.now() - HISTORY_MS);
  historyOf(name).prepend(earlier);
}

export async function sampleProgress(name: string): Promise<Progress> {
  const answer = await api.progress(name);
  historyOf(name).note(answer, Date.now());
  for (const watcher of watchers) watcher();
  return answer;
}
