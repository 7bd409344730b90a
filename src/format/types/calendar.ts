import { Slice } from '../plan/connect-schema.ts';
import { writeDigits } from '../writers/number-text.ts';
import { Output } from '../writers/output.ts';

export const SECONDS_A_DAY = 86_400;
export const MILLIS_A_DAY = 86_400_000;
export const MICROS_A_DAY = 86_400_000_000;
/** The calendar repeats every 400 years. Years are counted from March here, so that the leap day comes last. */
const DAYS_AN_ERA = 146_097;
const EPOCH_IN_DAYS_FROM_YEAR_ZERO = 719_468;
const MONTH_LENGTHS = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const MICROS_A_DIGIT = [1e6, 1e5, 1e4, 1e3, 100, 10, 1];
const DASH = 0x2d;
const COLON = 0x3a;
const POINT = 0x2e;

/** As a count of fraction digits: as many as the value needs. */
export const FEWEST_DIGITS = -1;

export function isRealDate(year: number, month: number, day: number): boolean {
  if (day <= (MONTH_LENGTHS[month] ?? 0)) return true;
  return month === 2 && day === 29 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
}

/** Days since 1970 in the proleptic Gregorian calendar, for years from 1. */
export function epochDay(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const dayOfYear = (((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0) + day - 1;
  const leapDays = (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0);
  return years * 365 + leapDays + dayOfYear - EPOCH_IN_DAYS_FROM_YEAR_ZERO;
}

function writeDate(out: Output, days: number): void {
  const total = (days + EPOCH_IN_DAYS_FROM_YEAR_ZERO) | 0;
  const era = (total / DAYS_AN_ERA) | 0;
  const dayOfEra = total - era * DAYS_AN_ERA;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36_524) | 0) + ((dayOfEra / 146_096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const monthFromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  writeDigits(out, era * 400 + yearOfEra + (monthFromMarch < 10 ? 0 : 1), 4);
  out.byte(DASH);
  writeDigits(out, monthFromMarch < 10 ? monthFromMarch + 3 : monthFromMarch - 9, 2);
  out.byte(DASH);
  writeDigits(out, dayOfYear - (((153 * monthFromMarch + 2) / 5) | 0) + 1, 2);
}

function writeTime(out: Output, micros: number, digits: number): void {
  const seconds = (micros / 1e6) | 0;
  const fraction = (micros - seconds * 1e6) | 0;
  writeDigits(out, (seconds / 3600) | 0, 2);
  out.byte(COLON);
  writeDigits(out, ((seconds / 60) | 0) % 60, 2);
  out.byte(COLON);
  writeDigits(out, seconds % 60, 2);
  const width = digits === FEWEST_DIGITS ? MICROS_A_DIGIT.findIndex((unit) => fraction % unit === 0) : digits;
  if (width === 0) return;
  out.byte(POINT);
  writeDigits(out, (fraction / MICROS_A_DIGIT[width]!) | 0, width);
}

export interface Layout {
  readonly date: boolean;
  /** What comes between the date and the time. */
  readonly separator: string;
  /** Undefined leaves the time out. */
  readonly digits: number | undefined;
  readonly suffix: string;
}

const scratch = new Output(64);
const text = new Slice(scratch.bytes);

/** `micros` counts from midnight. */
export function calendarText(layout: Layout, days: number, micros: number): Slice {
  scratch.at = 0;
  if (layout.date) writeDate(scratch, days);
  scratch.ascii(layout.separator);
  if (layout.digits !== undefined) writeTime(scratch, micros, layout.digits);
  scratch.ascii(layout.suffix);
  return text.point(scratch.bytes, 0, scratch.at);
}
