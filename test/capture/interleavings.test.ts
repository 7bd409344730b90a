import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { ChangeLog, LastImages } from '../../src/capture/snapshot/held-changes.ts';
import { SnapshotPlan } from '../../src/capture/snapshot/snapshot-plan.ts';
import { TableSnapshot } from '../../src/capture/snapshot/table-snapshot.ts';
import { ResumedTransaction } from '../../src/capture/split-transaction.ts';
import { StreamPoint } from '../../src/capture/stream-point.ts';
import { simulate } from './simulation/simulate.ts';

const RUNS = Number(process.env.TAILRACE_INTERLEAVINGS ?? 100);
const show = JSON.stringify;

/** Folds the records as a multiset: a change must find its `before`, and a key is never there twice. */
function checkHistory({ name, keyed, rows }, topic) {
  const folded = [];
  const seenKeys = new Set();
  for (const { op, before, after } of topic.filter(({ table }) => table === name)) {
    if (before) {
      const at = folded.findIndex((row) => show(row) === show(before));
      expect(at, `history: ${op} of ${show(before)}, which ${name} does not hold`).toBeGreaterThanOrEqual(0);
      folded.splice(at, 1);
    }
    if (!after) continue;
    const repeats = op === 'r' ? seenKeys.has(after.k) : folded.some(({ k }) => k === after.k);
    expect(keyed && repeats, `history: ${op} repeats key ${after.k} of ${name}`).toBe(false);
    seenKeys.add(after.k);
    folded.push(after);
  }
  expect(folded.map((row) => show(row)).sort(), 'history: the fold').toEqual(rows.map((row) => show(row)).sort());
}

function checkSeeds(numRuns: number) {
  const property = fc.asyncProperty(fc.noBias(fc.nat()), async (seed) => {
    const { topic, tables } = await simulate(seed);
    for (const table of tables) checkHistory(table, topic);
    const reads = topic.filter(({ op }) => op === 'r');
    expect(reads.slice(1).map(({ marker }) => marker)).not.toContain('first');
    expect(reads.slice(0, -1).map(({ marker }) => marker)).not.toContain('last');
  });
  return fc.check(property, { seed: 2026, numRuns, endOnFailure: true });
}

afterEach(() => vi.restoreAllMocks());

test('any order of writes, watermarks, delayed visibility, DDL and crashes gives each row one history', async () => {
  const { errorInstance, counterexample } = await checkSeeds(RUNS);
  expect({ errorInstance, counterexample }).toEqual({ errorInstance: null, counterexample: null });
});

const { claim } = TableSnapshot.prototype;
const FAULTS = {
  'held changes are not folded into the chunk': () => vi.spyOn(LastImages.prototype, 'fold').mockReturnValue(undefined),
  'a chunk is published before the stream reaches HIGH': () =>
    vi.spyOn(StreamPoint.prototype, 'reached').mockReturnValue(true),
  'a read does not wait until LOW is visible': () =>
    vi.spyOn(TableSnapshot.prototype, 'claim').mockImplementation(function (unread, bound, point) {
      return claim.call(this, unread, bound, { ...point, gtids: '' });
    }),
  'the last changed row is not remembered': () =>
    vi.spyOn(SnapshotPlan.prototype, 'noteChange').mockReturnValue(undefined),
  'a split transaction is resumed from its start': () =>
    vi.spyOn(ResumedTransaction.prototype, 'rowsToSkip').mockReturnValue(0),
  'a keyless read is trusted whatever it saw': () => vi.spyOn(ChangeLog.prototype, 'dropSeen').mockReturnValue(true),
};

test.each(Object.keys(FAULTS))('the history check fails when %s', async (fault) => {
  FAULTS[fault]();
  const { errorInstance } = await checkSeeds(1000);
  expect(String(errorInstance)).toContain('history: ');
});
