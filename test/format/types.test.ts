import { describe, expect, test } from 'vitest';
import { parseCreateTable } from '../../src/schema/create-table.ts';
import { column, inserted, ORIGIN, openFormat, PLAIN_JSON, pattern, row, SCHEMA_JSON, table } from './fixture.ts';

const NOON = 12 * 3600e6;
const TRAITS = {
  flavour: 'mysql',
  version: 80031,
  lowerCaseTableNames: 0,
  charset: 'utf8mb4',
  collation: 'utf8mb4_bin',
  explicitDefaultsForTimestamp: true,
  collations: new Map(),
  charsets: new Map(),
};
const FLINK = { mapping: 'flink' };
const literal = (text) => ({ default: { kind: 'literal', text } });

/** The field's schema, and its value as JSON text. */
async function field(type, more, value, types = {}, converter = {}) {
  const [record] = await inserted(table([column('c', type, more)]), [value], {
    types,
    valueConverter: { ...SCHEMA_JSON, ...converter },
  });
  const schema = JSON.parse(record.value).schema.fields[1].fields[0];
  return {
    schema,
    kind: `${schema.type} ${schema.name?.split('.').at(-1) ?? ''}`.trim(),
    json: /"after":\{"c":(.*)\},"source"/.exec(record.value)[1],
  };
}

const uint32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const xy = (...numbers) => Buffer.from(Float64Array.from(numbers).buffer);
const counted = (...parts) => Buffer.concat([uint32(parts.length), ...parts]);
const wkb = (code, body) => Buffer.concat([Buffer.of(1), uint32(code), body]);
const stored = (shape, srid = 0) => Buffer.concat([uint32(srid), shape]);
const line = counted(xy(3, 0), xy(3, 5.5));
const ring = counted(xy(1, 1), xy(2, 1), xy(2, 2), xy(1, 1));
const point = wkb(1, xy(1, 1));
const POINT_BASE64 = 'AQEAAAAAAAAAAADwPwAAAAAAAPA/';

