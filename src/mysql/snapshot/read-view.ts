import type { TableName } from '../../schema/table.ts';
import { type GtidSet, parseGtidSet } from '../binlog/gtid-set.ts';
import { comparePositions } from '../binlog/position.ts';
import type { BinlogPosition } from '../binlog/transaction.ts';
import { formatXid } from '../binlog/transaction-control.ts';
import { binlogStatusRow, currentPosition } from '../binlog-status.ts';
import type { Connection } from '../connection.ts';
import { quoteTable } from '../sql-text.ts';
import { NOT_YET, patiently } from './patience.ts';
import type { ScanSession } from './scan-session.ts';
import type { LowWatermark, RangeRead } from './table-scan.ts';
import type { VisibleCommits } from './visible-commits.ts';

/** Before this, `gtid_executed` takes in a transaction when it is logged, and `gtid_owned` holds it until its commit. */
const GTIDS_AT_COMMIT = 50706;
const TABLES_A_STATEMENT = 100;
/** Not by way of NOW(), which is ambiguous in the hour that the session's zone repeats. */
const NOW_MICROS = "TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3))";

export type ReadView = Pick<RangeRead, 'opened' | 'seenGtids' | 'seenUntil' | 'high' | 'exact' | 'settled' | 'readAt'>;

export interface ViewRequest {
  readonly table: TableName;
  readonly low: LowWatermark;
  readonly visible: VisibleCommits;
  /** Whether `high` is worth a round trip of its own, to lie as close to the view as it can. */
  readonly tight: boolean;
}

/**
 * Opens a transaction that sees everything up to the low watermark, and holds the table's metadata lock.
 * A transaction reaches the binlog before it is visible, so a position alone proves nothing.
 */
export function openReadView(session: ScanSession, request: ViewRequest): Promise<ReadView> {
  const attempt = session.connection.server.flavor === 'mariadb' ? openOnMariadb : openOnMysql;
  return patiently(request.table, async () => {
    await session.end();
    return attempt(session, request);
  });
}

async function openOnMysql(session: ScanSession, request: ViewRequest): Promise<ReadView | typeof NOT_YET> {
  const { connection } = session;
  const { table, low, tight } = request;
  const wanted = connection.server.gtids && low.gtids !== undefined ? parseGtidSet('mysql', low.gtids) : undefined;
  const status = await binlogStatusRow(connection);
  const seen = connection.server.gtids ? await visibleGtids(connection, String(status.Executed_Gtid_Set)) : undefined;
  const opened = { file: String(status.File), pos: Number(status.Position) };
  const seenUntil = wanted === undefined ? await request.visible.until(connection, low, opened, tight) : undefined;
  if (wanted === undefined ? seenUntil === undefined : !seen?.contains(wanted)) return NOT_YET;

  await session.begin();
  const high = tight ? await currentPosition(connection) : undefined;
  const readAt = await lockDefinitions(connection, [table]);
  const settled = await currentPosition(connection);
  return { opened, seenGtids: seen?.toString(), seenUntil, high: high ?? settled, exact: false, settled, readAt };
}

async function visibleGtids(connection: Connection, executed: string): Promise<GtidSet> {
  const gtids = parseGtidSet('mysql', executed);
  if (connection.server.version >= GTIDS_AT_COMMIT) return gtids;
  const [row] = await connection.query('SELECT @@GLOBAL.gtid_owned AS owned');
  return gtids.subtract(parseGtidSet('mysql', String(row?.owned ?? '').replace(/#\d+/g, '')));
}

async function openOnMariadb(session: ScanSession, { table, low }: ViewRequest): Promise<ReadView | typeof NOT_YET> {
  const { connection } = session;
  // An XA commit counts in a view's position once it is logged, and is listed as prepared until it is visible.
  if (low.hasXaCommit !== undefined && (await preparedXids(connection)).some(low.hasXaCommit)) return NOT_YET;
  await session.begin();
  const opened = await viewPosition(connection);
  if (comparePositions(opened, low.position) < 0) return NOT_YET;
  const readAt = await lockDefinitions(connection, [table]);
  return {
    opened,
    seenGtids: undefined,
    high: opened,
    exact: true,
    settled: await currentPosition(connection),
    readAt,
  };
}

/** MariaDB asks no privilege for this. */
async function preparedXids(connection: Connection): Promise<string[]> {
  const rows = await connection.query<{ formatID: number; gtrid_length: number; data: Buffer }>('XA RECOVER');
  return rows.map(({ formatID, gtrid_length: length, data }) =>
    formatXid(data.toString('hex', 0, Number(length)), data.toString('hex', Number(length)), Number(formatID)),
  );
}

/** The exact position of a consistent snapshot, on MariaDB and Percona Server. */
export async function viewPosition(connection: Connection): Promise<BinlogPosition> {
  const rows = await connection.query("SHOW SESSION STATUS LIKE 'binlog_snapshot_%'");
  const status = (name: string) => rows.find((row) => String(row.Variable_name).toLowerCase() === name)?.Value;
  return { file: String(status('binlog_snapshot_file')), pos: Number(status('binlog_snapshot_position')) };
}

/** A statement that opens a table holds its metadata lock until the transaction ends. Gives the server's clock. */
export async function lockDefinitions(connection: Connection, tables: readonly TableName[]): Promise<number> {
  for (let start = 0; ; start += TABLES_A_STATEMENT) {
    const batch = tables.slice(start, start + TABLES_A_STATEMENT);
    const selects = batch.map((table) => `SELECT 0 FROM ${quoteTable(table)} WHERE FALSE`);
    const [row] = await connection.query([`SELECT ${NOW_MICROS} AS now`, ...selects].join(' UNION ALL '));
    if (start + TABLES_A_STATEMENT >= tables.length) return Math.round(Number(row?.now) / 1000);
  }
}
