import { setTimeout as sleep } from 'node:timers/promises';

export interface Fault {
  /** Two faults that hold the same thing never overlap. `worker` stands for either of them. */
  holds: string;
  /** How many a deck has. Slow faults have few. */
  share: number;
  needsGtids?: boolean;
  /** It makes a topic differ from its table, which only a connector under `reconcile.mode=repair` puts right. */
  needsRepair?: boolean;
  /** Does the harm and undoes it. False if the moment that it waited for did not come. */
  inject(scene): Promise<boolean | undefined>;
}

export const pick = (random, items) => items[random(items.length)];

export function shuffled(items, random) {
  const rest = [...items];
  return items.map(() => rest.splice(random(rest.length), 1)[0]);
}

export const pauseBetween = (random, leastMs: number, mostMs: number) => sleep(leastMs + random(mostMs - leastMs));

/** Whether `condition` came to hold in time. */
export async function happens(condition, timeoutMs: number, intervalMs = 20) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(intervalMs)) {
    if (await condition()) return true;
  }
  return false;
}
