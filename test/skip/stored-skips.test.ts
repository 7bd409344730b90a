import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { creationRecords, deletionRecords, skipsRecord } from '../../src/worker/config-records.ts';
import { ConfigState } from '../../src/worker/config-state.ts';

const skips = [{ id: 'digest', position: 'mysql-bin.000003:1547' }];
const created = creationRecords('shop', {}, 'STARTED');

function folded(records) {
  const state = new ConfigState();
  for (const [offset, record] of records.entries()) state.apply(record, offset, 0);
  return state.connectors.get('shop');
}

test('the record of skips fits its schema', () => {
  const schema = JSON.parse(readFileSync(new URL('../../schemas/config-record.schema.json', import.meta.url), 'utf8'));
  expect(new Ajv({ strict: false }).validate(schema, skipsRecord('shop', skips))).toBe(true);
});

test('skips count when compaction has left them before their connector', () => {
  expect(folded([skipsRecord('shop', skips), ...created]).skips).toEqual(skips);
});

test("a deleted connector's skips do not pass to its namesake, also after compaction", () => {
  const before = [...created, skipsRecord('shop', skips)];
  const all = [...before, ...deletionRecords(folded(before)), ...created];
  const compacted = all.filter(
    (record, at) => record.value !== null && !all.slice(at + 1).some(({ key }) => key === record.key),
  );
  expect(folded(compacted)).toMatchObject({ name: 'shop', skips: undefined });
});
