import { expect, test } from 'vitest';
import { dumpCommand } from '../../src/mysql/binlog/dump-request.ts';
import { parseGtidSet } from '../../src/mysql/binlog/gtid-set.ts';
import { decoderFor, event, FILE, feed, le, query, rotate, rows, tableMap, xid } from './binlog-bytes.ts';

const UUID = '00010203-7f80-81fe-ff09-0a0b0c0d0e0f';
const uuidBytes = Buffer.from(UUID.replaceAll('-', ''), 'hex');
const transaction = (body, options = {}) => [query('BEGIN'), tableMap('t'), rows(body), xid(options)];
const sizeOf = (events) => events.reduce((sum, { length }) => sum + length, 0);
const bodies = (transactions) => transactions.flatMap(({ events }) => events.map(({ body }) => String(body)));

/** The number shifted left, over a run of ones as long as the bytes that follow. */
function varint(value) {
  const bytes = Math.max(1, Math.ceil(BigInt(value).toString(2).length / 7));
  return bytes > 8
    ? [0xff, ...le(value, 8)]
    : le((BigInt(value) << BigInt(bytes)) | (2n ** BigInt(bytes - 1) - 1n), bytes);
}

test('an unknown event is a gap, unless it says that it may be ignored', () => {
  const decoder = decoderFor();
  expect(feed(decoder, [event(99, ['?'], { flags: 0x80 })])).toMatchObject([{ end: { pos: 24 }, events: [] }]);
  const gap = { kind: 'gap', message: expect.stringContaining(`the event at ${FILE}:24 has the unknown type 99`) };
  expect(feed(decoder, [event(99, ['?'])])).toMatchObject([{ end: { pos: 44 }, events: [gap] }]);
});

test('an incident is a gap', () => {
  const gap = { kind: 'gap', message: expect.stringContaining(`an incident at ${FILE}:4`) };
  expect(feed(decoderFor(), [event(26, [le(1, 2), [4], 'lost'])])).toMatchObject([{ events: [gap] }]);
});

test('a gap keeps its place among the statements of a transaction that is kept in a file', async () => {
  const statement = [tableMap('t'), rows('x')];
  const logged = [query('BEGIN'), ...statement, event(99, ['?']), ...statement, xid()];
  const [{ events, overflow }] = feed(decoderFor({ memoryBytes: 0 }), logged);
  const all = [...events];
  for await (const page of overflow) all.push(...page);
  overflow.close();
  expect(all.map(({ kind, statement }) => `${kind} ${statement}`)).toEqual(['rows 0', 'gap 1', 'rows 2']);
});

test('rows without their table map are refused', () => {
  expect(() => feed(decoderFor(), [rows('x')])).toThrow('no table map precedes its rows');
});

test('a table map holds more than 250 columns', () => {
  const [{ events }] = feed(decoderFor(), [query('BEGIN'), tableMap('wide', 300), rows('x'), xid()]);
  expect(events[0].tableMap.columnTypes).toEqual(Buffer.alloc(300, 3));
  expect(events[0].tableMap.nullableColumns).toHaveLength(38);
});

test('a transaction that a crash cut off at the end of a file is dropped', () => {
  const next = rotate('mysql-bin.000002', { flags: 0x20 });
  const transactions = feed(decoderFor(), [...transaction('cut').slice(0, -1), next, ...transaction('whole')]);
  expect(bodies(transactions)).toEqual(['whole']);
  expect(transactions.at(-1).start).toEqual({ file: 'mysql-bin.000002', pos: 4 });
});

test('a rollback keeps statements, which may have changed a non-transactional table', () => {
  const events = [...transaction('gone').slice(0, -1), query('UPDATE m SET a = 1'), query('ROLLBACK')];
  expect(feed(decoderFor(), events)).toMatchObject([{ events: [{ sql: 'UPDATE m SET a = 1' }] }]);
});

test('positions go on past 4 GiB, and a stream can resume there', () => {
  const filler = rows(Buffer.alloc(2 ** 24));
  const head = [query('BEGIN'), tableMap('unwanted'), ...Array(257).fill(filler)];
  const boundary = 4 + sizeOf([...head, xid()]);
  const end = boundary + sizeOf(transaction('tail'));
  const events = [...head, xid({ logPos: boundary % 2 ** 32 }), ...transaction('tail', { logPos: end % 2 ** 32 })];
  const wants = ({ name }) => name === 't';
  const tail = { start: { pos: boundary }, end: { pos: end } };
  expect(boundary).toBeGreaterThan(2 ** 32);
  expect(feed(decoderFor({ wants }), events)).toMatchObject([{ start: { pos: 4 }, end: { pos: boundary } }, tail]);
  expect(feed(decoderFor({ wants, discardBefore: boundary }), events)).toMatchObject([tail]);
  expect(() => feed(decoderFor({ wants, discardBefore: boundary + 1 }), events)).toThrow('start position is inside it');
});

test.each([3n, 2n ** 62n + 1n])('a tagged GTID with the number %s is read', (number) => {
  const fields = [
    [0, varint(1)],
    [1, Buffer.concat([...uuidBytes].map((byte) => Buffer.from(varint(byte))))],
    [2, varint(number * 2n)],
    [3, [...varint(5), ...Buffer.from('batch')]],
    [4, varint(0)],
    [5, varint(2)],
    [6, varint(1_700_000_000_000_009)],
    [7, varint(1_700_000_000_000_001)],
    [8, varint(300)],
  ].flatMap(([id, value]) => [varint(id), value]);
  const gtid = event(42, [varint(1), varint(sizeOf(fields) + 3), varint(0), ...fields]);
  expect(feed(decoderFor(), [gtid, ...transaction('x')])).toMatchObject([
    { gtid: `${UUID}:batch:${number}`, commitMicros: 1_700_000_000_000_001 },
  ]);
});

test('a dump request carries tags to a server that knows them, and to no other', () => {
  const from = parseGtidSet('mysql', `${UUID}:1-13:batch:1-2`);
  const encoded = (version) => dumpCommand({ from, serverId: 1 }, { flavor: 'mysql', version }).subarray(23);
  const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
  const untagged = join(le(1, 8), le(1, 8), le(14, 8));
  const tagged = join([10], 'batch', le(1, 8), le(1, 8), le(3, 8));
  expect(encoded(80400)).toEqual(join([1], le(2, 6), [1], uuidBytes, [0], untagged, uuidBytes, tagged));
  expect(encoded(80031)).toEqual(join(le(1, 8), uuidBytes, untagged));

  const decoder = decoderFor();
  const format = event(15, [le(4, 2), '8.4.0'.padEnd(50, '\0'), le(0, 4), [19], Buffer.alloc(5)], { logPos: 85 });
  feed(decoder, [format, event(35, [encoded(80400)])]);
  expect(String(decoder.header.previousGtids)).toBe(String(from));
});
