import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../support/random.ts';
import { ACCOUNT_FAULTS } from './faults/accounts.ts';
import { DATABASE_FAULTS } from './faults/database.ts';
import { pauseBetween, shuffled } from './faults/fault.ts';
import { NETWORK_FAULTS } from './faults/network.ts';
import { PROCESS_FAULTS } from './faults/processes.ts';
import { QUOTA_FAULTS } from './faults/quotas.ts';
import { REGISTRY_FAULTS } from './faults/registry.ts';
import { STATE_TOPIC_FAULTS } from './faults/state-topics.ts';
import { UNLOGGED_FAULTS } from './faults/unlogged.ts';
import type { Setup } from './setups.ts';

export const FAULTS = {
  ...PROCESS_FAULTS,
  ...DATABASE_FAULTS,
  ...NETWORK_FAULTS,
  ...STATE_TOPIC_FAULTS,
  ...QUOTA_FAULTS,
  ...ACCOUNT_FAULTS,
  ...REGISTRY_FAULTS,
  ...UNLOGGED_FAULTS,
};

/** A fault that finds nothing to hit is tried this often. Then one that always hits takes its place. */
const MAX_MISSES = 4;
const SPARE = 'worker frozen and woken';

export const kindsFor = ({ hasGtids }: Setup, repairs = false) =>
  Object.keys(FAULTS).filter(
    (kind) => (hasGtids || !FAULTS[kind].needsGtids) && (repairs || !FAULTS[kind].needsRepair),
  );

/** One of each kind first, then by their shares; shuffled, but with a broker's slow restart never at the very end. */
export function drawFaults(seed: number, count: number, setup: Setup, repairs = false) {
  const random = seededRandom(`${seed}/deck`);
  const kinds = kindsFor(setup, repairs);
  const extra = kinds.flatMap((kind) => new Array(FAULTS[kind].share - 1).fill(kind));
  const drawn = [];
  while (drawn.length < count) drawn.push(...shuffled(kinds, random), ...shuffled(extra, random));
  const deck = shuffled(drawn.slice(0, count), random);
  const slow = deck.lastIndexOf('broker killed');
  if (slow > 0.7 * count) deck.splice(Math.floor(slow / 2), 0, ...deck.splice(slow, 1));
  return deck;
}

/**
 * Starts a fault about every `gapMs`, without waiting for earlier ones: the first in the deck whose target is free.
 * Before each it waits for `mayGoOn`, and gives up the rest of the deck if that is false.
 * Tells `onFault` of each try, and returns the kinds that never hit, once all are undone.
 */
export async function injectFaults(scene, deck: string[], { seed, gapMs, onFault, mayGoOn = async () => true }) {
  const pace = seededRandom(`${seed}/pace`);
  const waiting = deck.map((kind, n) => ({ kind, misses: 0, random: seededRandom(`${seed}/fault ${n}`) }));
  const held = new Set();
  const missed = [];
  const failures = [];

  function freeTarget({ kind }) {
    const { holds } = FAULTS[kind];
    return (holds === 'worker' ? shuffled(scene.workers, pace) : [holds]).find((target) => !held.has(target));
  }

  async function inject(fault, target) {
    const { kind, random } = fault;
    const at = Date.now();
    held.add(target);
    try {
      const hit = await FAULTS[kind].inject({ ...scene, random, worker: target }).catch((error) => {
        // The harness's own Kafka client suffers from the other faults too.
        if (error.name.startsWith('KafkaJS')) return false;
        throw error;
      });
      onFault({ kind, at, hit: hit !== false });
      if (hit !== false) return;
      if (++fault.misses < MAX_MISSES) waiting.splice(2, 0, fault);
      else {
        missed.push(kind);
        waiting.push({ kind: SPARE, misses: 0, random });
      }
    } catch (error) {
      failures.push(new Error(`The fault "${kind}" went wrong: ${error.message}`, { cause: error }));
    } finally {
      held.delete(target);
    }
  }

  while (held.size > 0 || (waiting.length > 0 && failures.length === 0)) {
    if (waiting.length > 0 && !(await mayGoOn())) waiting.length = 0;
    const next = failures.length > 0 ? -1 : waiting.findIndex(freeTarget);
    if (next >= 0) {
      const [fault] = waiting.splice(next, 1);
      void inject(fault, freeTarget(fault));
      await pauseBetween(pace, gapMs / 2, gapMs * 1.5);
    } else await sleep(50);
  }
  if (failures.length > 0) throw failures[0];
  return missed;
}
