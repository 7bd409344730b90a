import { isRetriable, TailraceError } from '../../errors.ts';
import { currentPosition } from '../binlog-status.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import type { ServerInfo } from '../server-info.ts';
import { isResetError, resetError } from './binlog-errors.ts';
import { markAfter, recogniseBinlog } from './binlog-mark.ts';
import type { GtidSet } from './gtid-set.ts';
import { comparePositions } from './position.ts';
import { gtidsAt } from './position-search.ts';
import type { BinlogMark, BinlogPosition, SourceTransaction, TransactionStream } from './transaction.ts';

const POLL_MS = 5000;

export interface Watch {
  readonly server: ServerInfo;
  /** Of the place at which the stream starts, if that is known. */
  readonly mark: BinlogMark | undefined;
  /** Whether the stream's reader knows the GTID set up to what it has been given. */
  hasGtids(): boolean;
}

/**
 * Puts marks on a stream's transactions, and sees that the stream stays in the binlog in which it began.
 *
 * A reset deletes the files under a dump, and the dump does not always end. It may wait for ever at the end of the deleted
 * file, or go on with the new file of the next number. So the old mark is looked for whenever the stream enters another
 * file, and when it is silent although the server's binlog ends elsewhere.
 *
 * Each change of `gtid_mode` begins a new file too, so that is also where a reader without a GTID set gains one.
 */
export class WatchedStream implements TransactionStream {
  readonly #stream: TransactionStream;
  readonly #pool: ConnectionPool;
  readonly #watch: Watch;
  readonly #timer: NodeJS.Timeout;
  #mark: BinlogMark | undefined;
  /** The stream has entered a file, and the server has yet to be asked about the one that it left. */
  #unconfirmed: BinlogMark | undefined;
  #askAgainAt = 0;
  #waitingSince: number | undefined;
  #polling = false;
  #reset: unknown;

  constructor(stream: TransactionStream, pool: ConnectionPool, watch: Watch) {
    this.#stream = stream;
    this.#pool = pool;
    this.#watch = watch;
    this.#mark = watch.mark;
    this.#timer = setInterval(() => void this.#poll(), POLL_MS);
  }

  get backlog(): boolean {
    return this.#stream.backlog;
  }

  get silentSince(): number | undefined {
    return this.#stream.silentSince;
  }

  async read(): Promise<readonly SourceTransaction[] | undefined> {
    let batch: readonly SourceTransaction[] | undefined;
    this.#waitingSince = performance.now();
    try {
      batch = await this.#stream.read();
    } catch (error) {
      // Reading a deleted file fails in many ways. After a retriable one, the next start looks for the mark.
      if (!isRetriable(error)) await this.#confirm(this.#ownMark);
      throw error;
    } finally {
      this.#waitingSince = undefined;
    }
    if (this.#reset !== undefined) throw this.#reset;
    return batch === undefined || batch.length === 0 ? batch : this.#marked(batch);
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    return this.#stream.close();
  }

  /** After a failover, the first mark is still the other server's. */
  get #ownMark(): BinlogMark | undefined {
    return this.#mark?.server === this.#watch.server.identity ? this.#mark : undefined;
  }

  /** A mark may lag its position, but must be of the same server. So the first and the last of a batch get one. */
  async #marked(batch: readonly SourceTransaction[]): Promise<SourceTransaction[]> {
    const { identity } = this.#watch.server;
    const before = this.#ownMark;
    const first = markAfter(this.#mark, identity, [batch[0]!]);
    const last = markAfter(this.#mark, identity, batch);
    if (before !== undefined && before.file === first?.file && before.created !== first.created) {
      throw resetError(`${before.file} is not the file of that name in which the connector stopped`);
    }
    this.#mark = last;
    if (before !== undefined && before.file !== last?.file) this.#unconfirmed ??= before;
    const isDue = this.#unconfirmed !== undefined && performance.now() >= this.#askAgainAt;
    const gtids = isDue ? await this.#enterFile(batch) : undefined;
    const marked = [...batch];
    marked[0] = { ...batch[0]!, mark: first };
    marked[batch.length - 1] = { ...batch.at(-1)!, mark: last, gtidsAtEnd: gtids };
    return marked;
  }

  /** A stream that works is not given up because the server takes no new connection. It asks again later. */
  async #enterFile(batch: readonly SourceTransaction[]): Promise<GtidSet | undefined> {
    const hasGtids = this.#watch.hasGtids() && batch.every(({ gtid, timestamp }) => gtid || timestamp === 0);
    const answer = await this.#ask(async (pool) => {
      await recogniseBinlog(pool, this.#unconfirmed!);
      return { gtids: hasGtids ? undefined : await gtidsIfLasting(pool, batch.at(-1)!.end) };
    });
    if (answer === undefined) this.#askAgainAt = performance.now() + POLL_MS;
    else this.#unconfirmed = undefined;
    return answer?.gtids;
  }

  async #poll(): Promise<void> {
    const mark = this.#ownMark;
    const isSilent = performance.now() - (this.#waitingSince ?? Number.POSITIVE_INFINITY) >= POLL_MS / 2;
    if (this.#polling || mark === undefined || !isSilent) return;
    this.#polling = true;
    try {
      const end = await this.#pool.use(currentPosition).catch(() => undefined);
      if (end !== undefined && comparePositions(end, mark) !== 0 && mark === this.#mark) await this.#confirm(mark);
    } catch (error) {
      this.#reset = error;
      await this.#stream.close();
    } finally {
      this.#polling = false;
    }
  }

  async #confirm(mark: BinlogMark | undefined): Promise<void> {
    if (mark !== undefined) await this.#ask((pool) => recogniseBinlog(pool, mark));
  }

  /** On a new connection, which knows the present `gtid_mode`. Gives `undefined` if the server cannot be asked. */
  async #ask<Answer>(question: (pool: ConnectionPool) => Promise<Answer>): Promise<Answer | undefined> {
    const pool = this.#pool.aside();
    try {
      return await question(pool);
    } catch (error) {
      if (isResetError(error) || !(error instanceof TailraceError)) throw error;
      return undefined;
    } finally {
      await pool.close();
    }
  }
}

/**
 * The GTID set at `position`, if every later transaction has a GTID, so that the set says all that is published. That
 * is so in the newest file of a server with `gtid_mode=ON`.
 */
export async function gtidsIfLasting(pool: ConnectionPool, position: BinlogPosition): Promise<GtidSet | undefined> {
  const lasts = await pool.use(async (it) => it.server.gtids && (await currentPosition(it)).file === position.file);
  return lasts ? gtidsAt(pool, position) : undefined;
}
