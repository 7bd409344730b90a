import { TailraceError } from '../../errors.ts';
import type { TableName } from '../../schema/table.ts';
import type { BinlogPosition } from '../binlog/transaction.ts';
import { currentPosition, executedGtids } from '../binlog-status.ts';
import type { Connection } from '../connection.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import { hasErrno } from '../driver-error.ts';
import { quoteAccount, quoteTable } from '../sql-text.ts';
import { ER_LOCK_WAIT_TIMEOUT } from './patience.ts';
import { lockDefinitions, viewPosition } from './read-view.ts';
import { destroyOnAbort } from './scan-session.ts';

/** Hosted servers refuse the global lock as a failed login, even with RELOAD. */
const DENIED = [1044, 1045, 1142, 1227];
/** No such database or table, or a deadlock with a writer. */
const PASSING = [1049, 1146, 1213];
const ER_PARSE_ERROR = 1064;

export interface LockSettings {
  readonly mode: 'minimal' | 'extended' | 'minimal_percona' | 'minimal_percona_no_table_locks';
  readonly lockTimeoutMs: number;
}

type Lock = 'global' | 'backup' | 'tables';

interface ViewFacts {
  readonly lock: Lock;
  readonly position: BinlogPosition;
  readonly gtids: string | undefined;
  readonly readAt: number;
}

/** One read view of many tables at an exact position. No DDL on them gets through until it is closed. */
export class LockedView {
  /** In the transaction. Read the rows on it after `releaseForScan`. */
  readonly connection: Connection;
  readonly position: BinlogPosition;
  /** The GTID set at `position`. Only the global lock holds it still; otherwise find it in the binlog. */
  readonly gtids: string | undefined;
  /** The server's clock, in milliseconds. */
  readonly readAt: number;
  /** The account may not take the global lock, so the tables stay locked until `close`. */
  readonly tableLocks: boolean;
  readonly #holdsToTheEnd: boolean;
  readonly #stopListening: () => void;

  static async open(
    pool: ConnectionPool,
    tables: readonly TableName[],
    settings: LockSettings,
    signal: AbortSignal,
  ): Promise<LockedView> {
    const connection = await pool.openDedicated();
    const listeners = [signal, pool.closed].map((ending) => destroyOnAbort(connection, ending));
    const stopListening = (): void => {
      for (const stop of listeners) stop();
    };
    try {
      return new LockedView(connection, await lockAndOpen(connection, tables, settings), settings, stopListening);
    } catch (error) {
      stopListening();
      await connection.close();
      signal.throwIfAborted();
      throw explain(error, settings);
    }
  }

  private constructor(connection: Connection, facts: ViewFacts, settings: LockSettings, stopListening: () => void) {
    this.connection = connection;
    this.position = facts.position;
    this.gtids = facts.gtids;
    this.readAt = facts.readAt;
    this.tableLocks = facts.lock === 'tables';
    this.#holdsToTheEnd = this.tableLocks || settings.mode === 'extended';
    this.#stopListening = stopListening;
  }

  /** Lets writers go on, if the mode and the kind of lock allow it. */
  async releaseForScan(): Promise<void> {
    if (!this.#holdsToTheEnd) await this.connection.query('UNLOCK TABLES');
  }

  /** Never rejects. */
  async close(): Promise<void> {
    await this.connection.close();
    this.#stopListening();
  }
}

async function lockAndOpen(
  connection: Connection,
  tables: readonly TableName[],
  settings: LockSettings,
): Promise<ViewFacts> {
  const seconds = Math.max(1, Math.ceil(settings.lockTimeoutMs / 1000));
  await connection.query(`SET SESSION lock_wait_timeout = ${seconds}, innodb_lock_wait_timeout = ${seconds}`);
  await connection.query('SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ');
  const lock = await takeLock(connection, tables, settings);
  // Starting a transaction would give up table locks, and under them nothing changes anyway.
  if (lock !== 'tables') await connection.query('START TRANSACTION WITH CONSISTENT SNAPSHOT');
  const readAt = await lockDefinitions(connection, tables);
  // Percona's backup lock stops only DDL and writes to tables without transactions.
  const position = lock === 'backup' ? await viewPosition(connection) : await currentPosition(connection);
  const gtids = lock === 'global' ? (await executedGtids(connection))?.toString() : undefined;
  return { lock, position, gtids, readAt };
}

async function takeLock(connection: Connection, tables: readonly TableName[], { mode }: LockSettings): Promise<Lock> {
  const backup = mode.startsWith('minimal_percona');
  if (await permitted(connection, backup ? 'LOCK TABLES FOR BACKUP' : 'FLUSH TABLES WITH READ LOCK')) {
    return backup ? 'backup' : 'global';
  }
  if (mode !== 'minimal_percona_no_table_locks') {
    // With autocommit on, InnoDB would not wait for the transactions that have already written.
    await connection.query('SET SESSION autocommit = 0');
    const list = tables.map((table) => `${quoteTable(table)} READ`).join(', ');
    if (tables.length === 0 || (await permitted(connection, `LOCK TABLES ${list}`))) return 'tables';
  }
  throw new TailraceError('SnapshotLockError', `${connection.peer.account} may not take a lock for the snapshot.`, {
    remedy:
      `Run: GRANT RELOAD, LOCK TABLES ON *.* TO ${quoteAccount(connection.peer.account)}; ` +
      'or set scan.incremental.snapshot.enabled=true, which needs no lock.',
  });
}

async function permitted(connection: Connection, sql: string): Promise<boolean> {
  try {
    await connection.query(sql);
    return true;
  } catch (error) {
    if (hasErrno(error, ...DENIED)) return false;
    throw error;
  }
}

function explain(error: unknown, { mode, lockTimeoutMs }: LockSettings): unknown {
  if (hasErrno(error, ER_PARSE_ERROR) && mode.startsWith('minimal_percona')) {
    return new TailraceError('SnapshotLockError', `snapshot.locking.mode=${mode} needs Percona Server's backup lock.`, {
      remedy: 'Set snapshot.locking.mode=minimal.',
    });
  }
  if (hasErrno(error, ER_LOCK_WAIT_TIMEOUT)) {
    return new TailraceError('SnapshotLockError', `the snapshot's lock was not granted within ${lockTimeoutMs} ms.`, {
      recovery: 'retry',
      remedy: 'Look in SHOW PROCESSLIST for a long statement or transaction, or raise snapshot.lock.timeout.ms.',
    });
  }
  if (!hasErrno(error, ...PASSING)) return error;
  return new TailraceError('SnapshotLockError', `locking failed. ${(error as Error).message}`, { recovery: 'retry' });
}
