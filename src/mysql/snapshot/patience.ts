import { setTimeout as delay } from 'node:timers/promises';
import { TailraceError } from '../../errors.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import { hasErrno } from '../driver-error.ts';

export const SNAPSHOT_WAIT_ERROR = 'SnapshotWaitError';
export const ER_LOCK_WAIT_TIMEOUT = 1205;
const ER_LOCK_DEADLOCK = 1213;
const LONGEST_PAUSE_MS = 50;
/** No attempt begins after this. One that waits for a lock takes up to a second more. */
const PATIENCE_MS = 1500;

/** An attempt's answer when a transaction is in the binlog, but other sessions cannot see it yet. */
export const NOT_YET = Symbol('not yet');

/**
 * Repeats `attempt` while it says `NOT_YET` or times out on a lock, and soon gives up with a `SnapshotWaitError`, so
 * that the reader can turn to another table. To stop it sooner, destroy the attempt's connection.
 */
export async function patiently<Result>(
  table: TableName,
  attempt: () => Promise<Result | typeof NOT_YET>,
): Promise<Result> {
  const deadline = performance.now() + PATIENCE_MS;
  for (let pauseMs = 1; ; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
    // Judged before the attempt too, so that a pause of this process alone does not count as a wait.
    const last = performance.now() >= deadline;
    try {
      const result = await attempt();
      if (result !== NOT_YET) return result;
      if (last) throw invisibleCommit(table);
    } catch (error) {
      if (!hasErrno(error, ER_LOCK_WAIT_TIMEOUT, ER_LOCK_DEADLOCK)) throw error;
      if (performance.now() >= deadline) throw lockedTable(table);
    }
    await delay(pauseMs);
  }
}

function lockedTable(table: TableName): TailraceError {
  const message = `${qualifiedName(table)} cannot be read, because another session holds or awaits a lock on the table.`;
  return new TailraceError(SNAPSHOT_WAIT_ERROR, message, {
    recovery: 'retry',
    remedy:
      'Look in SHOW PROCESSLIST for LOCK TABLES, or for DDL in the state "Waiting for table metadata lock". ' +
      'End that statement, or the open transaction that it waits for (see information_schema.INNODB_TRX).',
  });
}

function invisibleCommit(table: TableName): TailraceError {
  const message =
    `${qualifiedName(table)} cannot be read yet, because a transaction that is in the binlog ` +
    'has not finished its commit, and a read would miss it.';
  return new TailraceError(SNAPSHOT_WAIT_ERROR, message, {
    recovery: 'retry',
    remedy:
      'Look in SHOW PROCESSLIST for a commit that waits, most often for the acknowledgement of a semi-synchronous ' +
      'replica, and bring that replica back.',
  });
}
