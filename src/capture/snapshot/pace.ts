import type { Clock } from './clock.ts';

/** Holds all of a task's readers to a number of rows a second, after an initial delay. */
export class Pace {
  readonly #clock: Clock;
  readonly #rowsPerSecond: number;
  #freeAt: number;

  constructor(clock: Clock, rowsPerSecond: number | undefined, delayMs: number) {
    this.#clock = clock;
    this.#rowsPerSecond = rowsPerSecond ?? Number.POSITIVE_INFINITY;
    this.#freeAt = clock.now() + delayMs;
  }

  /** Waits for the turn of a read that is expected to give `rows`. */
  async take(rows: number, signal: AbortSignal): Promise<void> {
    const now = this.#clock.now();
    const wait = this.#freeAt - now;
    this.#freeAt = Math.max(this.#freeAt, now);
    this.correct(rows);
    if (wait > 0) await this.#clock.sleep(wait, signal);
  }

  /** A read gave this many rows more than expected; negative for fewer. */
  correct(rows: number): void {
    this.#freeAt += (rows * 1000) / this.#rowsPerSecond;
  }
}
