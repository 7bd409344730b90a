import { isAscii, isUtf8 } from 'node:buffer';
import type { ByteWriter } from './byte-writer.ts';
import type { Row } from './row.ts';

/** How stored bytes become UTF-8 text. */
export interface Conversion {
  /** Bytes below 0x80 stand for themselves. */
  readonly keepsAscii: boolean;
  readonly keepsUtf8: boolean;
  write(bytes: Buffer, start: number, end: number, out: ByteWriter): void;
}

const TWO_TO_32 = 2 ** 32;
/** Above this, a call into Node is faster than a loop. */
const LONG_TEXT = 192;

/** From two 32-bit halves; `high` carries the sign. */
export function setInteger(row: Row, index: number, high: number, low: number): void {
  const value = high * TWO_TO_32 + low;
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) row.number[index] = value;
  else setBig(row, index, (BigInt(high) << 32n) + BigInt(low));
}

/** For a value outside the safe integers. */
export function setBig(row: Row, index: number, value: bigint): void {
  row.number[index] = Number.NaN;
  row.big[index] = value;
}

export function setBigEndian(row: Row, index: number, bytes: Buffer, start: number, end: number): void {
  let high = 0;
  let low = 0;
  for (let pos = start; pos < end; pos++) {
    high = (high << 8) | (low >>> 24);
    low = (low << 8) | bytes[pos]!;
  }
  setInteger(row, index, high >>> 0, low >>> 0);
}

export function setSlice(row: Row, index: number, bytes: Buffer, start: number, end: number): void {
  row.bytes[index] = bytes;
  row.start[index] = start;
  row.end[index] = end;
}

/** The slice is what was written to the row's scratch buffer since `start`. */
export function setWritten(row: Row, index: number, start: number): void {
  setSlice(row, index, row.scratch.bytes, start, row.scratch.length);
}

export function setText(row: Row, index: number, bytes: Buffer, start: number, end: number, from: Conversion): void {
  if ((from.keepsAscii && onlyAscii(bytes, start, end)) || (from.keepsUtf8 && wellFormed(bytes, start, end))) {
    row.stored[index] = undefined;
    setSlice(row, index, bytes, start, end);
    return;
  }
  const written = row.scratch.length;
  row.stored[index] = bytes.subarray(start, end);
  from.write(bytes, start, end, row.scratch);
  setWritten(row, index, written);
}

function onlyAscii(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > LONG_TEXT) return isAscii(bytes.subarray(start, end));
  let bits = 0;
  let pos = start;
  for (; pos + 4 <= end; pos += 4) bits |= bytes[pos]! | bytes[pos + 1]! | bytes[pos + 2]! | bytes[pos + 3]!;
  for (; pos < end; pos++) bits |= bytes[pos]!;
  return bits < 0x80;
}

export function wellFormed(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > LONG_TEXT) return isUtf8(bytes.subarray(start, end));
  for (let pos = start; pos < end; ) {
    const lead = bytes[pos++]!;
    if (lead < 0x80) continue;
    const following = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    if (lead < 0xc2 || lead > 0xf4 || pos + following > end) return false;
    // The second byte's range rules out overlong forms, surrogates and what lies past U+10FFFF.
    const least = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
    const most = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
    if (bytes[pos]! < least || bytes[pos]! > most) return false;
    for (let i = 1; i < following; i++) if ((bytes[pos + i]! & 0xc0) !== 0x80) return false;
    pos += following;
  }
  return true;
}

export function int32At(bytes: Buffer, pos: number): number {
  return bytes[pos]! | (bytes[pos + 1]! << 8) | (bytes[pos + 2]! << 16) | (bytes[pos + 3]! << 24);
}

/** Of up to six bytes. */
export function bigEndianAt(bytes: Buffer, pos: number, size: number): number {
  let value = 0;
  for (let i = 0; i < size; i++) value = value * 256 + bytes[pos + i]!;
  return value;
}

/** Of up to four bytes. */
export function littleEndianAt(bytes: Buffer, pos: number, size: number): number {
  let value = 0;
  for (let i = 0; i < size; i++) value |= bytes[pos + i]! << (8 * i);
  return value >>> 0;
}
