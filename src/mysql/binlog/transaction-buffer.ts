import { MalformedEvent } from './binlog-errors.ts';
import { SpillFile } from './spill-file.ts';
import type { ChangeEvent } from './transaction.ts';

export interface BufferLimits {
  /** What one transaction may hold in memory before the rest goes to a file. */
  readonly memoryBytes: number;
  readonly spillDirectory: string;
}

export const NO_EVENTS: readonly ChangeEvent[] = Object.freeze([]);
/** Roughly what an event's objects take on the heap. */
export const EVENT_OVERHEAD_BYTES = 200;

/** The events of the open transaction, held until its outcome is known. One object serves each transaction in turn. */
export class TransactionBuffer {
  readonly #limits: BufferLimits;
  #events: ChangeEvent[] | undefined;
  #spill: SpillFile | undefined;
  #bytes = 0;
  #lastBacking: Buffer | undefined;
  #savepoints: Map<string, number> | undefined;
  /** Sorted, disjoint ranges of the ordinals that were rolled back. */
  #undone: [from: number, to: number][] | undefined;

  constructor(limits: BufferLimits) {
    this.#limits = limits;
  }

  /** `backing` is the buffer that the event points into: it keeps all of that alive, so all of it counts. */
  add(event: ChangeEvent, backing: Buffer | undefined): void {
    if (this.#bytes > this.#limits.memoryBytes) {
      this.#spill ??= new SpillFile(this.#limits.spillDirectory);
      this.#spill.append(event);
      return;
    }
    this.charge(EVENT_OVERHEAD_BYTES + (backing === this.#lastBacking ? 0 : (backing?.length ?? 0)));
    this.#lastBacking = backing;
    if (this.#events === undefined) this.#events = [event];
    else this.#events.push(event);
  }

  /** Counts text that events hold. */
  charge(bytes: number): void {
    this.#bytes += bytes;
  }

  savepoint(name: string, ordinal: number): void {
    this.#savepoints ??= new Map();
    this.#savepoints.set(name, ordinal);
  }

  /** Without a name, back to the start. */
  rollBack(name: string | undefined, ordinal: number): void {
    const from = name === undefined ? 0 : this.#savepoints?.get(name);
    if (from === undefined) throw new MalformedEvent('it rolls back to a savepoint that was not set');
    this.#undone ??= [];
    while (this.#undone.length > 0 && this.#undone.at(-1)![0] >= from) this.#undone.pop();
    this.#undone.push([from, ordinal]);
  }

  get events(): readonly ChangeEvent[] {
    if (this.#events === undefined) return NO_EVENTS;
    return this.#undone === undefined ? this.#events : this.#events.filter(survivorOf(this.#undone));
  }

  /** Hands over the file, which the taker closes, and empties the buffer. */
  finish(): SpillFile | undefined {
    const spill = this.#spill;
    if (spill !== undefined && this.#undone !== undefined) spill.keep = survivorOf(this.#undone);
    this.#events = this.#spill = this.#lastBacking = this.#savepoints = this.#undone = undefined;
    this.#bytes = 0;
    return spill;
  }
}

/**
 * Rows of a non-transactional table are logged as a transaction of their own, so all rows in a rolled-back range are
 * really gone. A statement or a gap there may have written to such a table, and stays.
 */
function survivorOf(undone: readonly (readonly [number, number])[]): (event: ChangeEvent) => boolean {
  return ({ kind, ordinal }) => {
    let low = 0;
    for (let high = undone.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (undone[middle]![1] < ordinal) low = middle + 1;
      else high = middle;
    }
    return kind !== 'rows' || low === undone.length || ordinal < undone[low]![0];
  };
}
