import {
  CONNECT_DATE,
  CONNECT_TIME,
  CONNECT_TIMESTAMP,
  type Datum,
  INT64,
  logical,
  type Schema,
  STRING,
  textOf,
} from '../plan/connect-schema.ts';
import { mapValue, type Value } from '../plan/value.ts';
import { TransformError } from '../record-errors.ts';
import { MILLIS_A_DAY } from '../types/calendar.ts';
import { instantOf } from '../writers/java-text.ts';
import { DatePattern } from './date-pattern.ts';
import type { FieldTransformSettings } from './settings.ts';

type Settings = Extract<FieldTransformSettings, { kind: 'TimestampConverter' }>;

const NANOS_A_UNIT = { seconds: 1_000_000_000n, milliseconds: 1_000_000n, microseconds: 1000n, nanoseconds: 1n };

function patternOf({ format }: Settings): DatePattern {
  if (!format) throw new TransformError('it needs a format, to convert a string.');
  return new DatePattern(format);
}

function reader(schema: Schema, settings: Settings): (datum: Datum) => number {
  if (instantOf(schema, 0) !== undefined) return (datum) => instantOf(schema, datum)!;
  if (schema.type === 'string') {
    const pattern = patternOf(settings);
    return (datum) => pattern.parse(textOf(datum));
  }
  if (schema.type !== 'int64') throw new TransformError(`a value of type ${schema.type} is no timestamp.`);
  const unit = NANOS_A_UNIT[settings.unixPrecision];
  return (datum) => Number((BigInt(datum as number) * unit) / NANOS_A_UNIT.milliseconds);
}

function writer(settings: Settings): [Schema, (millis: number) => Datum] {
  const days = (millis: number) => Math.floor(millis / MILLIS_A_DAY);
  switch (settings.target) {
    case 'string': {
      const pattern = patternOf(settings);
      return [STRING, (millis) => pattern.format(millis)];
    }
    case 'unix':
      return [
        INT64,
        (millis) =>
          BigInt.asIntN(64, (BigInt(millis) * NANOS_A_UNIT.milliseconds) / NANOS_A_UNIT[settings.unixPrecision]),
      ];
    case 'Date':
      return [logical('int32', CONNECT_DATE), days];
    case 'Time':
      return [logical('int32', CONNECT_TIME), (millis) => millis - days(millis) * MILLIS_A_DAY];
    case 'Timestamp':
      return [
        logical('int64', CONNECT_TIMESTAMP),
        (millis) => (Number.isSafeInteger(millis) ? millis : BigInt(millis)),
      ];
  }
}

export function convertTimestamp(value: Value, settings: Settings): Value {
  const read = reader(value.schema, settings);
  const [schema, write] = writer(settings);
  return mapValue(value, { ...schema, optional: value.schema.optional }, (datum) => write(read(datum)));
}
