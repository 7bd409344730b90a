import { setTimeout as delay, setImmediate as yieldToEventLoop } from 'node:timers/promises';

/** A change needs several rounds of the event loop to reach Kafka, and may wait for one turn in each. */
const TURN_MS = 1;
/** Beside a busy stream, each turn is followed by a rest of this many times its length. */
const REST_FACTOR = 3;
/** About as long as a change takes to be committed, on a loaded broker. */
const BUSY_MS = 50;

/** All of a worker's tasks share one event loop, so any task's stream counts. */
let busyUntil = Number.NEGATIVE_INFINITY;

/** A stream has just written changes. */
export function noteStreamWork(): void {
  busyUntil = performance.now() + BUSY_MS;
}

/**
 * Cuts long work into turns, between which the streams run: `if (turns.over) await turns.next()`. While a stream is busy
 * the work also rests, which leaves the processor to the stream and spreads the load on MySQL and Kafka.
 */
export class Turns {
  readonly #signal: AbortSignal | undefined;
  #endsAt = performance.now() + TURN_MS;

  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  get over(): boolean {
    return performance.now() >= this.#endsAt;
  }

  /** Throws the signal's reason once it is aborted. Without `mayRest` it only lets the streams run. */
  async next(mayRest = true): Promise<void> {
    await (mayRest && performance.now() < busyUntil ? delay(TURN_MS * REST_FACTOR) : yieldToEventLoop());
    this.#signal?.throwIfAborted();
    this.#endsAt = performance.now() + TURN_MS;
  }
}
