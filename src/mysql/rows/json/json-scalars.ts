import type { ByteWriter } from '../byte-writer.ts';
import { PackedDecimal } from '../packed-decimal.ts';
import { dateNumber, packedClockMicros } from '../packed-temporals.ts';
import { Malformed } from '../row-errors.ts';
import { dateText, timeText } from '../temporal-text.ts';
import { WireType } from '../wire-columns.ts';
import { BACKSLASH, QUOTE, SPACE } from './json-text.ts';

// A snapshot has only the server's text, in which a date looks like a string and a double like a decimal.
// So these are written as the server prints them, and the two phases agree.

const SHORT_ESCAPES = new Map([
  [QUOTE, '\\"'],
  [BACKSLASH, '\\\\'],
  [0x08, '\\b'],
  [0x09, '\\t'],
  [0x0a, '\\n'],
  [0x0c, '\\f'],
  [0x0d, '\\r'],
]);
/** How far from its first digit a double's point may lie before the server takes to an exponent. */
const PLAIN_DIGITS = 15;
const BASE64_LINE = /.{76}(?=.)/g;

export function writeString(bytes: Buffer, start: number, end: number, out: ByteWriter): void {
  out.byte(QUOTE);
  let run = start;
  for (let pos = start; pos < end; pos++) {
    const byte = bytes[pos]!;
    if (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) continue;
    out.copy(bytes, run, pos);
    out.ascii(SHORT_ESCAPES.get(byte) ?? `\\u${byte.toString(16).toUpperCase().padStart(4, '0')}`);
    run = pos + 1;
  }
  out.copy(bytes, run, end);
  out.byte(QUOTE);
}

/** With `marksWhole`, as in MySQL 8, a whole double ends in `.0`. */
export function doubleText(value: number, marksWhole: boolean): string {
  if (!Number.isFinite(value)) throw new Malformed('a JSON number is not finite');
  // In this range the runtime's own text is the server's.
  if (Math.abs(value) >= 1e-6 && Math.abs(value) < 10 ** PLAIN_DIGITS) {
    return marksWhole && Number.isInteger(value) ? `${value}.0` : String(value);
  }
  const sign = value < 0 || Object.is(value, -0) ? '-' : '';
  const [mantissa = '', exponent = ''] = Math.abs(value).toExponential().split('e');
  const digits = mantissa.replace('.', '');
  const point = Number(exponent) + 1;
  if (point <= -PLAIN_DIGITS || (point > PLAIN_DIGITS && digits.length <= point)) {
    return `${sign}${mantissa}e${point - 1}`;
  }
  if (point <= 0) return `${sign}0.${'0'.repeat(-point)}${digits}`;
  if (point < digits.length) return `${sign}${digits.slice(0, point)}.${digits.slice(point)}`;
  return `${sign}${digits.padEnd(point, '0')}${marksWhole ? '.0' : ''}`;
}

/** A value of an SQL type that JSON lacks. */
export function opaqueText(type: number, value: Buffer): string {
  switch (type) {
    case WireType.decimal: {
      const decimal = new PackedDecimal(value.readUInt8(0), value.readUInt8(1));
      if (2 + decimal.size > value.length) throw new Malformed('a JSON decimal is cut short');
      return decimal.text(value, 2);
    }
    case WireType.date:
    case WireType.oldDatetime:
    case WireType.oldTimestamp:
    case WireType.oldTime:
      return `"${temporalText(type, value.readBigInt64LE())}"`;
    default:
      return `"base64:type${type}:${value.toString('base64').replace(BASE64_LINE, '$&\\n')}"`;
  }
}

/** The size of the number holds the date, the clock (17 bits in a date, more in a TIME) and microseconds (24). */
function temporalText(type: number, packed: bigint): string {
  const size = packed < 0n ? -packed : packed;
  const fraction = Number(size & 0xffffffn);
  if (type === WireType.oldTime) {
    const micros = packedClockMicros(Number((size >> 24n) & 0x3fffffn)) + fraction;
    return timeText(packed < 0n ? -micros : micros);
  }
  const date = dateText(dateNumber(Number(size >> 41n)));
  if (type === WireType.date) return date;
  return `${date} ${timeText(packedClockMicros(Number((size >> 24n) & 0x1ffffn)) + fraction)}`;
}
