import { type Datum, DECIMAL, type Schema, Slice, scaleOf, textOf } from '../plan/connect-schema.ts';
import { mapValue, type Value } from '../plan/value.ts';
import { TransformError } from '../record-errors.ts';
import { headerText, instantOf } from '../writers/java-text.ts';
import type { CastType } from './settings.ts';

const BITS = { int8: 8, int16: 16, int32: 32, int64: 64 };
const INTEGER_TEXT = /^[+-]?\d{1,30}$/;
const FLOAT_TEXT = /^[+-]?(?:NaN|Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)$/;

function notA(type: string): never {
  throw new TransformError(`a string is no valid ${type}.`);
}

/** Java's narrowing: a float is clamped to an int or a long, and an integer loses its high bits. */
function toInteger(schema: Schema, datum: Datum, bits: number): number | bigint {
  let whole: bigint;
  if (schema.type === 'string') {
    whole = INTEGER_TEXT.test(textOf(datum)) ? BigInt(textOf(datum)) : notA(`int${bits}`);
    if (BigInt.asIntN(bits, whole) !== whole) notA(`int${bits}`);
  } else if (schema.type.startsWith('float')) {
    const limit = 2n ** BigInt(Math.max(bits, 32) - 1);
    const value = Math.trunc(datum as number) || 0;
    whole = value >= limit ? limit - 1n : value < -limit ? -limit : BigInt(value);
  } else {
    whole = BigInt(datum as number) / 10n ** BigInt(schema.name === DECIMAL ? scaleOf(schema) : 0);
  }
  const narrowed = BigInt.asIntN(bits, whole);
  return Number.isSafeInteger(Number(narrowed)) ? Number(narrowed) : narrowed;
}

function toFloat(schema: Schema, datum: Datum): number {
  if (schema.name === DECIMAL) return Number(`${datum}e-${scaleOf(schema)}`);
  if (schema.type !== 'string') return Number(datum);
  return FLOAT_TEXT.test(textOf(datum).trim()) ? Number(textOf(datum)) : notA('number');
}

export function castDatum(schema: Schema, datum: Datum, type: CastType): Datum {
  switch (type) {
    case 'string':
      return datum instanceof Slice && schema.type === 'string' ? datum : headerText(schema, datum);
    case 'boolean':
      return schema.type === 'string' ? textOf(datum).toLowerCase() === 'true' : toInteger(schema, datum, 64) !== 0;
    case 'float32':
      return Math.fround(toFloat(schema, datum));
    case 'float64':
      return toFloat(schema, datum);
    default:
      return toInteger(schema, datum, BITS[type]);
  }
}

/** Whether different values are still different after the cast. */
function keepsDistinct(from: Schema, type: CastType): boolean {
  if (from.type === type) return true;
  // The text of a Connect date or time is not relied on to hold every digit.
  if (type === 'string') return from.name === DECIMAL || instantOf(from, 0) === undefined;
  const width = (name: string) => BITS[name as keyof typeof BITS];
  const exactBits = type === 'float64' ? BITS.int32 : type === 'float32' ? BITS.int16 : width(type);
  return width(from.type) <= exactBits;
}

export function cast(value: Value, type: CastType): Value {
  const from = value.schema;
  const isBinary = from.type === 'bytes' && from.name !== DECIMAL;
  if (['struct', 'array', 'map'].includes(from.type) || (isBinary && type !== 'string')) {
    throw new TransformError(`a value of type ${from.type} cannot be cast to ${type}.`);
  }
  const convert = (datum: Datum) => castDatum(from, datum, type);
  const converted = mapValue(
    value,
    { type, optional: from.optional, default: from.default === undefined ? undefined : convert(from.default) },
    convert,
  );
  return keepsDistinct(from, type) ? { ...converted, column: value.column } : converted;
}
