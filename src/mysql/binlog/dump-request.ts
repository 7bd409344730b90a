import type { ServerInfo } from '../server-info.ts';
import { encodeGtidSet } from './gtid-events.ts';
import type { GtidSet } from './gtid-set.ts';
import { MysqlGtidSet } from './mysql-gtid-set.ts';
import { FIRST_EVENT_POS } from './position.ts';
import type { BinlogPosition } from './transaction.ts';

const COM_BINLOG_DUMP = 0x12;
const COM_BINLOG_DUMP_GTID = 0x1e;
const DumpFlag = { NON_BLOCKING: 0x01, MARIADB_ANNOTATE_ROWS: 0x02, THROUGH_GTID: 0x04 } as const;
const MARIADB_CAPABILITY_GTID = 4;
/** A dump under this id evicts nobody, and ends at the end of the binlog instead of waiting. */
export const SCAN_SERVER_ID = 0;

export interface DumpRequest {
  readonly from: BinlogPosition | GtidSet;
  readonly serverId: number;
  readonly includeQuery: boolean;
  readonly heartbeatMs: number;
}

export function isPosition(from: BinlogPosition | GtidSet): from is BinlogPosition {
  return 'file' in from;
}

/** The user variables through which a replica tells the server what it understands and wants. */
export function dumpVariables({ from, heartbeatMs }: DumpRequest, server: ServerInfo): Record<string, string | number> {
  const nanoseconds = Math.round(heartbeatMs * 1e6);
  // Naming any algorithm says that we know of checksums. MySQL 8.0.26 renamed both variables.
  const variables = {
    master_binlog_checksum: 'CRC32',
    source_binlog_checksum: 'CRC32',
    master_heartbeat_period: nanoseconds,
    source_heartbeat_period: nanoseconds,
  };
  if (server.flavor === 'mysql') return variables;
  const state: Record<string, string> = isPosition(from) ? {} : { slave_connect_state: from.toString() };
  return { ...variables, mariadb_slave_capability: MARIADB_CAPABILITY_GTID, ...state };
}

/** The command's payload, without a packet header. */
export function dumpCommand({ from, serverId, includeQuery }: DumpRequest, server: ServerInfo): Buffer {
  let flags = serverId === SCAN_SERVER_ID ? DumpFlag.NON_BLOCKING : 0;
  if (from instanceof MysqlGtidSet) {
    //  | command 1 | flags 2 | server id 4 | name length 4, no name | position 8 | set length 4 | set |
    const set = encodeGtidSet(from, server.version >= 80300);
    const head = Buffer.alloc(23);
    head[0] = COM_BINLOG_DUMP_GTID;
    head.writeUInt16LE(flags | DumpFlag.THROUGH_GTID, 1);
    head.writeUInt32LE(serverId, 3);
    head.writeUInt32LE(FIRST_EVENT_POS, 11);
    head.writeUInt32LE(set.length, 19);
    return Buffer.concat([head, set]);
  }
  // From 11.4 on, an event's position is the sum of the sizes before it, so none may be left out.
  if (server.flavor === 'mariadb' && (includeQuery || server.version >= 110400)) {
    flags |= DumpFlag.MARIADB_ANNOTATE_ROWS;
  }
  //  | command 1 | position 4 | flags 2 | server id 4 | name |
  const { file, pos } = isPosition(from) ? from : { file: '', pos: FIRST_EVENT_POS };
  const head = Buffer.alloc(11);
  head[0] = COM_BINLOG_DUMP;
  head.writeUInt32LE(pos, 1);
  head.writeUInt16LE(flags, 5);
  head.writeUInt32LE(serverId, 7);
  return Buffer.concat([head, Buffer.from(file)]);
}