describe("Debezium's types", () => {
  test.each([
    ['tinyint', { length: 1 }, 9, {}, 'int8', '9'],
    ['tinyint', { declaredType: 'BOOLEAN' }, 1, {}, 'boolean', 'true'],
    ['smallint', { unsigned: true }, 65535, {}, 'int32', '65535'],
    ['mediumint', { unsigned: true }, 16777215, {}, 'int32', '16777215'],
    ['int', { unsigned: true }, 4294967295, {}, 'int64', '4294967295'],
    ['bigint', {}, -(2n ** 63n), {}, 'int64', '-9223372036854775808'],
    ['bigint', { unsigned: true }, 2n ** 64n - 1n, {}, 'int64', '-1'],
    ['bigint', { unsigned: true }, 2n ** 64n - 1n, { unsignedBigint: 'precise' }, 'bytes Decimal', '"AP//////////"'],
    ['decimal', { length: 5, scale: 2 }, 12345, {}, 'bytes Decimal', '"MDk="'],
    ['decimal', { length: 5, scale: 2 }, -5, { decimal: 'string' }, 'string', '"-0.05"'],
    [
      'decimal',
      { length: 30, scale: 20 },
      10n ** 20n + 1n,
      { decimal: 'string' },
      'string',
      '"1.00000000000000000001"',
    ],
    ['decimal', { length: 5, scale: 2 }, 12345, { decimal: 'double' }, 'double', '123.45'],
    ['float', {}, Math.fround(1.2345678), {}, 'float', '1.2345678'],
    ['float', { length: 5, scale: 2 }, 1.5, {}, 'double', '1.5'],
    ['double', {}, 1e21, {}, 'double', '1.0E21'],
    ['bit', { length: 1 }, 0, {}, 'boolean', 'false'],
    ['bit', { length: 10 }, 0x201, {}, 'bytes Bits', '"AQI="'],
    ['bit', { length: 40 }, 2 ** 32 + 2, {}, 'bytes Bits', '"AgAAAAE="'],
    ['bit', { length: 64 }, 2n ** 63n, {}, 'bytes Bits', '"AAAAAAAAAIA="'],
    ['year', {}, 2024, {}, 'int32 Year', '2024'],
    ['text', {}, 'é\n', {}, 'string', '"é\\n"'],
    ['inet6', {}, 'fd00::', {}, 'string', '"fd00::"'],
    ['uuid', {}, 'a-b', {}, 'string Uuid', '"a-b"'],
    ['json', {}, '{"a":1}', {}, 'string Json', '"{\\"a\\":1}"'],
    ['json', {}, '{"a,\\":":[1,2]}', { spacedJson: true }, 'string Json', JSON.stringify('{"a,\\":": [1, 2]}')],
    ['blob', {}, Buffer.of(251, 255), {}, 'bytes', '"+/8="'],
    ['blob', {}, Buffer.of(251, 255), { binary: 'base64' }, 'string', '"+/8="'],
    ['blob', {}, Buffer.of(251, 255), { binary: 'base64-url-safe' }, 'string', '"-_8="'],
    ['blob', {}, Buffer.of(251, 255), { binary: 'hex' }, 'string', '"fbff"'],
    ['enum', { labels: ['x,y', 'z'] }, 1, {}, 'string Enum', '"x,y"'],
    ['enum', { labels: ['x'] }, 0, {}, 'string Enum', '""'],
    ['set', { labels: ['a', 'b', 'c'] }, 5, {}, 'string EnumSet', '"a,c"'],
    [
      'set',
      { labels: Array.from({ length: 64 }, (_, bit) => `m${bit}`) },
      2n ** 63n + 1n,
      {},
      'string EnumSet',
      '"m0,m63"',
    ],
    ['vector', {}, Buffer.from(Float32Array.of(0.1, 2).buffer), {}, 'array FloatVector', '[0.1,2.0]'],
    ['point', {}, stored(point, 4326), {}, 'struct Point', `{"x":1.0,"y":1.0,"wkb":"${POINT_BASE64}","srid":4326}`],
    ['geometry', {}, stored(point), {}, 'struct Geometry', `{"wkb":"${POINT_BASE64}","srid":null,"extensions":null}`],
    ['date', {}, 19691231, {}, 'int32 Date', '-1'],
    ['date', {}, 240102, {}, 'int32 Date', '19724'],
    ['date', {}, 10101, { timeAdjuster: false }, 'int32 Date', '-719162'],
    ['date', {}, 20240102, { time: 'isostring' }, 'string IsoDate', '"2024-01-02Z"'],
    ['time', {}, -500000, {}, 'int64 MicroTime', '-500000'],
    ['time', {}, 1500, { time: 'connect' }, 'int32 Time', '1'],
    ['time', {}, 3020399e6, { time: 'nanoseconds' }, 'int64 NanoTime', '3020399000000000'],
    ['time', {}, NOON + 120000, { time: 'isostring' }, 'string IsoTime', '"12:00:00.12Z"'],
    ['datetime', { length: 3 }, [19691231, 86399_500000], {}, 'int64 Timestamp', '-500'],
    ['datetime', { length: 6 }, [99991231, 86399_999999], {}, 'int64 MicroTimestamp', '253402300799999999'],
    ['datetime', { length: 6 }, [19700101, 1999], { time: 'connect' }, 'int64 Timestamp', '1'],
    ['datetime', {}, [19700102, 0], { time: 'microseconds' }, 'int64 MicroTimestamp', '86400000000'],
    ['datetime', {}, [20240102, 1], { time: 'nanoseconds' }, 'int64 NanoTimestamp', '1704153600000001000'],
    ['datetime', {}, [20240102, NOON], { time: 'isostring' }, 'string IsoTimestamp', '"2024-01-02T12:00:00Z"'],
    ['timestamp', { length: 3 }, [1704164645, 120000], {}, 'string ZonedTimestamp', '"2024-01-02T03:04:05.120Z"'],
    ['date', {}, 20210009, {}, 'int32 Date', 'null'],
    ['datetime', { nullable: false }, [0, 0], {}, 'int64 Timestamp', '0'],
    ['date', { nullable: false, ...literal('1970-01-03') }, 0, {}, 'int32 Date', '2'],
    ['timestamp', { nullable: false }, [0, 0], {}, 'string ZonedTimestamp', '"1970-01-01T00:00:00Z"'],
  ])('%s %o holding %o under %o is a %s', async (type, more, value, types, kind, json) => {
    expect(await field(type, more, value, types)).toMatchObject({ kind, json });
  });

  test("a field's schema has its parameters and its default", async () => {
    expect((await field('decimal', { length: 5, scale: 2, ...literal('1.50') }, null)).schema).toEqual({
      type: 'bytes',
      optional: true,
      name: 'org.apache.kafka.connect.data.Decimal',
      version: 1,
      parameters: { scale: '2', 'connect.decimal.precision': '5' },
      default: 'AJY=',
      field: 'c',
    });
    expect((await field('enum', { labels: ['x,y', 'z'] }, 1)).schema.parameters).toEqual({ allowed: 'x\\,y,z' });
  });

  test.each([
    ['INT DEFAULT -8', -8],
    ['INT DEFAULT 1.5', 2],
    ['DECIMAL(5,2) DEFAULT -.5', 'zg=='],
    ['BOOLEAN DEFAULT TRUE', true],
    ['FLOAT DEFAULT 0.1', 0.1],
    ["BIT(10) DEFAULT b'1000000001'", 'AQI='],
    ["BINARY(3) DEFAULT 'a'", 'YQAA'],
    ["CHAR(3) DEFAULT 'a  '", 'a'],
    ["ENUM('a','B') DEFAULT 'b'", 'B'],
    ["SET('a','b','c') DEFAULT 'c,a'", 'a,c'],
    ['YEAR DEFAULT 69', 2069],
    ["TIME(1) DEFAULT '-100:00:01.5'", -360001500000],
    ['TIME DEFAULT 102', 62e6],
    ["DATETIME DEFAULT '1970-01-02'", 86400000],
    ['DATETIME DEFAULT CURRENT_TIMESTAMP', 0],
    ["TIMESTAMP(2) NULL DEFAULT '2024-01-02 03:04:05.1'", '2024-01-02T03:04:05.1Z'],
    ['TIMESTAMP NULL DEFAULT 0', undefined],
    ["DATETIME DEFAULT '0000-00-00 00:00:00'", undefined],
    ['INT DEFAULT (1 + 1)', undefined],
  ])('%s has the default %o', async (definition, expected) => {
    const [parsed] = parseCreateTable(`CREATE TABLE t (c ${definition}) CHARSET=utf8mb4`, 'shop', TRAITS).columns;
    expect((await field(parsed.type, parsed, null)).schema.default).toBe(expected);
  });

  test('a zero default of a NOT NULL column is the epoch', async () => {
    expect((await field('date', { nullable: false, ...literal('0000-00-00') }, 20240102)).schema.default).toBe(0);
  });

  test('a stored NULL stays null unless the converter is told to replace it', async () => {
    expect((await field('int', literal('8'), null)).json).toBe('null');
    expect((await field('int', literal('8'), null, {}, { replaceNullWithDefault: true })).json).toBe('8');
  });

  test('decimal.format=NUMERIC writes a number', async () => {
    expect((await field('decimal', { length: 5, scale: 2 }, 150, {}, { decimalFormat: 'numeric' })).json).toBe('1.50');
  });

  test("Debezium's supplied converters take only the columns that they select", async () => {
    const booleans = (more) => ({ converters: [{ kind: 'tinyint-one-to-boolean', lengthChecker: true, ...more }] });
    expect(await field('tinyint', { length: 1, ...literal('1') }, 9, booleans())).toMatchObject({
      json: 'true',
      schema: { default: true },
    });
    expect((await field('tinyint', { length: 4 }, 9, booleans())).json).toBe('9');
    expect((await field('tinyint', {}, 9, booleans({ lengthChecker: false }))).json).toBe('true');
    expect((await field('tinyint', { length: 1 }, 9, booleans({ selector: [pattern('shop.t.other')] }))).json).toBe(
      '9',
    );
    const all = [pattern('.*')];
    const sink = {
      converters: [{ kind: 'jdbc-sink-data-types', booleans: all, reals: all, strings: all, treatRealAsDouble: true }],
    };
    expect(await field('tinyint', { declaredType: 'BOOLEAN' }, 9, sink)).toMatchObject({ kind: 'int16', json: '1' });
    expect((await field('float', {}, 1, sink)).kind).toBe('double');
    expect((await field('text', { charset: 'latin1' }, 'a', sink)).schema.parameters).toEqual({
      '__debezium.source.column.character_set': 'latin1',
    });
  });
});

