import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compilePattern, splitPatterns } from '../../src/config/pattern.ts';
import { creationCurl, creationJson, parseConfig } from '../../src/console/text/config-text.ts';
import { indentJson } from '../../src/console/text/json-layout.ts';
import { tablePattern } from '../../src/console/text/table-patterns.ts';

const SEEDED = { seed: 7, numRuns: 200 };

test('indenting JSON changes only its white space, so 64-bit numbers keep their digits', () => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => indentJson(JSON.stringify(value)) === JSON.stringify(value, null, 2)),
    SEEDED,
  );
  expect(indentJson('[9007199254740993]')).toBe('[\n  9007199254740993\n]');
});

test('what the wizard shows as JSON or as curl can be pasted back', () => {
  fc.assert(
    fc.property(fc.string(), fc.string(), (name, password) => {
      const config = { name, 'database.password': `'${password}` };
      expect(parseConfig(creationJson(config))).toEqual(config);
      expect(parseConfig(creationCurl(config, 'http://localhost:8083/connectors'))).toEqual(config);
    }),
    SEEDED,
  );
});

test('a ticked table becomes one pattern, which matches it and no table with another separator', () => {
  const name = fc.string({ minLength: 1 }).filter((text) => text === text.trim());
  fc.assert(
    fc.property(name, name, (database, table) => {
      const [source, ...others] = splitPatterns(tablePattern({ database, table }));
      const pattern = compilePattern(source, { ignoreCase: true });
      expect(others).toEqual([]);
      expect(pattern.matches(`${database}.${table}`)).toBe(true);
      if (`${database}${table}`.includes('.')) expect(pattern.matches(`${database}_${table}`)).toBe(false);
    }),
    SEEDED,
  );
});
