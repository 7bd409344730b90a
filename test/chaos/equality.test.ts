import { expect, test } from 'vitest';
import { inequalities } from './equality.ts';

const [a, b] = [
  { id: 1, token: 'a' },
  { id: 1, token: 'b' },
];
const keyed = (after) => ({ table: 't', key: { id: 1 }, value: after && { before: null, after } });
const keyless = (before, after) => ({ table: 't', key: null, value: { before, after } });

test.each([
  ['a key by its last record', [keyed(a), keyed(b)], [b], []],
  ['a stale row', [keyed(a)], [b], ['1 too many of [1,"a"', '1 too few of [1,"b"']],
  ['a deleted key', [keyed(a), keyed(null)], [a], ['1 too few']],
  ['identical rows', [keyless(null, a), keyless(null, a), keyless(a, b)], [a, b], []],
  ['a repeated row without a key', [keyless(null, a), keyless(null, a)], [a], ['1 too many']],
  ['the delete of a row that was never published', [keyless(a, null), keyless(null, a)], [], ['1 too many']],
])('the judge of equality counts %s', (_name, records, rows, expected) => {
  expect(inequalities(records, { t: rows })).toEqual(expected.map((words) => expect.stringContaining(words)));
});
