import type { BinlogPosition, TransactionStream, TransactionTimes } from '../mysql/binlog/transaction.ts';
import type { BinlogStatus } from '../mysql/binlog-backlog.ts';
import type { ReplicationRole } from '../mysql/replication/sources.ts';
import type { Freshness } from './progress.ts';
import { ReplicationDelay } from './replication-delay.ts';
import type { StreamPoint } from './stream-point.ts';

const MOST_ENDS_KEPT = 256;
/** A commit time that lies further ahead than this was set by hand, and tells nothing. */
const FUTURE_MS = 5000;

/**
 * Tells up to which moment the stream has read the source. It does a little for each batch, and nothing for a row.
 *
 * Three things show that the binlog of some moment has been read: the stream is at its end, the stream has passed where
 * it ended at that moment, or it has passed a transaction of that moment. The latest counts. So a transaction whose time
 * is too early, as that of a long statement is on MariaDB, does not make the stream seem behind.
 */
export class StreamClock {
  readonly replication: ReplicationDelay;
  /** A stream that has nothing to hand out is at the binlog's end only while its server is heard. */
  stream: Pick<TransactionStream, 'silentSince'> | undefined;
  readonly #point: StreamPoint;
  readonly #isPublished: () => boolean;
  /** Where the binlog ended at moments that the stream has yet to reach, the oldest first. */
  #ends: { readonly at: number; readonly end: BinlogPosition }[] = [];
  /** Undefined until the server has been observed. */
  #server: { readonly id: number; readonly skewMs: number } | undefined;
  /** The last batch that was passed before that. */
  #early: readonly TransactionTimes[] = [];
  #loggedAt: number | undefined;
  #isBusy = false;
  #published: Freshness | undefined;

  /** `isPublished` says whether all that the stream has passed is committed. */
  constructor(point: StreamPoint, binlogEnd: BinlogPosition, isPublished: () => boolean) {
    this.#point = point;
    this.#isPublished = isPublished;
    if (point.reached(binlogEnd)) this.#loggedAt = Date.now();
    const seconds = point.mark?.last?.seconds;
    this.replication = new ReplicationDelay(seconds && seconds * 1000);
  }

  /** Of what the stream has passed. Undefined until the server's role is known, and where in time the stream is. */
  get read(): Freshness | undefined {
    const now = Date.now();
    if (this.#server === undefined || !this.#point.located) return undefined;
    if (!this.#isBusy && this.#ends.length === 0) this.#advanceTo(this.stream?.silentSince ?? now);
    const loggedAt = this.#loggedAt;
    const { position } = this.#point;
    return { position, loggedAt, originAt: loggedAt && this.replication.originOf(loggedAt, now) };
  }

  /** Of the last moment at which nothing waited for a commit. */
  get published(): Freshness | undefined {
    this.#catchUp();
    return this.#published;
  }

  observe({ at, end, skewMs }: BinlogStatus, serverId: number, role: ReplicationRole): void {
    this.#server = { id: serverId, skewMs };
    // Thinning them out only makes the lag of a stream that is far behind a little coarser.
    if (this.#ends.length >= MOST_ENDS_KEPT) this.#ends = this.#ends.filter((_, index) => index % 2 === 0);
    this.#ends.push({ at, end });
    this.replication.observe(role, at);
    this.noteTransactions(this.#early);
    this.#early = [];
    this.#passEnds();
  }

  beginBatch(): void {
    this.#catchUp();
    this.#isBusy = true;
  }

  /** `backlog`: more bytes have arrived already. */
  endBatch(batch: readonly TransactionTimes[], backlog: boolean): void {
    this.noteTransactions(batch);
    this.#passEnds();
    this.#isBusy = backlog;
  }

  /** They are in binlog order, and the stream has passed them. */
  noteTransactions(transactions: readonly TransactionTimes[]): void {
    const last = transactions.findLast(({ timestamp }) => timestamp !== 0);
    if (last === undefined) return;
    if (this.#server === undefined) {
      this.#early = transactions;
      return;
    }
    const { id } = this.#server;
    this.#advanceTo(this.#timeOf(last, last.loggedMicros));
    const replicated = transactions.findLast(
      (it) => it.timestamp !== 0 && (it.serverId !== id || it.originMicros !== it.loggedMicros),
    );
    const committedAt = replicated && this.#timeOf(replicated, replicated.originMicros);
    if (replicated !== undefined && committedAt !== undefined) {
      const loggedAt = replicated.loggedMicros ? this.#timeOf(replicated, replicated.loggedMicros) : this.#loggedAt;
      this.replication.noteReplicated(replicated, committedAt, loggedAt ?? committedAt);
    }
    if (last !== replicated) this.replication.noteOwn();
  }

  #catchUp(): void {
    const { read } = this;
    if (this.#isPublished()) this.#published = read;
  }

  #passEnds(): void {
    while (this.#ends[0] !== undefined && this.#point.reached(this.#ends[0].end))
      this.#advanceTo(this.#ends.shift()!.at);
  }

  #advanceTo(at: number | undefined): void {
    if (at !== undefined) this.#loggedAt = Math.max(this.#loggedAt ?? at, at);
  }

  /** By the worker's clock. An event's header has whole seconds, and the end of that second is taken. */
  #timeOf({ timestamp }: TransactionTimes, micros: number | undefined): number | undefined {
    const now = Date.now();
    const at = (micros ? micros / 1000 : (timestamp + 1) * 1000) - this.#server!.skewMs;
    return at > now + FUTURE_MS ? undefined : Math.min(at, now);
  }
}
