import {
  CONNECT_DATE,
  CONNECT_TIME,
  CONNECT_TIMESTAMP,
  type Datum,
  DECIMAL,
  type Schema,
  Slice,
  scaleOf,
  textOf,
} from '../plan/connect-schema.ts';
import { evaluate, type Value } from '../plan/value.ts';
import { MILLIS_A_DAY } from '../types/calendar.ts';
import type { Converter } from './converter.ts';
import { writeDouble, writeFloat, writeJavaDecimal } from './number-text.ts';
import { render } from './output.ts';

/** For Connect's Date, Time and Timestamp: the instant that Java holds for it. */
export function instantOf(schema: Schema, datum: Datum): number | undefined {
  if (schema.name === CONNECT_DATE) return Number(datum) * MILLIS_A_DAY;
  return schema.name === CONNECT_TIME || schema.name === CONNECT_TIMESTAMP ? Number(datum) : undefined;
}

function scalarText(schema: Schema, datum: Datum): string {
  if (schema.name === DECIMAL)
    return render((out) => writeJavaDecimal(out, datum as number, scaleOf(schema))).toString();
  if (schema.type === 'bytes') return (datum as Slice).view().toString('base64');
  if (schema.type.startsWith('float') && Number.isFinite(datum)) {
    return render((out) => (schema.type === 'float32' ? writeFloat : writeDouble)(out, datum as number)).toString();
  }
  return textOf(datum);
}

/** Java's `toString` of a Connect value; but bytes are base64, where Java gives an object's address. */
export function javaText(schema: Schema, datum: Datum): string {
  if (datum === null) return 'null';
  const list = datum as readonly Datum[];
  switch (schema.type) {
    case 'struct':
      return `Struct{${schema.fields!.flatMap(([name, field], index) =>
        list[index] === null ? [] : [`${name}=${javaText(field, list[index]!)}`],
      )}}`;
    case 'array':
      return `[${list.map((item) => javaText(schema.items!, item)).join(', ')}]`;
    case 'map':
      return `{${(list as [string, Datum][]).map(([key, item]) => `${key}=${javaText(schema.items!, item)}`).join(', ')}}`;
    default: {
      const instant = instantOf(schema, datum);
      if (instant === undefined) return scalarText(schema, datum);
      const [weekday, day, month, year, time] = new Date(instant).toUTCString().split(/,? /);
      return `${weekday} ${month} ${day} ${time} UTC ${Number(year)}`;
    }
  }
}

function embed(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** The text that Connect gives a value in a header. It looks like JSON, but escapes less. */
export function headerText(schema: Schema, datum: Datum, embedded = false): string {
  if (datum === null) return 'null';
  const list = datum as readonly Datum[];
  switch (schema.type) {
    case 'struct':
      return `{${schema.fields!.map(([name, field], index) => `${embed(name)}:${headerText(field, list[index]!, true)}`)}}`;
    case 'array':
      return `[${list.map((item) => headerText(schema.items!, item, true))}]`;
    case 'map':
      return `{${(list as [string, Datum][]).map(([key, item]) => `${embed(key)}:${headerText(schema.items!, item, true)}`)}}`;
    default: {
      const instant = instantOf(schema, datum);
      if (instant !== undefined) {
        // Connect chooses the form by the value, not by the schema.
        const iso = new Date(instant).toISOString();
        if (instant < MILLIS_A_DAY) return iso.slice(iso.indexOf('T') + 1);
        return instant % MILLIS_A_DAY === 0 ? iso.slice(0, iso.indexOf('T')) : iso;
      }
      const text = scalarText(schema, datum);
      return embedded && (typeof datum === 'string' || datum instanceof Slice) ? embed(text) : text;
    }
  }
}

function textConverter(toText: (schema: Schema, datum: Datum) => string): Converter {
  return (value: Value) => ({
    write(out, event) {
      const datum = value.fields === undefined ? value.read(event) : evaluate(value, event);
      if (datum === null) return false;
      if (datum instanceof Slice && value.schema.type === 'string') out.copy(datum.bytes, datum.start, datum.end);
      else out.utf8(toText(value.schema, datum));
      return true;
    },
  });
}

export const stringConverter = textConverter(javaText);
export const simpleHeaderConverter = textConverter(headerText);
