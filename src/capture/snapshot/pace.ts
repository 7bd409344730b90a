import { setTimeout as delay } from 'node:timers/promises';

/** Holds all of a task's readers to a number of rows a second, after an initial delay. */
export class Pace {
  readonly #rowsPerSecond: number;
  #freeAt: number;

  constructor(rowsPerSecond: number | undefined, delayMs: number) {
    this.#rowsPerSecond = rowsPerSecond ?? Number.POSITIVE_INFINITY;
    this.#freeAt = performance.now() + delayMs;
  }

  /** Waits for the turn of a read that is expected to give `rows`. */
  async take(rows: number, signal: AbortSignal): Promise<void> {
    const now = performance.now();
    const wait = this.#freeAt - now;
    this.#freeAt = Math.max(this.#freeAt, now);
    this.correct(rows);
    if (wait > 0) await delay(wait, undefined, { signal });
  }

  /** A read gave this many rows more than expected; negative for fewer. */
  correct(rows: number): void {
    this.#freeAt += (rows * 1000) / this.#rowsPerSecond;
  }
}
