import { expect, test } from 'vitest';
import { ORIGIN, openFormat, PEOPLE, pattern, row } from './fixture.ts';

const keyedBy = (...names) => [{ table: pattern('shop.t'), columns: names.map(pattern) }];

/** The table is compiled twice, as it is after an ALTER. */
async function insertAnn(columns, table = PEOPLE) {
  const { format, records, warnings } = await openFormat({ columns });
  await format.table(table);
  (await format.table(table)).insert(row(1, 'Ann'), ORIGIN, 0);
  return { key: records[0].key, warnings };
}

test.each([
  [['nmae'], PEOPLE, '{"id":1}', 'Its records are keyed by id.'],
  [['name', 'tenant'], PEOPLE, '{"name":"Ann"}', 'Its records are keyed by name.'],
  [['nmae'], { ...PEOPLE, primaryKey: [] }, null, 'Its records have no key.'],
])('key columns %j, of which the table lacks one, are warned of once', async (names, table, key, outcome) => {
  expect(await insertAnn({ keys: keyedBy(...names) }, table)).toEqual({
    key,
    warnings: [`message.key.columns names a column that shop.t does not have. ${outcome} Correct message.key.columns.`],
  });
});

test('a masked column that a key gives away is warned of', async () => {
  const masks = [{ kind: 'mask', length: 3, columns: [pattern('shop.t.name')] }];
  expect(await insertAnn({ masks })).toEqual({ key: '{"id":1}', warnings: [] });
  expect(await insertAnn({ masks, keys: keyedBy('name') })).toEqual({
    key: '{"name":"Ann"}',
    warnings: [expect.stringContaining('shop.t.name is unmasked in record keys')],
  });
});
