import { describe, expect, test } from 'vitest';
import { historyProblems } from '../support/history.ts';

const row = (id, val) => (val === null ? null : { id, val });
const change = (op, id, before, after) => ({
  key: { id },
  value: { op, before: row(id, before), after: row(id, after) },
  partition: 0,
});
const tombstone = (id) => ({ key: { id }, value: null, partition: 0 });

const RECORDS = [
  change('r', 1, null, 10),
  change('u', 1, 10, 11),
  change('u', 1, 11, 12),
  change('d', 1, 12, null),
  tombstone(1),
  change('c', 1, null, 13),
  change('u', 1, 13, 14),
  change('r', 2, null, 20),
  change('c', 3, null, 30),
  change('d', 3, 30, null),
  tombstone(3),
];
const ROWS = [row(1, 14), row(2, 20)];
const positions = [...RECORDS.keys()];

describe('the history check', () => {
  test('accepts an unbroken history', () => {
    expect(historyProblems(RECORDS, ROWS, { written: [11, 12, 13, 14, 30] })).toEqual([]);
  });

  test('catches the loss of any record', () => {
    const missed = positions.filter((i) => historyProblems(RECORDS.toSpliced(i, 1), ROWS).length === 0);
    expect(missed).toEqual([]);
  });

  test('catches the replay of any run of records', () => {
    for (const start of positions) {
      for (let end = start + 1; end <= RECORDS.length; end++) {
        const replayed = RECORDS.toSpliced(end, 0, ...RECORDS.slice(start, end));
        expect(historyProblems(replayed, ROWS), `records ${start} to ${end}`).not.toEqual([]);
      }
    }
  });

  test('catches any two records of a key changing places', () => {
    for (const i of positions) {
      for (const j of positions.filter((j) => j > i && RECORDS[j].key.id === RECORDS[i].key.id)) {
        const swapped = RECORDS.with(i, RECORDS[j]).with(j, RECORDS[i]);
        expect(historyProblems(swapped, ROWS), `records ${i} and ${j}`).not.toEqual([]);
      }
    }
  });

  test("catches the loss of a row's whole life, given the values written", () => {
    expect(historyProblems(RECORDS.slice(0, -3), ROWS, { written: [30] })).toEqual(['the write of 30 never came']);
  });

  test('catches a key that moves to another partition', () => {
    const moved = RECORDS.with(6, { ...RECORDS[6], partition: 1 });
    expect(historyProblems(moved, ROWS)).toEqual([expect.stringContaining('changed partition')]);
  });
});
