import { setTimeout as sleep } from 'node:timers/promises';

export interface WaitOptions {
  /** Completes the sentence "Gave up waiting for …". A function is called only on failure. */
  what?: string | (() => string);
  timeoutMs?: number;
  intervalMs?: number;
}

type Truthy<T> = Exclude<T, false | 0 | '' | null | undefined>;

/** Polls until `condition` gives a truthy value, and returns it. An error from `condition` ends the wait. */
export async function waitFor<T>(condition: () => T | Promise<T>, options: WaitOptions = {}): Promise<Truthy<T>> {
  const { what = condition.toString(), timeoutMs = 90_000, intervalMs = 100 } = options;
  const deadline = Date.now() + timeoutMs;
  for (let pause = 5; ; pause *= 2) {
    const value = await condition();
    if (value) return value as Truthy<T>;
    if (Date.now() > deadline) {
      throw new Error(`Gave up after ${timeoutMs} ms waiting for ${typeof what === 'string' ? what : what()}`);
    }
    await sleep(Math.min(pause, intervalMs));
  }
}
