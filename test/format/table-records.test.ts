import { expect, test } from 'vitest';
import { parseCreateTable } from '../../src/schema/create-table.ts';
import { traits } from '../capture/simulation/traits.ts';
import { column, openFormat, PEOPLE, pattern, table } from './fixture.ts';

const UNWRAP = { kind: 'ExtractNewRecordState', deletes: 'drop', addFields: [], addHeaders: [] };
const OUTBOX = {
  kind: 'EventRouter',
  idField: 'id',
  keyField: 'name',
  payloadField: 'name',
  routeByField: 'name',
  routeRegex: pattern('(.*)'),
  routeReplacement: 'events.$1',
  additionalFields: [],
};
const route = (regex, replacement) => ({ kind: 'RegexRouter', regex: pattern(regex), replacement });
const onTopic = (regex) => ({ kind: 'TopicNameMatches', pattern: pattern(regex) });
const castKey = (type) => ({ kind: 'Cast', side: 'key', fields: new Map([['id', type]]) });
const keyedBy = (...names) => ({ columns: { keys: [{ table: pattern('.*'), columns: names.map(pattern) }] } });
const chain = (...transforms) => ({
  transforms: transforms.map(({ predicate, negate = false, ...transform }) => ({
    alias: 'step',
    transform,
    predicate,
    negate,
  })),
});
const describe = async (settings, definition = PEOPLE) => (await openFormat(settings)).format.describe(definition);

test.each([
  ['no transform', {}, 'db1.shop.t'],
  ['two routers', chain(route('db1\\.(.*)', '$1'), route('shop\\.(.*)', 'all.$1')), 'all.t'],
  ['a router for other topics', chain({ ...route('.*', 'x'), predicate: onTopic('other') }), 'db1.shop.t'],
  ['a router after a transform that fails', chain({ kind: 'ValueToKey', fields: ['no'] }, route('.*', 'x')), 'x'],
  ['a filter', chain({ kind: 'Filter' }), undefined],
  ['a filter of tombstones', chain({ kind: 'Filter', predicate: { kind: 'RecordIsTombstone' } }), 'db1.shop.t'],
  ['a route by a field', chain({ ...UNWRAP, routeByField: 'name' }), undefined],
  ['a route by time', chain({ kind: 'TimestampRouter', topicFormat: 'x', timestampFormat: 'yyyy' }), undefined],
])('the topic of a table is known without a row, with %s', async (_name, settings, topic) => {
  expect((await describe(settings)).topic).toBe(topic);
});

test('a table is an outbox only where the predicate lets the EventRouter see its envelope', async () => {
  expect((await describe(chain({ ...OUTBOX, predicate: onTopic('.*\\.t') }))).outbox).toBe(true);
  expect((await describe(chain({ ...OUTBOX, predicate: onTopic('.*\\.t'), negate: true }))).outbox).toBe(false);
  expect((await describe(chain(UNWRAP, OUTBOX))).outbox).toBe(false);
});

test('a route that rows choose changes with its routers, and with nothing else', async () => {
  const routeOf = async (settings, definition) => (await describe(settings, definition)).route;
  const first = await routeOf(chain(OUTBOX));
  expect(await routeOf(chain(OUTBOX), table([column('other', 'int')]))).toBe(first);
  expect(await routeOf(chain({ ...OUTBOX, keyField: 'id' }, { kind: 'DropHeaders', headers: [] }))).toBe(first);
  expect(await routeOf({ ...chain(OUTBOX), topics: { prefix: 'db2' } })).toBe(first);
  expect(await routeOf(chain({ ...OUTBOX, routeReplacement: 'other.$1' }))).not.toBe(first);
  expect(await routeOf(chain(OUTBOX, route('events\\.a', 'b')))).not.toBe(first);
});

