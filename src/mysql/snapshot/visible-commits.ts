import { comparePositions } from '../binlog/position.ts';
import type { BinlogPosition } from '../binlog/transaction.ts';
import type { Connection } from '../connection.ts';
import type { LowWatermark } from './table-scan.ts';

/** From this version on, MySQL counts a transaction from the moment it is logged until its commit has ended. */
const COUNTS_COMMITS = 50706;
/** A commit that touches both InnoDB and MyISAM tables is logged as two transactions. */
const TRANSACTIONS_A_COMMIT = 2;
/** Older servers cannot hold a logged commit back for a replica or for a group, so only a stall makes one take longer. */
const LONGEST_OLD_COMMIT_MS = 1000;

/**
 * Tells, without GTIDs and without a lock, whether MySQL has made the transactions up to a position visible.
 *
 * The server counts the commits that are under way, and ends them in the binlog's order. They are therefore the last
 * ones in the binlog. If there are three, and the stream has already seen three commits after the position, none of
 * them can lie before it. On a quiet server the count falls to zero; on a busy one later transactions soon outnumber it.
 */
export class VisibleCommits {
  /** Everything up to here is known to be visible. */
  #visibleUntil: BinlogPosition | undefined;
  /** For old servers: when each position was first asked about. */
  readonly #askedAt = new WeakMap<BinlogPosition, number>();

  /**
   * A position up to which everything is visible, if it is at or past `low`. `logged` is the end of the binlog, read
   * before this call. With `latest`, the server is asked even if `low` is already known to be visible.
   */
  async until(
    connection: Connection,
    low: LowWatermark,
    logged: BinlogPosition,
    latest: boolean,
  ): Promise<BinlogPosition | undefined> {
    if (!this.#covers(latest ? logged : low.position)) {
      // Taken first: a transaction that is logged after the server has counted proves nothing.
      const later = Math.ceil((low.commitsSince?.() ?? 0) / TRANSACTIONS_A_COMMIT);
      const old = connection.server.version < COUNTS_COMMITS;
      const { count, ordered } = await (old ? runningThreads(connection) : commitsUnderWay(connection));
      if (count === 0) this.#extendTo(logged);
      else if ((ordered && count <= later) || (old && this.#waitedLong(low.position))) this.#extendTo(low.position);
    }
    return this.#covers(low.position) ? this.#visibleUntil : undefined;
  }

  #covers(position: BinlogPosition): boolean {
    return this.#visibleUntil !== undefined && comparePositions(position, this.#visibleUntil) <= 0;
  }

  #extendTo(position: BinlogPosition): void {
    if (!this.#covers(position)) this.#visibleUntil = position;
  }

  #waitedLong(position: BinlogPosition): boolean {
    const since = this.#askedAt.get(position) ?? performance.now();
    this.#askedAt.set(position, since);
    return performance.now() - since >= LONGEST_OLD_COMMIT_MS;
  }
}

interface UnderWay {
  /** At least the number of transactions that are logged but not visible. */
  readonly count: number;
  /** `binlog_order_commits`, which is on by default. */
  readonly ordered: boolean;
}

/** In the permissive GTID modes, transactions with and without GTIDs are mixed. */
async function commitsUnderWay(connection: Connection): Promise<UnderWay> {
  const [anonymous] = await connection.query("SHOW GLOBAL STATUS LIKE 'Ongoing_anonymous_transaction_count'");
  const [row] = await connection.query('SELECT @@GLOBAL.gtid_owned AS owned, @@binlog_order_commits AS ordered');
  // Each owned GTID is followed by # and its owner's thread.
  const owned = String(row?.owned ?? '').split('#').length - 1;
  return { count: Number(anonymous?.Value) + owned, ordered: Number(row?.ordered) === 1 };
}

/** MySQL 5.6 has no better count than this. It takes in this session and binlog readers, but not a replica's applier. */
async function runningThreads(connection: Connection): Promise<UnderWay> {
  const rows = await connection.query("SHOW GLOBAL STATUS WHERE Variable_name IN ('Threads_running', 'Slave_running')");
  const status = (name: string) => rows.find((row) => row.Variable_name === name)?.Value;
  const [row] = await connection.query(
    'SELECT COUNT(*) AS readers, @@binlog_order_commits AS ordered, @@slave_parallel_workers AS workers ' +
      "FROM information_schema.PROCESSLIST WHERE COMMAND LIKE 'Binlog Dump%'",
  );
  const appliers = status('Slave_running') === 'ON' ? 1 + Number(row?.workers) : 0;
  const others = Math.max(0, Number(status('Threads_running')) - 1 - Number(row?.readers));
  return { count: others + appliers, ordered: Number(row?.ordered) === 1 };
}
