import { comparePositions } from '../mysql/binlog/position.ts';
import type { BinlogPosition, XaStep } from '../mysql/binlog/transaction.ts';

/** Far more than can be logged in the moment that a server takes to finish one. */
const REMEMBERED = 4096;

/** The latest XA commits that the stream has passed, which the server may not have finished. */
export class XaCommits {
  readonly #ends = new Map<string, BinlogPosition>();

  /** An xid is free for another prepare only once its commit is finished. */
  pass({ step, xid }: XaStep, end: BinlogPosition): void {
    this.#ends.delete(xid);
    if (step === 'commit') this.#ends.set(xid, end);
    if (this.#ends.size > REMEMBERED) this.#ends.delete(this.#ends.keys().next().value!);
  }

  /** See `LowWatermark.hasXaCommit`. */
  upTo(position: BinlogPosition): ((xid: string) => boolean) | undefined {
    if (this.#ends.size === 0) return undefined;
    return (xid) => {
      const end = this.#ends.get(xid);
      return end !== undefined && comparePositions(end, position) <= 0;
    };
  }
}
