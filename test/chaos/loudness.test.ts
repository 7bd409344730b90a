import { expect, test } from 'vitest';
import { checkSamples, doubtsOf } from './loudness.ts';

const warned = (code: string, table?: string) => ({ warnings: [{ code, table }] });
const kindsOf = (...given) => checkSamples(...given).map(({ kind }) => kind);

/** A sample a second of a task that is RUNNING at one offset, with whatever `changeAt` gives for that second. */
const samplesOf = (seconds: number, changeAt = () => ({})) =>
  Array.from({ length: seconds + 1 }, (_, second) => ({
    at: second * 1000,
    state: 'RUNNING',
    warnings: [],
    offset: { file: 'bin.000001', pos: 4 },
    ...changeAt(second),
  }));

test.each([
  ['says nothing', () => ({}), ['silent']],
  ['has never committed', () => ({ offset: null }), ['silent']],
  ['has only an unrelated warning', () => warned('table-without-key'), ['silent']],
  ['has only an error in its status', () => ({ trace: 'MysqlConnectionError' }), ['silent']],
  ['commits nothing but a new time', (second) => ({ offset: { pos: 4, ts_sec: second } }), ['silent']],
  ['has an offset that often cannot be read', (second) => second % 10 && { offset: undefined }, ['silent']],
  ['goes back and forth between two offsets', (second) => ({ offset: { pos: second % 2 } }), ['silent']],
  ['warns too late', (second) => second > 70 && warned('no-progress'), ['silent']],
  ['warns only at first', (second) => second < 5 && warned('retrying-without-progress'), ['silent']],
  ['warns after a minute', (second) => second > 60 && warned('no-progress'), []],
  ['advances in the binlog now and then', (second) => ({ offset: { pos: Math.floor(second / 50) } }), []],
  ['advances only in its snapshot', (second) => ({ offset: { snapshot: 'INITIAL', tailrace_revision: second } }), []],
  ['commits nothing but verdicts', (second) => ({ offset: { pos: 4, tailrace_revision: second } }), ['silent']],
  ['has no work', () => ({ idle: true }), []],
  ['is stopped for a part of them', (second) => second > 50 && { state: 'STOPPED' }, []],
])('a task is judged that for 90 seconds %s', (_, changeAt, kinds) => {
  expect(kindsOf(samplesOf(90, changeAt), [])).toEqual(kinds);
});

test('a warning of a past loss does not excuse a task that is stuck', () => {
  const samples = samplesOf(90, () => warned('binlog-gap', 'shop.items'));
  expect(kindsOf(samples, [], 0)).toEqual(['silent']);
});

test.each([
  ['no action', [], ['failed']],
  ['an action that explains another error', [{ since: 0, error: /^BinlogResetError/ }], ['failed']],
  ['an action that came later', [{ since: 6000, error: /^MysqlGrantError/ }], ['failed']],
  ['an action that explains it', [{ since: 4000, error: /^MysqlGrantError/ }], []],
])('a failed task is judged with %s', (_, allowed, kinds) => {
  const samples = samplesOf(10, (second) => second >= 5 && { state: 'FAILED', trace: 'MysqlGrantError: denied' });
  expect(kindsOf(samples, allowed)).toEqual(kinds);
});

test('a warning of a loss is a false alarm until an action could have caused one', () => {
  const samples = samplesOf(10, (second) => second >= 5 && warned('binlog-gap', 'shop.items'));
  expect(kindsOf(samples, [])).toEqual(['false alarm']);
  expect(kindsOf(samples, [], 6000)).toEqual(['false alarm']);
  expect(kindsOf(samples, [], 4000)).toEqual([]);
});

test.each([
  ['no warning', {}, {}],
  ['a warning that is not about a loss', warned('table-without-key', 'shop.items'), {}],
  ['a warning of a stall', warned('no-progress'), {}],
  ["a loss in another database's table", warned('binlog-gap', 'other.items'), {}],
  ['a gap in the binlog', warned('binlog-gap', 'shop.items'), { items: 'deletes' }],
  ['changes that were not logged', warned('replication-not-logged', 'shop.notes'), { notes: 'changes' }],
  ['a failed task', { state: 'FAILED' }, { items: 'changes', notes: 'changes' }],
])('the topics that may differ are found with %s', (_, change, doubts) => {
  const [sample] = samplesOf(0, () => change);
  expect(doubtsOf(sample, 'shop', ['items', 'notes'])).toEqual(doubts);
});
