import { tmpdir } from 'node:os';
import { crc32 } from 'node:zlib';
import { EventDecoder } from '../../src/mysql/binlog/event-decoder.ts';

export const FILE = 'mysql-bin.000001';

export function decoderFor(options = {}) {
  const settings = { wants: () => true, includeQuery: true, memoryBytes: 2 ** 23, spillDirectory: tmpdir() };
  return new EventDecoder({ file: FILE, pos: 4 }, { ...settings, ...options });
}

/** Gives the transactions that these events complete. */
export function feed(decoder, events) {
  for (const event of events) {
    decoder.push(event, 0, event.length);
    while (decoder.inflating) decoder.inflate();
  }
  return decoder.assembler.ready.splice(0);
}

/** Makes the checksum right. */
export function seal(event) {
  event.writeUInt32LE(crc32(event.subarray(0, -4)), event.length - 4);
  return event;
}

export const le = (value, bytes) =>
  Buffer.from(
    BigInt(value)
      .toString(16)
      .padStart(bytes * 2, '0'),
    'hex',
  ).reverse();

/** An event laid out from the protocol's manual, without a checksum. */
export function event(type, parts, { logPos = 0, flags = 0 } = {}) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const header = [le(1_700_000_000, 4), [type], le(1, 4), le(19 + body.length, 4), le(logPos, 4), le(flags, 2)];
  return Buffer.concat([...header.map((part) => Buffer.from(part)), body]);
}

export const query = (sql, options = {}) => event(2, [le(7, 4), le(0, 4), [1], le(0, 4), 'd\0', sql], options);
export const tableMap = (name, columns = 1) =>
  event(19, [
    le(9, 6),
    le(0, 2),
    '\x01d\0',
    [name.length],
    name,
    [0, 0xfc],
    le(columns, 2),
    Buffer.alloc(columns, 3),
    [0],
    Buffer.alloc(Math.ceil(columns / 8)),
  ]);
export const rows = (body) => event(30, [le(9, 6), le(1, 2), le(2, 2), body]);
export const xid = (options = {}) => event(16, [le(1, 8)], options);
export const rotate = (file, options = {}) => event(4, [le(4, 8), file], options);
