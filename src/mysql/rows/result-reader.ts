import { compactJson, setJson } from './json/json-text.ts';
import { clockMicros, MICROS_A_DAY } from './packed-temporals.ts';
import { ResultOp, type ResultStep } from './result-plan.ts';
import type { Row } from './row.ts';
import { Malformed } from './row-errors.ts';
import { int32At, littleEndianAt, setBig, setInteger, setSlice, setText } from './slots.ts';

/** The bitmap of NULLs starts with two unused bits. */
const NULL_BIT_OFFSET = 2;
const TWO_BYTE_LENGTH = 0xfc;
const THREE_BYTE_LENGTH = 0xfd;
const MINUS = 0x2d;
const ZERO = 0x30;
/** From 0000-03-01 to 1970-01-01. */
const DAYS_BEFORE_EPOCH = 719_468;

/** Reads a row of the binary protocol: a zero, a bitmap of NULLs, then each other value. */
export function readResultRow(
  steps: readonly ResultStep[],
  bytes: Buffer,
  start: number,
  limit: number,
  row: Row,
): void {
  const { isNull, number } = row;
  let end = start + 1 + ((steps.length + NULL_BIT_OFFSET + 7) >> 3);
  row.scratch.reset();
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i]!;
    const { index } = step;
    const bit = i + NULL_BIT_OFFSET;
    if (bytes[start + 1 + (bit >> 3)]! & (1 << (bit & 7))) {
      isNull[index] = 1;
      continue;
    }
    isNull[index] = 0;
    let pos = end;
    let { size } = step;
    if (size === 0) {
      size = bytes[pos++]!;
      if (size >= TWO_BYTE_LENGTH) {
        const lengthBytes = size === TWO_BYTE_LENGTH ? 2 : size === THREE_BYTE_LENGTH ? 3 : 8;
        size = littleEndianAt(bytes, pos, Math.min(lengthBytes, 4));
        pos += lengthBytes;
      }
    }
    end = pos + size;
    if (!(end <= limit)) throw new Malformed('the server sent it cut short');
    switch (step.op) {
      case ResultOp.signed:
        number[index] = (littleEndianAt(bytes, pos, size) << (32 - 8 * size)) >> (32 - 8 * size);
        break;
      case ResultOp.unsigned:
        number[index] = littleEndianAt(bytes, pos, size);
        break;
      case ResultOp.signed64:
        setInteger(row, index, int32At(bytes, pos + 4), int32At(bytes, pos) >>> 0);
        break;
      case ResultOp.text:
        setText(row, index, bytes, pos, end, step.conversion!);
        break;
      case ResultOp.decimal:
        fillDecimal(row, index, bytes, pos, end);
        break;
      case ResultOp.datetime:
        fillDatetime(row, index, bytes, pos, size);
        break;
      case ResultOp.timestamp:
        fillTimestamp(row, index, bytes, pos, size);
        break;
      case ResultOp.double:
        number[index] = bytes.readDoubleLE(pos);
        break;
      case ResultOp.unsigned64:
        setInteger(row, index, int32At(bytes, pos + 4) >>> 0, int32At(bytes, pos) >>> 0);
        break;
      case ResultOp.bytes:
        setSlice(row, index, bytes, pos, end);
        break;
      case ResultOp.float:
        number[index] = bytes.readFloatLE(pos);
        break;
      case ResultOp.time:
        number[index] = timeMicros(bytes, pos, size);
        break;
      case ResultOp.fraction:
        row.micros[index] = size < 11 ? 0 : int32At(bytes, pos + 7);
        break;
      case ResultOp.json: {
        const written = row.scratch.length;
        compactJson(bytes, pos, end, row.scratch);
        setJson(row, index, written);
      }
    }
  }
}

/** The text has exactly the column's scale. */
function fillDecimal(row: Row, index: number, bytes: Buffer, start: number, end: number): void {
  let value = 0;
  for (let pos = start; pos < end; pos++) if (bytes[pos]! >= ZERO) value = value * 10 + (bytes[pos]! - ZERO);
  if (value <= Number.MAX_SAFE_INTEGER) row.number[index] = bytes[start] === MINUS ? 0 - value : value;
  else setBig(row, index, BigInt(bytes.toString('latin1', start, end).replace('.', '')));
}

/** Year (2 bytes), month, day | hour, minute, second | microseconds (4). Trailing parts that are zero are left out. */
function fillDatetime(row: Row, index: number, bytes: Buffer, pos: number, size: number): void {
  const year = size === 0 ? 0 : bytes[pos]! | (bytes[pos + 1]! << 8);
  const clock = size < 7 ? 0 : clockMicros(bytes[pos + 4]!, bytes[pos + 5]!, bytes[pos + 6]!);
  row.number[index] = size === 0 ? 0 : year * 10_000 + bytes[pos + 2]! * 100 + bytes[pos + 3]!;
  row.micros[index] = clock + (size < 11 ? 0 : int32At(bytes, pos + 7));
}

/** Laid out like a DATETIME, in the session's zone, which is UTC. */
function fillTimestamp(row: Row, index: number, bytes: Buffer, pos: number, size: number): void {
  const year = size === 0 ? 0 : bytes[pos]! | (bytes[pos + 1]! << 8);
  const clock = size < 7 ? 0 : bytes[pos + 4]! * 3600 + bytes[pos + 5]! * 60 + bytes[pos + 6]!;
  row.number[index] = year === 0 ? 0 : epochDay(year, bytes[pos + 2]!, bytes[pos + 3]!) * 86_400 + clock;
  row.micros[index] = size < 11 ? 0 : int32At(bytes, pos + 7);
}

/** Counts years from March, which puts the leap day last. */
function epochDay(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  const leapDays = (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0);
  return years * 365 + leapDays + (((153 * months + 2) / 5) | 0) + day - 1 - DAYS_BEFORE_EPOCH;
}

/** Sign, days (4 bytes), hour, minute, second | microseconds (4). */
function timeMicros(bytes: Buffer, pos: number, size: number): number {
  if (size === 0) return 0;
  const clock = clockMicros(bytes[pos + 5]!, bytes[pos + 6]!, bytes[pos + 7]!);
  const micros = int32At(bytes, pos + 1) * MICROS_A_DAY + clock + (size < 12 ? 0 : int32At(bytes, pos + 8));
  return bytes[pos] === 0 ? micros : 0 - micros;
}
