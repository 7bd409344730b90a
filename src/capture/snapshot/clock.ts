import { setTimeout as delay } from 'node:timers/promises';

/** The time by which snapshots are paced and retried. A simulation supplies its own. */
export interface Clock {
  /** In milliseconds, from any origin. */
  now(): number;
  sleep(ms: number, signal: AbortSignal): Promise<void>;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  sleep: (ms, signal) => delay(ms, undefined, { signal }),
};
