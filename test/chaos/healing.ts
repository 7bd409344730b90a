import { TABLES } from './bank.ts';
import { DRIFTING_TABLES } from './drifting.ts';
import { inequalities } from './equality.ts';
import { gatherEvidence } from './evidence.ts';
import { happens } from './faults/fault.ts';
import { get } from './watcher.ts';

const HEALING_MS = 240_000;
const ALL_TABLES = [...TABLES, ...DRIFTING_TABLES];

/**
 * For a connector at rest under `reconcile.mode=repair`: waits until it has no drift and every topic equals its table,
 * and gives the violations if that does not come about. Nobody asks it for a repair.
 */
export async function awaitHealing({ rig, database, workers }, connector) {
  const restedAt = Date.now();
  let verdicts = [];
  let unequal = [];
  let repairs = 0;
  const compare = async () => {
    const { records, rows } = await gatherEvidence(rig, database, connector, ALL_TABLES);
    repairs = records.filter(({ value }) => value?.source.snapshot === 'incremental').length;
    unequal = inequalities(records, rows);
    return unequal.length === 0;
  };
  const isHealed = async () => {
    verdicts = (await get(workers[0], `/tailrace/connectors/${connector.name}/verdicts`))?.tables ?? [];
    const settled = verdicts.filter(({ drifts, at }) => drifts.length === 0 && at > restedAt);
    return settled.length === ALL_TABLES.length && compare();
  };
  if (await happens(isHealed, HEALING_MS, 1000)) return { violations: [], repairs };
  await compare();
  const details = [`it has not come to rest, and its verdicts are ${JSON.stringify(verdicts)}`, ...unequal];
  return { violations: details.map((detail) => ({ kind: 'unhealed', detail })), repairs };
}
