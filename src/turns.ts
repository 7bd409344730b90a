import { setImmediate as yieldToEventLoop } from 'node:timers/promises';

/** A change needs several rounds of the event loop to reach Kafka, and may wait for one turn in each. */
const TURN_MS = 1;

/** Cuts long work into turns, between which the streams run: `if (turns.over) await turns.next()`. */
export class Turns {
  readonly #signal: AbortSignal | undefined;
  #endsAt = performance.now() + TURN_MS;

  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  get over(): boolean {
    return performance.now() >= this.#endsAt;
  }

  /** Throws the signal's reason once it is aborted. */
  async next(): Promise<void> {
    await yieldToEventLoop();
    this.#signal?.throwIfAborted();
    this.#endsAt = performance.now() + TURN_MS;
  }
}
