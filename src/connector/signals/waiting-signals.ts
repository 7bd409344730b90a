import { invalidOffset, type SourceOffset } from '../storage/source-offset.ts';
import { isWatermark, type Signal } from './signals.ts';

const OFFSET_KEY = 'tailrace_waiting_signals';
/** An offset must fit in a record, however many signals a transaction holds. */
const MOST_STORED_CHARACTERS = 100_000;

/**
 * The signal table's rows from when they are read until they are obeyed, between source transactions. A commit may
 * come meanwhile, as in a split transaction, and its offset lies past them. So it carries them to the next run.
 */
export class WaitingSignals {
  readonly #signals: Set<Signal>;
  #onSignal: ((read: () => Signal) => void) | undefined;

  constructor(offset: SourceOffset | undefined) {
    this.#signals = new Set(parse(offset?.[OFFSET_KEY] ?? '[]'));
  }

  get offsetKeys(): SourceOffset {
    const stored: string[] = [];
    let characters = 0;
    for (const signal of this.#signals) {
      const text = JSON.stringify(signal);
      characters += text.length;
      if (characters > MOST_STORED_CHARACTERS) break;
      stored.push(text);
    }
    return stored.length === 0 ? {} : { [OFFSET_KEY]: `[${stored.join(',')}]` };
  }

  add(signal: Signal): void {
    if (isWatermark(signal)) return;
    this.#signals.add(signal);
    this.#tell(signal);
  }

  /** The listener calls `read` in the step in which the signal takes effect. */
  follow(onSignal: (read: () => Signal) => void): void {
    this.#onSignal = onSignal;
    for (const signal of this.#signals) this.#tell(signal);
  }

  #tell(signal: Signal): void {
    this.#onSignal?.(() => {
      this.#signals.delete(signal);
      return signal;
    });
  }
}

function parse(stored: unknown): Signal[] {
  try {
    const signals: unknown = JSON.parse(String(stored));
    if (Array.isArray(signals) && signals.every((signal) => signal instanceof Object)) return signals;
  } catch {
    // The text may hold a filter's values, so the parser's message is left out.
  }
  throw invalidOffset(`"${OFFSET_KEY}" must be a list of signals in JSON, or be left out`);
}
