import { type GtidSet, parseGtidSet } from './binlog/gtid-set.ts';
import type { BinlogPosition } from './binlog/transaction.ts';
import type { Connection, SqlValue } from './connection.ts';
import { translateError } from './driver-error.ts';

const ER_NO_BINARY_LOGGING = 1381;

export interface BinlogFile {
  readonly name: string;
  readonly size: number;
}

/** The one row of SHOW MASTER STATUS, under whichever name this server knows it. */
export async function binlogStatusRow(connection: Connection): Promise<Record<string, SqlValue>> {
  const { flavor, version } = connection.server;
  const renamed = flavor === 'mysql' && version >= 80200;
  const [row] = await connection.query(renamed ? 'SHOW BINARY LOG STATUS' : 'SHOW MASTER STATUS');
  if (row !== undefined) return row;
  throw translateError({ errno: ER_NO_BINARY_LOGGING, message: 'the binlog is off (log_bin=OFF).' }, connection.peer);
}

/** The end of the binlog, in one round trip. */
export async function currentPosition(connection: Connection): Promise<BinlogPosition> {
  const row = await binlogStatusRow(connection);
  return { file: String(row.File), pos: Number(row.Position) };
}

/** What the server has committed and made visible; `undefined` without GTIDs. */
export async function executedGtids(connection: Connection): Promise<GtidSet | undefined> {
  return readGtids(connection, connection.server.flavor === 'mysql' ? 'gtid_executed' : 'gtid_binlog_pos');
}

/** Those of `wanted` that the server has not committed. It must have GTIDs. */
export async function missingGtids(connection: Connection, wanted: GtidSet): Promise<GtidSet> {
  if (connection.server.flavor === 'mysql') return wanted.subtract((await executedGtids(connection))!);
  // A promoted MariaDB replica reuses the sequence numbers of what it never received, so the server id counts too.
  const [row] = await connection.query('SELECT @@GLOBAL.gtid_binlog_state AS state');
  const state = String(row?.state ?? '').split(',');
  return wanted.filter((source) => {
    const logged = state.find((gtid) => gtid.trim().startsWith(`${source}-`)) ?? '';
    return !parseGtidSet('mariadb', logged).contains(wanted.filter((other) => other === source));
  });
}

/** The transactions that are in no binlog file any more; `undefined` without GTIDs. */
export async function purgedGtids(connection: Connection): Promise<GtidSet | undefined> {
  if (connection.server.flavor === 'mysql') return readGtids(connection, 'gtid_purged');
  const [oldest] = await binlogFiles(connection);
  const [row] = await connection.query('SELECT BINLOG_GTID_POS(?, 4) AS gtids', [oldest?.name ?? '']);
  return parseGtidSet('mariadb', String(row?.gtids ?? ''));
}

/** Oldest first. */
export async function binlogFiles(connection: Connection): Promise<BinlogFile[]> {
  const rows = await connection.query('SHOW BINARY LOGS');
  return rows.map((row) => ({ name: String(row.Log_name), size: Number(row.File_size) }));
}

async function readGtids(connection: Connection, variable: string): Promise<GtidSet | undefined> {
  if (!connection.server.gtids) return undefined;
  const [row] = await connection.query(`SELECT @@GLOBAL.${variable} AS gtids`);
  return parseGtidSet(connection.server.flavor, String(row?.gtids ?? ''));
}
