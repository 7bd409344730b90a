import { type BinlogFile, binlogFiles, currentPosition, purgedGtids } from '../binlog-status.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import { positionError, purgedError } from './binlog-errors.ts';
import { BinlogReader, DEFAULT_MEMORY_BYTES, type ReadPlan, type ReadSettings, scanBinlog } from './binlog-reader.ts';
import { CommittedStream } from './committed-stream.ts';
import { isPosition, SCAN_SERVER_ID } from './dump-request.ts';
import type { GtidSet } from './gtid-set.ts';
import { FIRST_EVENT_POS, formatPosition } from './position.ts';
import { PreparedTransactions } from './prepared-transactions.ts';
import type { BinlogPosition, TransactionStream } from './transaction.ts';
import { XaSearch } from './xa-search.ts';

export interface StreamOptions extends ReadSettings {
  /** The start of a transaction, or the transactions to leave out. */
  readonly from: BinlogPosition | GtidSet;
  /** Transactions to leave out when `from` is a position. */
  readonly skip?: GtidSet | undefined;
  /** The server evicts any other reader with this id. It is not used when `until` is given. */
  readonly serverId: number;
  /** See `AssemblerOptions.handledUntil`. */
  readonly handledUntil?: BinlogPosition | undefined;
  /** Makes this a scan beside the main stream, which ends at the first transaction boundary at or past here. */
  readonly until?: BinlogPosition | undefined;
}

/** Prepared XA transactions together may hold this many times the memory of one transaction. */
const PREPARED_SHARE = 4;

/**
 * Opens the binlog on a connection of its own, which ends with the pool at the latest. When it is opened by GTID set,
 * the `start` of the first transaction is where that set ends on this server.
 */
export async function openStream(pool: ConnectionPool, options: StreamOptions): Promise<TransactionStream> {
  const { from, until } = options;
  const files = await pool.use(binlogFiles);
  if (isPosition(from)) requirePosition(files, from);
  if (until !== undefined) requirePosition(files, until);
  const reader = await BinlogReader.open(pool, {
    ...options,
    ...(isPosition(from) ? {} : await planByGtids(pool, from, files, until)),
    serverId: until === undefined ? options.serverId : SCAN_SERVER_ID,
  });
  const prepared = new PreparedTransactions(PREPARED_SHARE * (options.memoryBytes ?? DEFAULT_MEMORY_BYTES));
  return new CommittedStream(reader, prepared, new XaSearch(pool, options));
}

export function requirePosition(files: readonly BinlogFile[], position: BinlogPosition): void {
  const file = files.find(({ name }) => name === position.file);
  if (file === undefined) {
    throw purgedError(`${position.file} (its binlog runs from ${files[0]?.name} to ${files.at(-1)?.name})`);
  }
  if (!Number.isInteger(position.pos) || position.pos < FIRST_EVENT_POS || position.pos > file.size) {
    throw positionError(`${formatPosition(position)} is outside that file, whose events lie from 4 to ${file.size}.`);
  }
}

export function requireUnpurged(purged: GtidSet, published: GtidSet): void {
  const missing = purged.subtract(published);
  if (!missing.isEmpty) throw purgedError(`the transactions ${purged.flavor === 'mariadb' ? 'up to ' : ''}${missing}`);
}

async function planByGtids(
  pool: ConnectionPool,
  gtids: GtidSet,
  files: readonly BinlogFile[],
  until: BinlogPosition | undefined,
): Promise<Pick<ReadPlan, 'from' | 'skip' | 'quietUntil'>> {
  const from = gtids.clone();
  const end = await pool.use(async (connection) => {
    const purged = await purgedGtids(connection);
    if (purged?.flavor !== from.flavor) {
      const lack = purged === undefined ? 'does not have gtid_mode=ON' : 'has GTIDs of the other flavour';
      throw positionError(`the start is the GTID set "${from}", but ${connection.peer.address} ${lack}.`);
    }
    requireUnpurged(purged, from);
    return currentPosition(connection);
  });
  if (until === undefined && files.every(({ size }) => size < 2 ** 32)) return { from, quietUntil: end };
  // The server tells how far it has skipped in 32 bits, and may not tell a scan at all. So it only picks the file here.
  let file = end.file;
  await scanBinlog(pool, { from, wants: () => false }, (first) => {
    file = first.end.file;
    return true;
  });
  return { from: { file, pos: FIRST_EVENT_POS }, skip: from, quietUntil: until ?? end };
}
