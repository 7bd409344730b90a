export const SAMPLE_INTERVAL_MS = 10_000;
/** Four hours, in 23 kB. */
export const SAMPLES_KEPT = 1440;
const FIELDS = 3;

export interface HistorySample {
  readonly at: number;
  /** Rows a second since the sample before: those of snapshots, and changes. */
  readonly reads: number;
  readonly changes: number;
  readonly lagMs: number | undefined;
}

/** A connector's latest samples, in a ring that never grows. */
export class RateHistory {
  readonly #seconds = new Uint32Array(SAMPLES_KEPT);
  /** An unknown lag is NaN. */
  readonly #values = new Float32Array(SAMPLES_KEPT * FIELDS);
  #added = 0;

  add({ at, reads, changes, lagMs = Number.NaN }: HistorySample): void {
    const slot = this.#added++ % SAMPLES_KEPT;
    this.#seconds[slot] = Math.floor(at / 1000);
    this.#values.set([reads, changes, lagMs], slot * FIELDS);
  }

  /** Those taken after `since`, the oldest first. */
  after(since: number): HistorySample[] {
    const samples: HistorySample[] = [];
    for (let index = Math.max(0, this.#added - SAMPLES_KEPT); index < this.#added; index++) {
      const slot = index % SAMPLES_KEPT;
      const at = this.#seconds[slot]! * 1000;
      if (at <= since) continue;
      const [reads = 0, changes = 0, lagMs = 0] = this.#values.subarray(slot * FIELDS, (slot + 1) * FIELDS);
      samples.push({
        at,
        reads: Number(reads.toFixed(1)),
        changes: Number(changes.toFixed(1)),
        lagMs: Number.isNaN(lagMs) ? undefined : Math.round(lagMs),
      });
    }
    return samples;
  }
}
