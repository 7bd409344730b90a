import { expect } from 'vitest';
import { createDaemon } from '../support/daemon.ts';

/** A worker waits for about one session of its own before it takes another cluster to be alive. */
const BRIEF_WAIT = { 'session.timeout.ms': 1000, 'heartbeat.interval.ms': 200 };

/** The options that name a worker's config, offsets and status topics. */
export function storageOf({ properties }): Record<string, string> {
  return Object.fromEntries(Object.entries<string>(properties).filter(([name]) => name.endsWith('.storage.topic')));
}

/** Starts a worker of a new group on `topics`, and expects it to exit with the way to take over from `live`. */
export async function expectRefusal(live, topics, kind: string) {
  const intruder = await createDaemon({ properties: { ...BRIEF_WAIT, ...topics } });
  const child = await intruder.spawn();
  await expect.poll(() => !child.running || intruder.log().includes('Joined the group')).toBe(true);
  expect(intruder.log()).toContain(`StorageInUseError`);
  expect(intruder.log()).toContain(`group "${live.group}", with 1 live ${kind} worker`);
  expect(intruder.log()).toContain(`stop every worker of that cluster, then start with its group.id=${live.group}`);
  expect(await child.exited).toBe(1);
  return intruder;
}
