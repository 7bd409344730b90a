import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';

export type Metric =
  | 'rowsPerSecond'
  | 'totalSeconds'
  | 'cpuSeconds'
  | 'peakMegabytes'
  | 'recordBytes'
  | 'startSeconds'
  | 'p50Ms'
  | 'p99Ms'
  | 'usualP50Ms'
  | 'usualP99Ms'
  | 'idleCpuPercent';

export type Figures = Partial<Record<Metric, number>>;

export interface Subject {
  scenario: string;
  contender: string;
  /** Rows, records, changes a second or connectors. */
  size: number;
}

/** One contender's outcome in one scenario. */
export interface Entry extends Subject {
  machine: string;
  /** One for each repetition that ended well. */
  runs: Figures[];
  failures: string[];
}

const GIGABYTE = 2 ** 30;
const MACHINE = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / GIGABYTE)} GB, Node ${process.version}`;

export function percentile(values: number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const rank = (sorted.length - 1) * fraction;
  const below = sorted[Math.floor(rank)]!;
  return below + (sorted[Math.ceil(rank)]! - below) * (rank % 1);
}

export const rounded = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export function entryOf(entries: Entry[], scenario: string, contender: string): Entry | undefined {
  return entries.find((entry) => entry.scenario === scenario && entry.contender === contender);
}

export function median(entry: Entry | undefined, metric: Metric): number | undefined {
  const values = entry?.runs.flatMap((run) => run[metric] ?? []) ?? [];
  return values.length === 0 ? undefined : percentile(values, 0.5);
}

/** Writes its file after every trial, so that an interrupted run keeps what it has. */
export class Results {
  readonly entries: Entry[] = [];
  readonly #file: string | undefined;

  constructor(file: string | undefined) {
    this.#file = file;
    this.#save();
  }

  /** A failure is noted and does not end the run. */
  async record(subject: Subject, measure: () => Promise<Figures | Figures[]>): Promise<void> {
    try {
      for (const figures of [await measure()].flat()) {
        this.#entry(subject).runs.push(figures);
        const words = Object.entries(figures).map(([metric, value]) => `${metric}=${rounded(value)}`);
        progress(`${subject.contender} ${subject.scenario}: ${words.join(' ')}`);
      }
      this.#save();
    } catch (error) {
      this.fail(subject, error);
    }
  }

  fail(subject: Subject, error: unknown): void {
    const { message } = error as Error;
    progress(`${subject.contender} ${subject.scenario} FAILED: ${message}`);
    this.#entry(subject).failures.push(message.split('\n')[0]!);
    this.#save();
  }

  #entry(subject: Subject): Entry {
    const known = entryOf(this.entries, subject.scenario, subject.contender);
    if (known) return known;
    this.entries.push({ ...subject, machine: MACHINE, runs: [], failures: [] });
    return this.entries.at(-1)!;
  }

  #save(): void {
    if (this.#file !== undefined) writeEntries(this.#file, this.entries);
  }
}

/** JSON, an entry a line. */
export function writeEntries(file: string, entries: Entry[]): void {
  const brief = (_: string, value: unknown): unknown =>
    typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(4)) : value;
  writeFileSync(file, `[\n${entries.map((entry) => JSON.stringify(entry, brief)).join(',\n')}\n]\n`);
}

export function progress(message: string): void {
  console.error(`[${Math.round(process.uptime())} s] ${message}`);
}
