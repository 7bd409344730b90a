import { scanBinlog } from './binlog/binlog-reader.ts';
import { readFileStart } from './binlog/file-start.ts';
import { FIRST_EVENT_POS } from './binlog/position.ts';
import type { BinlogPosition, TransactionTimes } from './binlog/transaction.ts';
import { type BinlogFile, binlogFiles } from './binlog-status.ts';
import type { Connection } from './connection.ts';
import type { ConnectionPool } from './connection-pool.ts';
import type { Retention } from './retention.ts';

/** How much of the binlog's end may be read to learn when its last transactions were committed. */
const TAIL_BYTES = 16 * 2 ** 20;
const TAIL_FILES = 4;

/** What one look at a server tells of its binlog. */
export interface BinlogStatus {
  /** When the look began, by the worker's clock. */
  readonly at: number;
  /** How far the server's clock is ahead of the worker's. */
  readonly skewMs: number;
  readonly end: BinlogPosition;
  readonly retention: Retention | undefined;
}

/** The part of a server's binlog that a connector still needs. */
export interface Backlog {
  readonly at: number;
  /** The file that it needs first, and all later ones. Empty if the server does not have that file. */
  readonly files: readonly BinlogFile[];
  /** The last write of the first file, in the server's seconds. Absent while the server still writes to it. */
  readonly closedAt?: number | undefined;
  readonly retentionMs?: number | undefined;
  /** From when the server may purge the first file, by the worker's clock. Absent if that is never, or is not known. */
  readonly purgeAt?: number | undefined;
}

export async function readClockSkew(connection: Connection): Promise<number> {
  const askedAt = Date.now();
  const [row] = await connection.query('SELECT UNIX_TIMESTAMP(NOW(3)) AS now');
  const serverNow = Number(row?.now) * 1000;
  // The server read its clock at some moment of the round trip, so only what lies outside that is skew.
  return serverNow - Math.min(Math.max(serverNow, askedAt), Date.now());
}

/** It asks the server nothing if `file` is the newest. `earlier` saves asking again when that file was closed. */
export async function readBacklog(
  pool: ConnectionPool,
  { at, skewMs, end, retention }: BinlogStatus,
  file: string,
  earlier: Backlog | undefined,
): Promise<Backlog> {
  const retentionMs = retention && retention.seconds * 1000;
  const listed = file === end.file ? [{ name: file, size: end.pos }] : await pool.use(binlogFiles);
  // A file that was deleted by hand is still listed, with no size.
  const index = listed.findIndex(({ name, size }) => name === file && size > 0);
  if (index < 0) return { at, files: [], retentionMs, purgeAt: at };
  const files = listed.slice(index);
  if (retentionMs === undefined) return { at, files };
  if (files[1] === undefined) return { at, files, retentionMs, purgeAt: at + retentionMs };
  // A file's last write is the next one's first.
  const known = earlier?.files[0]?.name === file ? earlier.closedAt : undefined;
  const closedAt = known ?? (await readFileStart(pool, files[1].name)).created;
  return { at, files, closedAt, retentionMs, purgeAt: closedAt * 1000 - skewMs + retentionMs };
}

/** The server's last own transaction and its last replicated one, in binlog order, if they lie near the binlog's end. */
export async function readLastTransactions(pool: ConnectionPool): Promise<TransactionTimes[]> {
  const [files, ownId] = await pool.use(async (it) => [await binlogFiles(it), it.server.serverId] as const);
  let bytes = 0;
  const tail = files
    .slice(-TAIL_FILES)
    .reverse()
    .filter(({ size }) => {
      bytes += size;
      return bytes <= TAIL_BYTES;
    });
  const [oldest, newest] = [tail.at(-1), tail[0]];
  if (oldest === undefined || newest === undefined) return [];
  const last = new Map<boolean, TransactionTimes>();
  const from = { file: oldest.name, pos: FIRST_EVENT_POS };
  const until = { file: newest.name, pos: newest.size };
  await scanBinlog(pool, { from, until, wants: () => false }, (transaction) => {
    if (transaction.timestamp !== 0) {
      last.delete(transaction.serverId === ownId);
      last.set(transaction.serverId === ownId, transaction);
    }
    return false;
  });
  return [...last.values()];
}
