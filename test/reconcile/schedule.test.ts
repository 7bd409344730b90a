import { expect, test } from 'vitest';
import { nextTable } from '../../src/connector/verify/schedule.ts';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
const NOW = 1000 * HOUR;
const REPAIR = { mode: 'repair', intervalMs: 0 };
const table = (name, facts = {}) => ({ table: name, driftCount: 0, ...facts });
const drifted = (name, ago) => table(name, { driftedAt: NOW - ago, driftCount: 1, verifiedAt: NOW });

test('drifted tables go first under repair, and under report wait for their turn', () => {
  const tables = [table('old', { verifiedAt: NOW - 2 * HOUR }), drifted('late', 1), drifted('early', 2)];
  expect(nextTable({ mode: 'repair', intervalMs: HOUR }, tables, new Map(), NOW)).toBe('early');
  expect(nextTable({ mode: 'report', intervalMs: HOUR }, tables, new Map(), NOW)).toBe('old');
  expect(nextTable({ mode: 'report', intervalMs: 3 * HOUR }, tables, new Map(), NOW)).toBeUndefined();
});

test('a table that was never verified is due only if there is a schedule', () => {
  expect(nextTable(REPAIR, [table('new')], new Map(), NOW)).toBeUndefined();
  expect(nextTable({ ...REPAIR, intervalMs: 24 * HOUR }, [table('new')], new Map(), NOW)).toBe('new');
});

test('a table that stays drifted does not keep another waiting', () => {
  const outcomes = new Map([['stubborn', { endedAt: NOW - HOUR, durationMs: 1, setbacks: 1, driftCount: 1 }]]);
  expect(nextTable(REPAIR, [drifted('stubborn', 9 * HOUR), drifted('other', 2 * HOUR)], outcomes, NOW)).toBe('other');
});

test.each([
  ['as long as a good check took', { verdict: 'repaired', durationMs: 5 * SECOND, setbacks: 0 }, 5 * SECOND],
  ['twice as long after each setback', { durationMs: 5 * SECOND, setbacks: 2 }, 20 * SECOND],
  ['at most a minute after interruptions', { durationMs: SECOND, setbacks: 2000 }, MINUTE],
  ['at most an hour if it cannot be judged', { verdict: 'unjudged', durationMs: SECOND, setbacks: 50 }, HOUR],
  ['a minute if it has drifted since', { verdict: 'unjudged', durationMs: 1, setbacks: 50, driftCount: 0 }, MINUTE],
  ['ten times as long as a long check that keeps failing', { durationMs: HOUR, setbacks: 9 }, 10 * HOUR],
])('a drifted table rests %s', (_name, outcome, rest) => {
  const outcomes = new Map([['t', { endedAt: NOW, driftCount: 1, ...outcome }]]);
  expect(nextTable(REPAIR, [drifted('t', 0)], outcomes, NOW + rest - 1)).toBeUndefined();
  expect(nextTable(REPAIR, [drifted('t', 0)], outcomes, NOW + rest)).toBe('t');
});