describe('a value that its type cannot hold', () => {
  test.each([
    ['date', 20210231, {}],
    ['time', -1, { time: 'connect' }],
    ['datetime', [99991231, 0], { time: 'nanoseconds' }],
    ['time', 25 * 3600e6, FLINK],
    ['enum', 1, {}],
    ['set', 1, {}],
    ['set', 1, FLINK],
    ['point', Buffer.of(0, 0, 0, 0, 1), {}],
    ['geometry', stored(wkb(2, uint32(2 ** 31))), FLINK],
  ])('in a %s stops the task and names the column, or is null if the config says so', async (type, value, types) => {
    await expect(field(type, {}, value, types)).rejects.toMatchObject({
      name: 'ValueConversionError',
      message: expect.stringContaining('shop.t.c'),
    });
    expect((await field(type, {}, value, { ...types, onConversionFailure: 'skip' })).json).toBe('null');
  });

  test('is never replaced by an invented value', async () => {
    await expect(field('date', { nullable: false }, 20210231, { onConversionFailure: 'warn' })).rejects.toThrow(
      'shop.t.c',
    );
  });

  test('is warned of once, without the value', async () => {
    const { format, warnings } = await openFormat({
      valueConverter: PLAIN_JSON,
      types: { onConversionFailure: 'warn' },
    });
    const encoder = await format.table(table([column('n', 'bigint', { unsigned: true }), column('d', 'date')]));
    encoder.insert(row(2n ** 63n - 1n, 20210228), ORIGIN, 0);
    expect(warnings).toEqual([]);
    for (const index of [1, 2]) encoder.insert(row(2n ** 63n, 20210231), ORIGIN, index);
    expect(warnings).toEqual([
      expect.stringMatching(/shop\.t\.n .*bigint.unsigned.handling.mode=precise/),
      expect.stringMatching(/^Column shop\.t\.d \D*$/),
    ]);
  });
});

