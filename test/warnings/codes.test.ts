import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { WARNING_CODES } from '../../src/warning-codes.ts';

// The type checker holds each warning that is raised to the list.
test('the manual describes exactly the codes that a warning can have', () => {
  const documented = [...readFileSync('docs/warnings.md', 'utf8').matchAll(/^\| `([a-z-]+)` \|/gm)];
  expect(documented.map(([, code]) => code)).toEqual(WARNING_CODES);
});

test('each code is used', () => {
  const source = readdirSync('src', { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.ts') && path !== 'warning-codes.ts')
    .map((path) => readFileSync(`src/${path}`, 'utf8'))
    .join('');
  expect(WARNING_CODES.filter((code) => !source.includes(`'${code}'`))).toEqual([]);
});
