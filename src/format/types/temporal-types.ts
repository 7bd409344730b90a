import {
  CONNECT_DATE,
  CONNECT_TIME,
  CONNECT_TIMESTAMP,
  type Datum,
  keep,
  logical,
  type Schema,
  STRING,
} from '../plan/connect-schema.ts';
import {
  calendarText,
  epochDay,
  FEWEST_DIGITS,
  isRealDate,
  type Layout,
  MICROS_A_DAY,
  SECONDS_A_DAY,
} from './calendar.ts';
import { type ColumnContext, type Conversion, readNumber } from './conversion.ts';
import { sqlTemporalText } from './sql-temporals.ts';
import { zoneOffset } from './time-zone.ts';

/** `micros` counts from midnight. */
type Encode = (days: number, micros: number) => Datum;

const debezium = (type: Schema['type'], name: string) => logical(type, `io.debezium.time.${name}`);

const asDays: Encode = (days) => days;
const asMillis: Encode = (days, micros) => days * (MICROS_A_DAY / 1000) + Math.floor(micros / 1000);
const asMicros = (days: number, micros: number): number | bigint => {
  const total = days * MICROS_A_DAY + micros;
  return Number.isSafeInteger(total) ? total : BigInt(days) * BigInt(MICROS_A_DAY) + BigInt(micros);
};

function asText(date: boolean, separator: string, digits: number | undefined, suffix: string): Encode {
  const layout: Layout = { date, separator, digits, suffix };
  return (days, micros) => calendarText(layout, days, micros);
}

/** DATE and DATETIME, whose wall clock is read as UTC. */
function wallClock(context: ColumnContext, schema: Schema, encode: Encode): Conversion {
  const { timeAdjuster } = context.settings;
  return {
    schema,
    epoch: keep(schema, encode(0, 0)),
    convert(row, index) {
      const packed = row.number[index]! | 0;
      let year = (packed / 10_000) | 0;
      const month = ((packed / 100) | 0) % 100;
      const day = packed % 100;
      if (year === 0 || month === 0 || day === 0) return context.zeroDate();
      if (year < 100 && timeAdjuster) year += year < 70 ? 2000 : 1900;
      if (!isRealDate(year, month, day)) return context.unfit('a day that its month does not have', 'Correct the row');
      return encode(epochDay(year, month, day), row.micros[index]!);
    },
  };
}

function instant(context: ColumnContext, schema: Schema, encode: Encode, timeZone: string): Conversion {
  const offsetAt = zoneOffset(timeZone);
  const encodeInstant = (seconds: number, fraction: number) => {
    const local = seconds + offsetAt(seconds);
    const days = Math.floor(local / SECONDS_A_DAY);
    return encode(days, (local - days * SECONDS_A_DAY) * 1e6 + fraction);
  };
  return {
    schema,
    epoch: keep(schema, encodeInstant(0, 0)),
    convert(row, index) {
      const seconds = row.number[index]!;
      const fraction = row.micros[index]!;
      return seconds === 0 && fraction === 0 ? context.zeroDate() : encodeInstant(seconds, fraction);
    },
  };
}

/** TIME is a duration of up to 838 hours either way, but some types hold only a time of day. */
function timeOfDay(context: ColumnContext, schema: Schema, encode: Encode, latest: number): Conversion {
  const remedy = "Use Debezium's types with time.precision.mode=adaptive_time_microseconds";
  return {
    schema,
    convert(row, index) {
      const micros = row.number[index]!;
      return micros < 0 || micros > latest ? context.unfit('a TIME that is no time of day', remedy) : encode(0, micros);
    },
  };
}

function date(context: ColumnContext): Conversion {
  const mode = context.settings.time;
  if (mode === 'isostring') return wallClock(context, debezium('string', 'IsoDate'), asText(true, '', undefined, 'Z'));
  return wallClock(context, mode === 'connect' ? logical('int32', CONNECT_DATE) : debezium('int32', 'Date'), asDays);
}

function time(context: ColumnContext): Conversion {
  switch (context.settings.time) {
    case 'connect':
      return timeOfDay(context, logical('int32', CONNECT_TIME), asMillis, MICROS_A_DAY);
    case 'isostring':
      return timeOfDay(context, debezium('string', 'IsoTime'), asText(false, '', FEWEST_DIGITS, 'Z'), MICROS_A_DAY - 1);
    case 'nanoseconds':
      return { schema: debezium('int64', 'NanoTime'), convert: (row, index) => row.number[index]! * 1000 };
    default:
      return { schema: debezium('int64', 'MicroTime'), convert: readNumber };
  }
}

function datetime(context: ColumnContext): Conversion {
  const mode = context.settings.time;
  if (mode === 'connect') return wallClock(context, logical('int64', CONNECT_TIMESTAMP), asMillis);
  if (mode === 'isostring')
    return wallClock(context, debezium('string', 'IsoTimestamp'), asText(true, 'T', FEWEST_DIGITS, 'Z'));
  if (mode === 'nanoseconds') {
    return wallClock(context, debezium('int64', 'NanoTimestamp'), (days, micros) => {
      const nanos = BigInt(asMicros(days, micros)) * 1000n;
      if (BigInt.asIntN(64, nanos) === nanos) return nanos;
      return context.unfit('a DATETIME outside the years 1677 to 2262', 'Set time.precision.mode=microseconds');
    });
  }
  if (mode === 'microseconds' || (context.column.length ?? 0) > 3) {
    return wallClock(context, debezium('int64', 'MicroTimestamp'), asMicros);
  }
  return wallClock(context, debezium('int64', 'Timestamp'), asMillis);
}

export function debeziumTemporal(context: ColumnContext): Conversion {
  const { type, length = 0 } = context.column;
  if (context.settings.time === 'sql') return { schema: STRING, convert: sqlTemporalText(context.column) };
  if (type === 'timestamp')
    return instant(context, debezium('string', 'ZonedTimestamp'), asText(true, 'T', length, 'Z'), 'UTC');
  if (type === 'date') return date(context);
  return type === 'time' ? time(context) : datetime(context);
}

/** The text that Flink's JSON formats read under their default, `timestamp-format.standard=SQL`. */
export function flinkTemporal(context: ColumnContext): Conversion {
  const { type, length = 0 } = context.column;
  if (type === 'date') return wallClock(context, STRING, asText(true, '', undefined, ''));
  if (type === 'time') return timeOfDay(context, STRING, asText(false, '', length, ''), MICROS_A_DAY - 1);
  if (type === 'datetime') return wallClock(context, STRING, asText(true, ' ', length, ''));
  if (context.settings.timestampAsInstant) return instant(context, STRING, asText(true, ' ', length, 'Z'), 'UTC');
  return instant(context, STRING, asText(true, ' ', length, ''), context.timeZone);
}