describe("Flink's types", () => {
  test.each([
    ['tinyint', {}, -1, {}, 'int8', '-1'],
    ['tinyint', { length: 1 }, 1, {}, 'boolean', 'true'],
    ['tinyint', { length: 1 }, 1, { tinyintOneAsBoolean: false }, 'int8', '1'],
    ['mediumint', { unsigned: true }, 1, {}, 'int64', '1'],
    ['bigint', { unsigned: true }, 2n ** 64n - 1n, {}, 'bytes Decimal', '18446744073709551615'],
    ['decimal', { length: 38, scale: 10 }, 1, {}, 'bytes Decimal', '0.0000000001'],
    ['decimal', { length: 39, scale: 1 }, 15, {}, 'string', '"1.5"'],
    ['year', {}, 2024, {}, 'int32', '2024'],
    ['blob', {}, Buffer.of(1), { binary: 'hex' }, 'bytes', '"AQ=="'],
    ['set', { labels: ['a', 'b'] }, 3, {}, 'array', '["a","b"]'],
    ['date', {}, 20240102, {}, 'string', '"2024-01-02"'],
    ['time', { length: 3 }, NOON + 1000, {}, 'string', '"12:00:00.001"'],
    ['datetime', {}, [20240331, 2.5 * 3600e6], { timeZone: 'Europe/Berlin' }, 'string', '"2024-03-31 02:30:00"'],
    ['timestamp', {}, [1711846799, 0], { timeZone: 'Europe/Berlin' }, 'string', '"2024-03-31 01:59:59"'],
    ['timestamp', {}, [1711846800, 0], { timeZone: 'Europe/Berlin' }, 'string', '"2024-03-31 03:00:00"'],
    ['timestamp', {}, [1720000000, 0], { timeZone: 'Europe/Berlin' }, 'string', '"2024-07-03 11:46:40"'],
    ['timestamp', {}, [1, 0], { timeZone: '-03:30' }, 'string', '"1969-12-31 20:30:01"'],
    [
      'timestamp',
      { length: 1 },
      [1, 500000],
      { timeZone: '+08:00', timestampAsInstant: true },
      'string',
      '"1970-01-01 00:00:01.5Z"',
    ],
  ])('%s %o holding %o under %o is a %s', async (type, more, value, types, kind, json) => {
    expect(await field(type, more, value, { ...FLINK, ...types })).toMatchObject({ kind, json });
  });

  test.each([
    [point, '{"coordinates":[1,1],"type":"Point","srid":0}'],
    [wkb(2, line), '{"coordinates":[[3,0],[3,5.5]],"type":"LineString","srid":0}'],
    [wkb(3, counted(ring)), '{"coordinates":[[[1,1],[2,1],[2,2],[1,1]]],"type":"Polygon","srid":0}'],
    [wkb(4, counted(point, point)), '{"coordinates":[[1,1],[1,1]],"type":"MultiPoint","srid":0}'],
    [wkb(5, counted(wkb(2, line))), '{"coordinates":[[[3,0],[3,5.5]]],"type":"MultiLineString","srid":0}'],
    [
      wkb(6, counted(wkb(3, counted(ring)))),
      '{"coordinates":[[[[1,1],[2,1],[2,2],[1,1]]]],"type":"MultiPolygon","srid":0}',
    ],
    [
      wkb(7, counted(point)),
      '{"geometries":[{"type":"Point","coordinates":[1,1]}],"type":"GeometryCollection","srid":0}',
    ],
  ])('geometry %# is a string of GeoJSON', async (shape, expected) => {
    expect(JSON.parse((await field('geometry', {}, stored(shape), FLINK)).json)).toBe(expected);
  });

  test('an unknown time zone is refused by name', async () => {
    await expect(field('timestamp', {}, [1, 0], { ...FLINK, timeZone: 'Mars/Base' })).rejects.toThrow(
      '"Mars/Base" names no time zone',
    );
  });
});
