import { createHash } from 'node:crypto';
import type { Column } from '../../schema/table.ts';
import { type Datum, DECIMAL, type Schema, Slice, textOf } from '../plan/connect-schema.ts';
import { constant, mapValue, type Value } from '../plan/value.ts';
import type { ColumnMask } from '../settings.ts';
import { isText, sourceLength } from './source-type.ts';

/** The start of a Java serialization stream, and its tags for a string and for one of 64 KiB or more. */
const STREAM_HEADER = [0xac, 0xed, 0x00, 0x05];
const TC_STRING = 0x74;
const TC_LONGSTRING = 0x7c;

/** Debezium's first hash version digests the string as Java serializes it, in modified UTF-8. */
function javaSerialized(text: string): Buffer {
  const body: number[] = [];
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > 0 && unit < 0x80) body.push(unit);
    else if (unit < 0x800) body.push(0xc0 | (unit >> 6), 0x80 | (unit & 63));
    else body.push(0xe0 | (unit >> 12), 0x80 | ((unit >> 6) & 63), 0x80 | (unit & 63));
  }
  const length = Buffer.alloc(8);
  length.writeUInt32BE(body.length, 4);
  const head = body.length > 0xffff ? [TC_LONGSTRING, ...length] : [TC_STRING, ...length.subarray(6)];
  return Buffer.concat([Buffer.from([...STREAM_HEADER, ...head]), Buffer.from(body)]);
}

function withParameter(schema: Schema, name: string, value: string): Schema {
  return { ...schema, parameters: { ...schema.parameters, [name]: value } };
}

function truncate(value: Value, column: Column, length: number): Value {
  if ((sourceLength(column) ?? Number.POSITIVE_INFINITY) <= length) return value;
  const schema = withParameter(value.schema, 'truncateLength', String(length));
  if (schema.type === 'bytes' && schema.name !== DECIMAL && column.type !== 'bit') {
    return mapValue(value, schema, (datum) => new Slice((datum as Slice).view().subarray(0, length)));
  }
  if (schema.type !== 'string') return { ...value, schema };
  return mapValue(value, schema, (datum): Datum => {
    if (datum instanceof Slice && datum.end - datum.start <= length) return datum;
    // Lengths are in UTF-16 units, as in Java; but half a character is never left behind.
    return textOf(datum)
      .slice(0, length)
      .replace(/[\ud800-\udbff]$/, '');
  });
}

export function isMaskable(column: Column, schema: Schema): boolean {
  return schema.type === 'string' && (isText(column) || column.type === 'enum' || column.type === 'set');
}

export function applyMask(value: Value, column: Column, mask: ColumnMask): Value {
  if (mask.kind === 'truncate') return truncate(value, column, mask.length);
  const schema = withParameter(value.schema, 'masked', 'true');
  if (!isMaskable(column, schema)) return { ...value, schema };
  if (mask.kind !== 'hash') return constant(schema, '*'.repeat(mask.length));
  const algorithm = mask.algorithm.toLowerCase().replace('sha-', 'sha');
  const length = sourceLength(column) || undefined;
  return mapValue(value, schema, (datum) => {
    const input = mask.version === 1 ? javaSerialized(textOf(datum)) : textOf(datum);
    return createHash(algorithm).update(mask.salt).update(input).digest('hex').slice(0, length);
  });
}
