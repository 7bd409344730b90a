import { setTimeout as delay } from 'node:timers/promises';
import { TailraceError } from '../../errors.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import { hasErrno } from '../driver-error.ts';

export const ER_LOCK_WAIT_TIMEOUT = 1205;
const ER_LOCK_DEADLOCK = 1213;
const LONGEST_PAUSE_MS = 50;
const PATIENCE_MINUTES = 10;

export const NOT_YET = Symbol('not yet');

/** Repeats `attempt` while it says `NOT_YET` or times out on a lock. To stop it, destroy the attempt's connection. */
export async function patiently<Result>(
  table: TableName,
  attempt: () => Promise<Result | typeof NOT_YET>,
): Promise<Result> {
  const deadline = performance.now() + PATIENCE_MINUTES * 60_000;
  for (let pauseMs = 1; performance.now() < deadline; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
    try {
      const result = await attempt();
      if (result !== NOT_YET) return result;
    } catch (error) {
      if (!hasErrno(error, ER_LOCK_WAIT_TIMEOUT, ER_LOCK_DEADLOCK)) throw error;
    }
    await delay(pauseMs);
  }
  throw new TailraceError(
    'SnapshotWaitError',
    `for ${PATIENCE_MINUTES} minutes ${qualifiedName(table)} stayed locked, or a logged commit stayed invisible.`,
    {
      recovery: 'retry',
      remedy: 'Look in SHOW PROCESSLIST for a long transaction, a waiting ALTER or a commit that waits for a replica.',
    },
  );
}
