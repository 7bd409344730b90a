import type { Connection } from '../connection.ts';
import type { ConnectionPool, SessionMode } from '../connection-pool.ts';
import type { ServerInfo } from '../server-info.ts';
import { enterUserSession, OWN_SESSION } from '../user-session.ts';

/** A reader that waits behind a pending ALTER soon lets go of its read view, and tries again. */
const LOCK_WAIT_SECONDS = 1;
/** How long the server waits for a reader that has stopped taking rows. */
const STALL_SECONDS = 3600;

function scanSettings({ flavor, version }: ServerInfo): [name: string, value: string | number, usual?: string][] {
  const mysql = flavor === 'mysql';
  const settings: ReturnType<typeof scanSettings> = [
    // Text comes as it is stored, to be converted like the binlog's.
    ['character_set_results', 'NULL', 'utf8mb4'],
    // A bound may be such a date.
    ['sql_mode', "'ALLOW_INVALID_DATES'", "''"],
    [version >= (mysql ? 80000 : 110100) ? 'transaction_isolation' : 'tx_isolation', "'REPEATABLE-READ'"],
    ['lock_wait_timeout', LOCK_WAIT_SECONDS],
    ['innodb_lock_wait_timeout', LOCK_WAIT_SECONDS],
    ['net_write_timeout', STALL_SECONDS],
    ['sql_big_selects', 1],
  ];
  if (version >= (mysql ? 50708 : 100101)) settings.push([mysql ? 'max_execution_time' : 'max_statement_time', 0]);
  if (mysql && version >= 80003) settings.push(['information_schema_stats_expiry', 0]);
  return settings;
}

export const SCAN_MODE: SessionMode = {
  async enter(connection) {
    const assignments = scanSettings(connection.server).map(([name, value]) => `${name} = ${value}`);
    await connection.query(`SET SESSION ${assignments.join(', ')}`);
  },
  async leave(connection) {
    const assignments = scanSettings(connection.server).map(([name, , usual = 'DEFAULT']) => `${name} = ${usual}`);
    await connection.query(`SET SESSION ${assignments.join(', ')}`);
  },
};

/** This would pad CHAR values, which the binlog has without their padding. */
const PADS_CHARS = 'PAD_CHAR_TO_FULL_LENGTH';
/** Under these, a bound that is a zero date is refused. TRADITIONAL brings the other two with it. */
const REFUSES_DATES = ['NO_ZERO_DATE', 'NO_ZERO_IN_DATE', 'TRADITIONAL'];
const INVALID_DATES = 'ALLOW_INVALID_DATES';

export interface UserScanNeeds {
  /** The key has a date among its parts. */
  readonly dateBounds: boolean;
  /** An override gives TIMESTAMP columns, which the server may copy to a temporary table. */
  readonly timestampCopies: boolean;
}

/** Whether the server may lose which of a repeated hour's two instants a TIMESTAMP in an override holds. */
export function confusesTimestamps({ server, userSession }: Connection): boolean {
  return server.flavor === 'mysql' && !userSession.fixedOffset;
}

function userSqlMode(connection: Connection, { dateBounds, timestampCopies }: UserScanNeeds): string[] {
  const without = (...modes: string[]) => connection.userSession.sqlMode.filter((mode) => !modes.includes(mode));
  // Under any mode that is about dates, MySQL copies a TIMESTAMP by way of local time.
  if (timestampCopies && confusesTimestamps(connection)) return without(PADS_CHARS, INVALID_DATES, ...REFUSES_DATES);
  return dateBounds ? [...without(PADS_CHARS, ...REFUSES_DATES), INVALID_DATES] : without(PADS_CHARS);
}

/** The pool tells modes apart by identity. */
const userScanModes = new Map<string, SessionMode>();

/** For a scan that evaluates the user's SQL: their zone, collation and `sql_mode`. Pass no parameters in this mode. */
export function userScanMode(needs: UserScanNeeds): SessionMode {
  const id = `${needs.dateBounds} ${needs.timestampCopies}`;
  const mode: SessionMode = userScanModes.get(id) ?? {
    async enter(connection) {
      await SCAN_MODE.enter(connection);
      await enterUserSession(connection, userSqlMode(connection, needs));
    },
    async leave(connection) {
      // Sent together, so that no other statement comes between them.
      await Promise.all([SCAN_MODE.leave(connection), connection.query(`SET ${OWN_SESSION}`)]);
    },
  };
  userScanModes.set(id, mode);
  return mode;
}

/** Until the returned function is called, the signal destroys the connection. */
export function destroyOnAbort(connection: Connection, signal: AbortSignal | undefined): () => void {
  const destroy = (): void => connection.destroy();
  if (signal?.aborted) destroy();
  signal?.addEventListener('abort', destroy);
  return () => signal?.removeEventListener('abort', destroy);
}

/** A connection of the pool, set up for reading rows. */
export class ScanSession {
  readonly connection: Connection;
  readonly #pool: ConnectionPool;
  readonly #stopListening: () => void;
  #inTransaction = false;
  #closed: Promise<void> | undefined;

  static async open(pool: ConnectionPool, mode: SessionMode, signal?: AbortSignal): Promise<ScanSession> {
    signal?.throwIfAborted();
    return new ScanSession(pool, await pool.acquire(mode), signal);
  }

  private constructor(pool: ConnectionPool, connection: Connection, signal: AbortSignal | undefined) {
    this.#pool = pool;
    this.connection = connection;
    this.#stopListening = destroyOnAbort(connection, signal);
  }

  /** Ends the transaction before it, if there is one. */
  async begin(): Promise<void> {
    this.#inTransaction = true;
    await this.connection.query('START TRANSACTION WITH CONSISTENT SNAPSHOT');
  }

  async end(): Promise<void> {
    if (this.#inTransaction) await this.connection.query('ROLLBACK AND NO CHAIN NO RELEASE');
    this.#inTransaction = false;
  }

  /** Never rejects. */
  close(): Promise<void> {
    this.#closed ??= this.#close();
    return this.#closed;
  }

  async #close(): Promise<void> {
    await this.end().catch(() => this.connection.destroy());
    this.#stopListening();
    this.#pool.release(this.connection);
  }
}
