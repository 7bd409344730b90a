import type { LoggedStatement } from '../../schema/ddl-change.ts';
import { MalformedEvent } from './binlog-errors.ts';
import { ByteCursor } from './byte-cursor.ts';
import { inflateRest } from './inflate.ts';
import { EventType, type RawEvent, uint16, uint32 } from './raw-event.ts';

//  0            4         8                 9        11              13
//  | thread id  | seconds | database length | error  | status length | status | database, 0 | text |
const POST_HEADER_BYTES = 13;
/** A LOAD DATA event adds a file id, the bounds of the file's name in the text, and a flag. */
const LOAD_HEADER_BYTES = 13;
const BEGIN = Buffer.from('BEGIN');

const Status = {
  FLAGS: 0,
  SQL_MODE: 1,
  CHARSETS: 4,
  TIME_ZONE: 5,
  CATALOG: 6,
  INVOKER: 11,
  UPDATED_DATABASES: 12,
  EXPLICIT_DEFAULTS_FOR_TIMESTAMP: 16,
  DEFAULT_COLLATION_FOR_UTF8MB4: 18,
  MARIADB_GTID_FLAGS: 130,
  MARIADB_COLLATIONS: 131,
} as const;

/** The widths of the status variables that are of no use here, by code. */
const SKIPPED_STATUS: Readonly<Record<number, number>> = {
  3: 4, // auto-increment
  7: 2, // lc_time_names
  8: 2, // collation_database, which only LOAD DATA heeds
  9: 8, // tables to update
  10: 4, // bytes written by the source
  13: 3, // microseconds
  17: 8, // the DDL's xid
  19: 1, // sql_require_primary_key
  20: 1, // default_table_encryption
  128: 3, // MariaDB's microseconds
  129: 8, // MariaDB's xid
};
const TOO_MANY_DATABASES = 254;
const MARIADB_EXPLICIT_DEFAULTS = 1 << 24;
/** MySQL logs no flag with this value. */
const MARIADB_IF_EXISTS = 1 << 28;
const THREAD_SPECIFIC = 0x04;
const AlterPhase = { START: 2, COMMIT: 4, ROLLBACK: 8 } as const;

type Settings = { -readonly [Name in Exclude<keyof LoggedStatement, 'sql'>]?: LoggedStatement[Name] };

export interface Query extends Settings {
  text: Buffer;
  database: string;
  sqlMode: bigint;
  accessedDatabases?: readonly string[];
  /** MariaDB's `binlog_alter_two_phase` logs an ALTER as it starts and again as it ends; only a commit counts. */
  takesEffect: boolean;
}

export function threadIdOf({ buffer, start, end }: RawEvent): number {
  if (end - start < POST_HEADER_BYTES) throw new MalformedEvent('its query header is cut short');
  return uint32(buffer, start);
}

/** Nearly every query event says BEGIN, so that one is told without parsing. */
export function isBegin({ type, buffer, start, end }: RawEvent): boolean {
  const text = start + POST_HEADER_BYTES + uint16(buffer, start + 11) + buffer[start + 8]! + 1;
  if (type !== EventType.QUERY || end - text !== BEGIN.length) return false;
  for (let index = 0; index < BEGIN.length; index++) if (buffer[text + index] !== BEGIN[index]) return false;
  return true;
}

/** MariaDB logs `explicit_defaults_for_timestamp` as a flag, which means something only from 10.10 on. */
export function readQuery(event: RawEvent, flagsHoldExplicitDefaults: boolean): Query {
  const cursor = new ByteCursor(event);
  const threadId = cursor.uint(4);
  cursor.skip(4);
  const databaseLength = cursor.uint(1);
  const errorCode = cursor.uint(2);
  const statusLength = cursor.uint(2);
  if (event.type === EventType.EXECUTE_LOAD_QUERY) cursor.skip(LOAD_HEADER_BYTES);
  const status = new ByteCursor({ buffer: event.buffer, start: cursor.skip(statusLength), end: cursor.at });
  const database = cursor.text(databaseLength);
  cursor.skip(1);
  const query: Query = {
    text: event.type === EventType.QUERY_COMPRESSED ? inflateRest(cursor) : cursor.bytes(cursor.remaining),
    database,
    sqlMode: 0n,
    errorCode: errorCode || undefined,
    sessionId: `${event.serverId}:${threadId}`,
    threadSpecific: (event.flags & THREAD_SPECIFIC) !== 0,
    takesEffect: true,
  };
  while (status.remaining > 0) readStatus(status, query, flagsHoldExplicitDefaults);
  return query;
}

/** It ends with a zero byte. */
function readName(status: ByteCursor): string {
  const bytes: number[] = [];
  for (let byte = status.uint(1); byte !== 0; byte = status.uint(1)) bytes.push(byte);
  return Buffer.from(bytes).toString();
}

function readStatus(status: ByteCursor, query: Query, flagsHoldExplicitDefaults: boolean): void {
  const code = status.uint(1);
  switch (code) {
    case Status.FLAGS: {
      const flags = status.uint(4);
      if (flagsHoldExplicitDefaults) query.explicitDefaultsForTimestamp = (flags & MARIADB_EXPLICIT_DEFAULTS) !== 0;
      query.ifExists = (flags & MARIADB_IF_EXISTS) !== 0;
      break;
    }
    case Status.SQL_MODE:
      query.sqlMode = status.uint64();
      break;
    case Status.CHARSETS:
      query.clientCollationId = status.uint(2);
      query.connectionCollationId = status.uint(2);
      query.serverCollationId = status.uint(2);
      break;
    case Status.TIME_ZONE:
      query.timeZone = status.text(status.uint(1));
      break;
    case Status.CATALOG:
      status.skip(status.uint(1));
      break;
    case Status.INVOKER:
      status.skip(status.uint(1));
      status.skip(status.uint(1));
      break;
    case Status.UPDATED_DATABASES: {
      const count = status.uint(1);
      if (count !== TOO_MANY_DATABASES) query.accessedDatabases = Array.from({ length: count }, () => readName(status));
      break;
    }
    case Status.EXPLICIT_DEFAULTS_FOR_TIMESTAMP:
      query.explicitDefaultsForTimestamp = status.uint(1) !== 0;
      break;
    case Status.MARIADB_GTID_FLAGS: {
      const phase = status.uint(1);
      query.takesEffect = (phase & (AlterPhase.START | AlterPhase.ROLLBACK)) === 0;
      if (phase & (AlterPhase.COMMIT | AlterPhase.ROLLBACK)) status.skip(8);
      break;
    }
    case Status.DEFAULT_COLLATION_FOR_UTF8MB4:
      query.defaultCollationIds = [status.uint(2)];
      break;
    case Status.MARIADB_COLLATIONS:
      // Pairs of a character set and its collation.
      query.defaultCollationIds = Array.from({ length: status.uint(1) }, () => status.uint(4) >>> 16);
      break;
    default:
      // Servers add new variables at the end, so that a replica can stop at the first one that it does not know.
      status.skip(SKIPPED_STATUS[code] ?? status.remaining);
  }
}
