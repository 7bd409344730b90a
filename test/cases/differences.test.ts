import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CASES } from './case-files.ts';

/** The comparison with Debezium allows for these in every case. */
const COMMON = ['snapshot-ddl', 'empty-transactions', 'source-detail'];

test('the differences that the cases name are those that the docs name', () => {
  const page = readFileSync(new URL('../../docs/differences.md', import.meta.url), 'utf8');
  const documented = [...page.matchAll(/^\|.*\|.*\| `([a-z-]+)` \|$/gm)].map(([, name]) => name);
  const used = CASES.flatMap(({ differences }) => Object.keys(differences)).map((name) => name.split(' on ')[0]);
  expect(new Set(documented)).toEqual(new Set([...used, ...COMMON]));
});
