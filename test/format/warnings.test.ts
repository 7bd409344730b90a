import { describe, expect, test } from 'vitest';
import { column, ORIGIN, openFormat, PEOPLE, pattern, row, table, WITH_SCHEMAS } from './fixture.ts';

const listed = ({ standing }) => standing.list().map(({ code, table }) => `${code} ${table}`);
const ddl = ({ format }, change) =>
  format.schemaChange({ database: 'shop', ddl: '', changes: [change], origin: ORIGIN, marker: 'false' });
const step = (transform) => ({ transforms: [{ alias: 'step', negate: false, transform }] });
const route = (regex, replacement) => step({ kind: 'RegexRouter', regex: pattern(regex), replacement });

describe('a unique key with a nullable column', () => {
  const LOOSE = table([column('u', 'int'), column('n', 'int')], { uniqueKeys: [{ name: 'u', columns: ['u'] }] });

  test('keys only the table that was keyed by it before, with a warning', async () => {
    const opened = await openFormat({ columns: { exclude: [pattern('.*\\.u')] } }, { keepsNullableKey: ['shop.t'] });
    const { format, records } = opened;
    const other = { ...LOOSE, name: 'other' };
    for (const definition of [LOOSE, other]) (await format.table(definition)).insert(row(null, 1), ORIGIN, 0);
    expect(records.map(({ key }) => key)).toEqual(['{"u":null}', null]);
    expect([LOOSE, other].map((it) => format.neededColumns(it)[0])).toEqual([true, false]);
    expect([LOOSE, other].map((it) => format.describe(it).sharesKeys)).toEqual([true, false]);
    expect(listed(opened)).toEqual(['nullable-key shop.t']);
  });

  test('is no longer warned of once the column is NOT NULL, even before the next row', async () => {
    const opened = await openFormat({}, { keepsNullableKey: ['shop.t'] });
    opened.format.review(LOOSE);
    expect(listed(opened)).toEqual(['nullable-key shop.t']);
    const strict = { ...LOOSE, columns: [column('u', 'int', { nullable: false })] };
    await ddl(opened, { kind: 'alter', previous: LOOSE, table: strict });
    expect(listed(opened)).toEqual([]);
  });
});

test('warnings about columns end with their cause, or with their table', async () => {
  const opened = await openFormat({
    columns: {
      keys: [{ table: pattern('.*'), columns: [pattern('tenant')] }],
      masks: [{ kind: 'mask', length: 3, columns: [pattern('.*\\.id')] }],
    },
  });
  await opened.format.table(PEOPLE);
  expect(listed(opened)).toEqual(['key-column-missing shop.t', 'column-unmasked shop.t']);
  await opened.format.table({ ...PEOPLE, columns: [...PEOPLE.columns, column('tenant', 'int')] });
  expect(listed(opened)).toEqual(['column-unmasked shop.t']);
  await ddl(opened, { kind: 'drop', table: PEOPLE });
  expect(listed(opened)).toEqual([]);
});

test.each(['warn', 'skip'])('a value that is left out under %s is a drift, each time that it happens', async (mode) => {
  const opened = await openFormat({ types: { onConversionFailure: mode } });
  const encoder = await opened.format.table(table([column('d', 'date')]));
  for (const index of [0, 1]) {
    encoder.insert(row(20210231), ORIGIN, index);
    expect(opened.standing.drifts).toMatchObject([{ code: 'value-not-converted', table: 'shop.t', subject: 'd' }]);
    opened.standing.beginVerification('shop.t')();
    expect(listed(opened)).toEqual([]);
  }
});

test("a dead letter is a drift of its table, which does not show the row's key", async () => {
  const opened = await openFormat({ deadLetters: {} }, { limit: 450 });
  (await opened.format.table(PEOPLE)).insert(row(987_654, 'x'.repeat(500)), ORIGIN, 0);
  await opened.format.pending;
  expect(opened.standing.drifts).toMatchObject([{ code: 'dead-letter', table: 'shop.t' }]);
  expect(JSON.stringify(opened.standing.drifts)).not.toContain('987654');
});

test('only a record with an empty point has a schema in which the point is optional', async () => {
  const { format, records } = await openFormat(WITH_SCHEMAS);
  const encoder = await format.table(table([column('p', 'point', { nullable: false })]));
  const point = row(Buffer.from(`000000000101000000${'00'.repeat(16)}`, 'hex'));
  encoder.update(row(''), point, ORIGIN, 0);
  encoder.insert(point, ORIGIN, 0);
  expect(records.map(({ value }) => JSON.parse(value).schema.fields[0].fields[0].optional)).toEqual([true, false]);
});

describe('topic names', () => {
  const merge = (enforceUniqueness) =>
    step({
      kind: 'ByLogicalTableRouter',
      regex: pattern('.*'),
      replacement: 'all',
      keyFieldName: 'k',
      enforceUniqueness,
    });
  const named = (names) => names.map(([database, name]) => ({ ...PEOPLE, database, name }));
  const inShop = (...names) => named(names.map((name) => ['shop', name]));

  test.each([
    ['other scripts', inShop('订单', '用户'), {}],
    ['a space', inShop('a b', 'a_b'), {}],
    ['a dot and an underscore', inShop('a.b', 'a_b'), {}],
    [
      'a dot on either side',
      named([
        ['a.b', 'c'],
        ['a', 'b.c'],
      ]),
      {},
    ],
    [
      'an underscore on either side',
      named([
        ['a_b', 'c'],
        ['a', 'b_c'],
      ]),
      {},
    ],
    ['a name that is cut', inShop('orders_1', 'orders_2'), { topics: { prefix: 'p'.repeat(238) } }],
    ['a router that only renames', inShop('订单', '用户'), route('db1\\.(.*)', '$1')],
    ['a router that makes them alike', inShop('a', 'a_b'), route('(.*)\\.a', '$1.a.b')],
    ['a merge that cannot keep their keys apart', inShop('订单', '用户'), merge(true)],
  ])('collide through %s, until one of the tables is gone', async (_name, tables, settings) => {
    const opened = await openFormat(settings);
    for (const definition of tables) await opened.format.table(definition);
    const warnings = opened.standing.list();
    for (const { database, name } of tables) {
      expect(warnings).toContainEqual(
        expect.objectContaining({ code: 'topic-collision', table: `${database}.${name}` }),
      );
      expect(warnings[0].message).toContain(`${database}.${name}`);
    }
    await ddl(opened, { kind: 'alter', previous: tables[0], table: { ...tables[0], name: 'renamed' } });
    expect(listed(opened)).toEqual([]);
  });

  test.each([
    [inShop('orders_1', 'orders_2'), route('(.*)_\\d', '$1')],
    [inShop('orders_1', 'orders_2'), merge(true)],
    [inShop('订单', '用户'), route('.*', 'all')],
    [inShop('订单', '用户名'), {}],
  ])('do not collide where a router merges them on purpose, or where they differ: %#', async (tables, settings) => {
    const opened = await openFormat(settings);
    for (const definition of tables) await opened.format.table(definition);
    expect(listed(opened)).toEqual([]);
  });
});
