import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { Growth } from '../../src/capture/snapshot/growth.ts';
import { ChangeLog, LastImages } from '../../src/capture/snapshot/held-changes.ts';
import { SnapshotPlan } from '../../src/capture/snapshot/snapshot-plan.ts';
import { StreamedRows } from '../../src/capture/snapshot/streamed-rows.ts';
import { TableRead } from '../../src/capture/snapshot/table-read.ts';
import { TableSnapshot } from '../../src/capture/snapshot/table-snapshot.ts';
import { ResumedTransaction } from '../../src/capture/split-transaction.ts';
import { StreamPoint } from '../../src/capture/stream-point.ts';
import { simulate } from './simulation/simulate.ts';
import { passes } from './simulation/source.ts';

const RUNS = Number(process.env.TAILRACE_INTERLEAVINGS ?? 150);
const show = JSON.stringify;
const sorted = (rows) => rows.map((row) => show(row)).sort();

/** Folds the records as a multiset: a change must find its `before`, and a key is never there twice. */
function checkOneHistory({ name, keyed, rows }, records) {
  const folded = [];
  const seenKeys = new Set();
  for (const { op, before, after } of records.filter(({ marker }) => marker !== 'incremental')) {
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
  expect(sorted(folded), `history: the fold of ${name}`).toEqual(sorted(rows));
}

/** Folds the records as upserts. An `r` may repeat, but is never older than the change before it. */
function checkUpserts({ name, rows }, records) {
  const folded = new Map();
  for (const { op, before, after } of records) {
    if (op === 'r' && folded.has(after.k)) expect(after, `history: a stale r in ${name}`).toEqual(folded.get(after.k));
    if (before) folded.delete(before.k);
    if (after) folded.set(after.k, after);
  }
  expect(sorted([...folded.values()]), `history: the upserts of ${name}`).toEqual(sorted(rows));
}

function checkEveryChange({ name, changes }, records) {
  const images = (all) => all.map(({ before, after }) => show([before, after]));
  expect(images(records.filter(({ op }) => op !== 'r')), `changes: of ${name}`).toEqual(images(changes));
}

/** Each request ends with a notification, and has published each row of its filter that has stood still since. */
function checkRequests({ name, rows, rowsAt, requests, rebuiltAt }, records, topic) {
  for (const { id } of requests) {
    const ends = topic.filter(({ command, type }) => command === id && /^(COMPLETED|ABORTED)$/.test(type));
    expect(ends.length, `requests: the ends of ${id} of ${name}`).toBe(1);
  }
  for (const row of rows) {
    const stood = ({ at }) => at >= rebuiltAt && rowsAt(at).some((it) => show(it) === show(row));
    const owed = requests.filter((request) => passes(request.where, row) && stood(request));
    const reads = records.filter(({ marker, after }) => marker === 'incremental' && show(after) === show(row));
    expect(reads.length, `requests: the reads of ${show(row)} in ${name}`).toBeGreaterThanOrEqual(owed.length);
  }
}

function checkTable(table, topic) {
  const records = topic.filter((record) => record.table === table.name);
  if (table.keyed) checkUpserts(table, records);
  // Rows without a key are remembered by their values, which an ALTER changes.
  const forgot = !table.keyed && table.everyChange && table.altered && table.drifts.length > 0;
  if (!table.readAgain && !forgot) checkOneHistory(table, records);
  else if (!table.keyed) expect(table.drifts, 'history: repeated rows').toContain('keyless-rows-repeated');
  if (table.everyChange) checkEveryChange(table, records);
  checkRequests(table, records, topic);
}

function checkSeeds(numRuns: number) {
  const property = fc.asyncProperty(fc.noBias(fc.nat()), async (seed) => {
    const { topic, tables } = await simulate(seed);
    for (const table of tables) checkTable(table, topic);
    if (tables.some(({ readAgain }) => readAgain)) return;
    const markers = topic
      .filter(({ op, marker }) => op === 'r' && marker !== 'incremental')
      .map(({ marker }) => marker);
    expect(markers.slice(1)).not.toContain('first');
    expect(markers.slice(0, -1)).not.toContain('last');
  });
  return fc.check(property, { seed: 2026, numRuns, endOnFailure: true });
}

afterEach(() => vi.restoreAllMocks());

test('under any order of writes, requests, rebuilds, locks and crashes, each snapshot ends and each topic is right', async () => {
  const { errorInstance, counterexample } = await checkSeeds(RUNS);
  expect({ errorInstance, counterexample }).toEqual({ errorInstance: null, counterexample: null });
});

const { claim } = TableRead.prototype;
const { ruleFor } = TableSnapshot.prototype;
const replace = (type, method, replacement) => () => vi.spyOn(type.prototype, method).mockImplementation(replacement);
const blindTo = (records) =>
  replace(TableSnapshot, 'ruleFor', function (facts) {
    return ruleFor.call(this, { ...facts, records: { ...facts.records, ...records } });
  });

/** Each planted fault, and the start of the finding that must catch it. */
const FAULTS = {
  'held changes are not folded into the chunk': [replace(LastImages, 'fold', () => undefined), 'history: '],
  'a chunk is published before the stream reaches HIGH': [replace(StreamPoint, 'reached', () => true), 'history: '],
  'a read does not wait until LOW is visible': [
    replace(TableRead, 'claim', function (start, bound, low) {
      return claim.call(this, start, bound, { ...low, gtids: '' });
    }),
    'history: ',
  ],
  'a split transaction is resumed from its start': [replace(ResumedTransaction, 'rowsToSkip', () => 0), 'history: '],
  'a keyless read is trusted whatever it saw': [replace(ChangeLog, 'dropSeen', () => true), 'history: '],
  "an outbox's changes are dropped": [blindTo({ outbox: false }), 'changes: '],
  'changes are dropped although rows share a record key': [blindTo({ sharesKeys: false }), 'changes: '],
  'changes are dropped although the topic has records': [
    replace(TableSnapshot, 'ruleFor', function (facts) {
      const rule = ruleFor.call(this, facts);
      return rule === 'publish' && this.isFirst ? 'drop' : rule;
    }),
    'history: ',
  ],
  'rows that the stream has published are read again': [replace(StreamedRows, 'count', () => 0), 'history: '],
  'a request cancels the one that waits before it': [
    replace(SnapshotPlan, 'enqueue', function (name, request) {
      const running = [...this.snapshots()].find(({ stored }) => stored.name === name.name);
      running?.setQueue([]);
      return enqueue.call(this, name, request);
    }),
    'requests: ',
  ],
  'a rebuilt table is not read again': [replace(SnapshotPlan, 'readAgain', () => {}), 'history: '],
  'a table that has waited is not tried again': [replace(TableSnapshot, 'retryIfDue', () => {}), 'never ended'],
  'a reader only follows a table that grows faster': [replace(Growth, 'takePoint', () => undefined), 'never ended'],
};
const { enqueue } = SnapshotPlan.prototype;

test.each(Object.keys(FAULTS))('the checks fail when %s', async (fault) => {
  const [plant, finding] = FAULTS[fault];
  plant();
  const { errorInstance } = await checkSeeds(1000);
  expect(String(errorInstance)).toContain(finding);
});
