import {
  CONNECT_DATE,
  CONNECT_TIME,
  CONNECT_TIMESTAMP,
  DECIMAL,
  type Schema,
  scaleOf,
} from '../plan/connect-schema.ts';
import { MILLIS_A_DAY } from '../types/calendar.ts';

function splitSeconds(count: bigint, digits: number): [seconds: number, fraction: string] {
  const unit = 10n ** BigInt(digits);
  const rest = ((count % unit) + unit) % unit;
  return [Number((count - rest) / unit), `.${String(rest).padStart(digits, '0')}`.replace(/\.?0*$/, '')];
}

const date = (days: bigint): string | undefined => new Date(Number(days) * MILLIS_A_DAY).toJSON()?.split('T')[0];

const dateTime = (digits: number) => (count: bigint) => {
  const [seconds, fraction] = splitSeconds(count, digits);
  return new Date(seconds * 1000)
    .toJSON()
    ?.replace('T', ' ')
    .replace(/\.000Z$/, fraction);
};

/** MySQL's TIME is a signed span of up to 838 hours. */
const time = (digits: number) => (count: bigint) => {
  const [seconds, fraction] = splitSeconds(count < 0n ? -count : count, digits);
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  return `${count < 0n ? '-' : ''}${parts.map((part) => String(Math.floor(part)).padStart(2, '0')).join(':')}${fraction}`;
};

const TEMPORALS = new Map<string | undefined, (count: bigint) => string | undefined>([
  [CONNECT_DATE, date],
  [CONNECT_TIME, time(3)],
  [CONNECT_TIMESTAMP, dateTime(3)],
  ['io.debezium.time.Date', date],
  ['io.debezium.time.Time', time(3)],
  ['io.debezium.time.MicroTime', time(6)],
  ['io.debezium.time.NanoTime', time(9)],
  ['io.debezium.time.Timestamp', dateTime(3)],
  ['io.debezium.time.MicroTimestamp', dateTime(6)],
  ['io.debezium.time.NanoTimestamp', dateTime(9)],
]);

/** A count of days or of parts of a second, as SQL would print it. Undefined for any other type. */
export function temporalText(digits: string, schema: Schema): string | undefined {
  return /^-?\d+$/.test(digits) ? TEMPORALS.get(schema.name)?.(BigInt(digits)) : undefined;
}

/** A decimal's digits, or other bytes as a hex literal. */
export function bytesText(bytes: Buffer, schema: Schema): string {
  if (schema.name !== DECIMAL || bytes.length === 0) return `0x${bytes.toString('hex')}`;
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
  const scale = scaleOf(schema);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits}`;
}
