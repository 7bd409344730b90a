import type { TransactionTimes } from '../mysql/binlog/transaction.ts';
import type { ReplicationRole, ReplicationSource } from '../mysql/replication/sources.ts';

/**
 * A replica says that it is 0 s behind whenever it has applied all that it has fetched, however late it fetches. So for
 * this long after a transaction has arrived late, the transaction is believed.
 */
const LATE_ARRIVAL_MS = 30_000;

/** It is replicating, and says how far behind it is. */
const isMeasured = ({ receiving, applying, secondsBehind }: ReplicationSource): boolean =>
  receiving && applying && secondsBehind !== undefined;

/** Follows how far a server is behind the one on which its changes were first committed. Times are by the worker's clock. */
export class ReplicationDelay {
  #role: ReplicationRole = { sources: [], readOnly: false };
  /** The last transaction that the server has replicated. */
  #last: { readonly serverId: number; readonly loggedAt: number; readonly delayMs: number } | undefined;
  /** When the server last had all that its sources had. */
  #currentAt: number | undefined;
  /** Undefined until a transaction has been seen. */
  #wroteLast: boolean | undefined;

  /** `lastCommitAt` is that of the last transaction that an earlier run published. */
  constructor(lastCommitAt: number | undefined) {
    this.#currentAt = lastCommitAt;
  }

  /** Only its last transaction can tell how far behind the server is, and none has been seen. */
  get lacksTransaction(): boolean {
    return this.#wroteLast === undefined && !this.#role.sources.every(isMeasured);
  }

  observe(role: ReplicationRole, at: number): void {
    this.#role = role;
    if (this.#isMeasured) this.#currentAt = this.originOf(at, at);
  }

  noteOwn(): void {
    this.#wroteLast = true;
  }

  noteReplicated({ serverId }: TransactionTimes, committedAt: number, loggedAt: number): void {
    this.#wroteLast = false;
    this.#last = { serverId, loggedAt, delayMs: Math.max(0, loggedAt - committedAt) };
    // One source's transactions say nothing of another that has stopped.
    if (this.#role.sources.length <= 1 || this.#currentAt === undefined) this.#currentAt = committedAt;
  }

  /** The moment at the origin that the server's binlog had reached at `loggedAt`; `undefined` if nothing tells. */
  originOf(loggedAt: number, now: number): number | undefined {
    if (!this.#isMeasured) return this.#currentAt === undefined ? undefined : Math.min(this.#currentAt, loggedAt);
    const reportedMs = Math.max(0, ...this.#role.sources.map(({ secondsBehind = 0 }) => secondsBehind * 1000));
    return Math.min(loggedAt - this.#arrivalDelayMs(loggedAt), now - reportedMs);
  }

  /** A promoted replica often keeps its old source, stopped. It shows itself by taking writes. */
  get #isMeasured(): boolean {
    const { sources, readOnly } = this.#role;
    return sources.every(isMeasured) || (this.#wroteLast === true && !readOnly);
  }

  /** A replica reports on its own sources only. In a chain, the last transaction is all that tells of the earlier links. */
  #arrivalDelayMs(loggedAt: number): number {
    const last = this.#last;
    if (last === undefined) return 0;
    const sources = this.#role.sources.filter(isMeasured);
    const isChain = sources.length > 0 && sources.every(({ serverId }) => serverId !== last.serverId);
    return isChain || loggedAt - last.loggedAt < LATE_ARRIVAL_MS ? last.delayMs : 0;
  }
}
