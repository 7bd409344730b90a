import type { BinlogReader } from './binlog-reader.ts';
import { missingPrepareGap } from './gaps.ts';
import type { LoggedTransaction } from './logged-transaction.ts';
import type { Changes, PreparedTransactions } from './prepared-transactions.ts';
import type { SpillFile } from './spill-file.ts';
import type { SourceTransaction, TransactionStream } from './transaction.ts';
import { NO_EVENTS } from './transaction-buffer.ts';
import type { XaSearch } from './xa-search.ts';

/** Moves the rows of each XA transaction from its prepare to its commit, and owns the files of what it hands out. */
export class CommittedStream implements TransactionStream {
  readonly #reader: BinlogReader;
  readonly #prepared: PreparedTransactions;
  readonly #search: XaSearch;
  /** What is left of a batch that was cut before a search. */
  #waiting: LoggedTransaction[] = [];
  #lentFiles: SpillFile[] = [];
  #failure: unknown;
  #closed = false;

  constructor(reader: BinlogReader, prepared: PreparedTransactions, search: XaSearch) {
    this.#reader = reader;
    this.#prepared = prepared;
    this.#search = search;
  }

  get backlog(): boolean {
    return this.#waiting.length > 0 || this.#reader.backlog;
  }

  get silentSince(): number | undefined {
    return this.#reader.silentSince;
  }

  async read(): Promise<readonly SourceTransaction[] | undefined> {
    if (this.#failure !== undefined) throw this.#failure;
    this.#closeLentFiles();
    try {
      const batch = this.#waiting.length > 0 ? this.#waiting.splice(0) : await this.#reader.read();
      if (batch !== undefined) await this.#settle(batch);
      if (batch !== undefined && !this.#closed) return batch;
    } catch (error) {
      if (!this.#closed) this.#failure = error;
    }
    await this.close();
    if (this.#failure !== undefined) throw this.#failure;
    return undefined;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#reader.close();
    this.#search.close();
    this.#prepared.clear();
    this.#closeLentFiles();
    for (const { overflow } of this.#waiting.splice(0)) overflow?.close();
  }

  async #settle(batch: LoggedTransaction[]): Promise<void> {
    for (let index = 0; index < batch.length; index++) {
      const logged = batch[index]!;
      const { xa } = logged;
      if (xa?.step === 'prepare') {
        this.#prepared.hold(xa.xid, logged);
        batch[index] = { ...logged, events: NO_EVENTS, overflow: undefined };
      } else if (xa?.step === 'rollback') this.#prepared.take(xa.xid)?.overflow?.close();
      else if (xa !== undefined) {
        let changes = this.#prepared.take(xa.xid);
        if (changes === undefined) {
          // A search is slow, may fail, and may bring much, so its commit makes a batch of its own.
          this.#waiting = batch.splice(Math.max(index, 1));
          if (index > 0) return;
          changes = (await this.#search.prepareOf(xa.xid, logged)) ?? purgedChanges(xa.xid, logged);
        }
        batch[index] = { ...logged, events: changes.events, overflow: changes.overflow };
      }
      const { overflow } = batch[index]!;
      if (overflow !== undefined) this.#lentFiles.push(overflow);
    }
  }

  #closeLentFiles(): void {
    if (this.#lentFiles.length === 0) return;
    for (const file of this.#lentFiles) file.close();
    this.#lentFiles = [];
  }
}

function purgedChanges(xid: string, { start, timestamp }: LoggedTransaction): Changes {
  const place = { pos: start.pos, timestamp, ordinal: 0, statement: 0 };
  return { events: [{ kind: 'gap', ...missingPrepareGap(xid, start), ...place }], overflow: undefined };
}