test.each([
  ['the primary key', {}, false],
  ['chosen columns that include it', keyedBy('name', 'id'), false],
  ['chosen columns that do not', keyedBy('name'), true],
  ['its only field', chain({ kind: 'ExtractField', side: 'key', path: ['id'] }), false],
  ['its copy in the value', chain(UNWRAP, { kind: 'ValueToKey', fields: ['id'] }), false],
  ['another field of the value', chain(UNWRAP, { kind: 'ValueToKey', fields: ['name'] }), true],
  ['a masked field', chain({ kind: 'MaskField', side: 'key', fields: ['id'] }), true],
  ['its text', chain(castKey('string')), false],
  ['a wider integer', chain(castKey('int64')), false],
  ['a narrower integer', chain(castKey('int8')), true],
  ["an outbox's aggregate", chain(OUTBOX), true],
])('whether rows share a record key is known where the key is %s', async (_name, settings, shared) => {
  expect((await describe(settings)).sharesKeys).toBe(shared);
});

test('rows share no null key, and do share a key whose type drops digits', async () => {
  expect((await describe({}, table([column('n', 'int')]))).sharesKeys).toBe(false);
  const timed = table([column('at', 'datetime', { length: 6, nullable: false })], { primaryKey: ['at'] });
  expect((await describe({}, timed)).sharesKeys).toBe(false);
  expect((await describe({ types: { time: 'connect' } }, timed)).sharesKeys).toBe(true);
});

test('describing a table opens no topic, warns of nothing, and does not fail with its plan', async () => {
  const settings = { ...keyedBy('missing'), fieldNameAdjustment: 'avro' };
  const { format, warnings } = await openFormat(settings, { refuse: 'db1.shop.t' });
  expect(format.describe(PEOPLE).route).toBe('db1.shop.t');
  expect(format.describe(table([column('a b', 'int'), column('a-b', 'int')])).route).toBe('db1.shop.t');
  expect(warnings).toEqual([]);
});

const keyedOn = (type) => parseCreateTable(`CREATE TABLE t (id ${type} PRIMARY KEY) CHARSET latin1`, 'shop', traits);
const asText = { types: { decimal: 'string' } };

test.each([
  ['INT', 'BIGINT DEFAULT 1', {}, true],
  ['CHAR(3)', 'VARCHAR(90)', {}, true],
  ["ENUM('a')", "ENUM('a', 'b')", {}, true],
  ['DATETIME', 'DATETIME(3)', {}, true],
  ['DECIMAL(9,2)', 'DECIMAL(11,2)', asText, true],
  ['INT', 'CHAR(9)', {}, false],
  ['DATETIME', 'DATETIME(6)', {}, false],
  ['TIMESTAMP', 'TIMESTAMP(3)', {}, false],
  ['BINARY(2)', 'BINARY(4)', {}, false],
  ['DECIMAL(9,2)', 'DECIMAL(11,4)', {}, false],
  ['DECIMAL(9,2)', 'DECIMAL(11,4)', asText, false],
])('from a key of %s to one of %s, under %j, it is %s that the form stays', async (from, to, settings, stays) => {
  const [before, after] = [await describe(settings, keyedOn(from)), await describe(settings, keyedOn(to))];
  expect(before.keyForm === after.keyForm).toBe(stays);
});

test("a key's form changes with the options that spell its values, choose its column or add to it", async () => {
  const binary = keyedOn('BINARY(2)');
  const bare = (field) => ({
    ...keyedBy('id', 'name'),
    ...chain({ kind: 'ExtractField', side: 'key', path: [field] }),
  });
  const tagged = (prefix) => ({
    topics: {
      prefix,
      regexNaming: { regex: pattern('.*'), replacement: 'x', enforceUniqueness: true, keyFieldName: 'of' },
    },
  });
  const described = await Promise.all([
    describe({ types: { binary: 'base64' } }, binary),
    describe({ types: { binary: 'hex' } }, binary),
    ...[bare('id'), bare('name'), tagged('a'), tagged('b')].map((settings) => describe(settings)),
  ]);
  expect(new Set(described.map(({ keyForm }) => keyForm)).size).toBe(described.length);
});
