import type { Row } from './row.ts';
import { bigEndianAt, int32At, littleEndianAt } from './slots.ts';

export const MICROS_A_SECOND = 1_000_000;
export const MICROS_A_DAY = 86_400 * MICROS_A_SECOND;

/** By the bytes of a fraction, which hold two digits each. */
const MICROS_A_UNIT = [0, 10_000, 100, 1];
/** By fraction digits, for MariaDB's format from before 10.1. */
const OLD_MICROS_A_UNIT = [1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
export const OLD_TIME_BYTES = [3, 4, 4, 5, 5, 5, 6];
export const OLD_DATETIME_BYTES = [8, 6, 6, 7, 7, 7, 8];
/** 839 hours: added to an old fractional TIME so that it is never negative. */
const OLD_TIME_BIAS = 3_020_400 * MICROS_A_SECOND;

export function fractionBytes(digits: number): number {
  return (digits + 1) >> 1;
}

export function clockMicros(hours: number, minutes: number, seconds: number): number {
  return (hours * 3600 + minutes * 60 + seconds) * MICROS_A_SECOND;
}

/** Little-endian: year (15 bits), month (4), day (5). */
export function fillDate(row: Row, index: number, bytes: Buffer, pos: number): void {
  const packed = bytes[pos]! | (bytes[pos + 1]! << 8) | (bytes[pos + 2]! << 16);
  row.number[index] = (packed >> 9) * 10_000 + ((packed >> 5) & 15) * 100 + (packed & 31);
  row.micros[index] = 0;
}

/** Big-endian: sign (1 bit), year * 13 + month (17), day (5), hour (5), minute (6), second (6); the fraction. */
export function fillDatetime(row: Row, index: number, bytes: Buffer, pos: number, fraction: number): void {
  const date = ((bytes[pos]! & 0x7f) << 15) | (bytes[pos + 1]! << 7) | (bytes[pos + 2]! >> 1);
  const clock = ((bytes[pos + 2]! & 1) << 16) | (bytes[pos + 3]! << 8) | bytes[pos + 4]!;
  row.number[index] = dateNumber(date);
  row.micros[index] = packedClockMicros(clock) + bigEndianAt(bytes, pos + 5, fraction) * MICROS_A_UNIT[fraction]!;
}

export function fillTimestamp(row: Row, index: number, bytes: Buffer, pos: number, fraction: number): void {
  row.number[index] = bigEndianAt(bytes, pos, 4);
  row.micros[index] = bigEndianAt(bytes, pos + 4, fraction) * MICROS_A_UNIT[fraction]!;
}

/** Hour (10 bits), minute (6), second (6) and the fraction are one signed big-endian number, biased by half its range. */
export function timeMicros(bytes: Buffer, pos: number, fraction: number): number {
  const unit = 1 << (8 * fraction);
  const signed = bigEndianAt(bytes, pos, 3 + fraction) - 0x800000 * unit;
  const size = Math.abs(signed);
  const micros = packedClockMicros(Math.floor(size / unit)) + (size % unit) * MICROS_A_UNIT[fraction]!;
  return signed < 0 ? 0 - micros : micros;
}

export function fillOldTimestamp(row: Row, index: number, bytes: Buffer, pos: number, digits: number): void {
  row.number[index] = digits === 0 ? int32At(bytes, pos) >>> 0 : bigEndianAt(bytes, pos, 4);
  row.micros[index] = bigEndianAt(bytes, pos + 4, fractionBytes(digits)) * OLD_MICROS_A_UNIT[digits]!;
}

/** Without a fraction, the decimal number yyyymmddhhmmss; with one, a count in which a year has 13 months of 32 days. */
export function fillOldDatetime(row: Row, index: number, bytes: Buffer, pos: number, digits: number): void {
  if (digits === 0) {
    const decimal = Number(bytes.readBigUInt64LE(pos));
    row.number[index] = Math.floor(decimal / 1_000_000);
    row.micros[index] = decimalClockMicros(decimal % 1_000_000);
    return;
  }
  const units = BigInt(`0x0${bytes.toString('hex', pos, pos + OLD_DATETIME_BYTES[digits]!)}`);
  const micros = units * BigInt(OLD_MICROS_A_UNIT[digits]!);
  row.number[index] = dateNumber(Number(micros / BigInt(MICROS_A_DAY)));
  row.micros[index] = Number(micros % BigInt(MICROS_A_DAY));
}

export function oldTimeMicros(bytes: Buffer, pos: number, digits: number): number {
  if (digits > 0) return bigEndianAt(bytes, pos, OLD_TIME_BYTES[digits]!) * OLD_MICROS_A_UNIT[digits]! - OLD_TIME_BIAS;
  const decimal = (littleEndianAt(bytes, pos, 3) << 8) >> 8;
  return decimal < 0 ? 0 - decimalClockMicros(-decimal) : decimalClockMicros(decimal);
}

/** From `(year * 13 + month) * 32 + day` to yyyymmdd. */
export function dateNumber(packed: number): number {
  const months = packed >> 5;
  return ((months / 13) | 0) * 10_000 + (months % 13) * 100 + (packed & 31);
}

export function packedClockMicros(clock: number): number {
  return clockMicros(clock >> 12, (clock >> 6) & 63, clock & 63);
}

function decimalClockMicros(hhmmss: number): number {
  return clockMicros(Math.floor(hhmmss / 10_000), Math.floor(hhmmss / 100) % 100, hhmmss % 100);
}
