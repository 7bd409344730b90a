import { ChangeEvent } from './change-event.ts';
import { type Datum, keep, type Schema } from './connect-schema.ts';

/** How often a value can change: never, with `ChangeEvent.batch`, or with each record. */
export type Scope = 'constant' | 'batch' | 'record';

export type Read = (event: ChangeEvent) => Datum;

export type Field = readonly [name: string, value: Value];

/** A node of a plan: a typed recipe for one part of a record. */
export interface Value {
  readonly schema: Schema;
  /** Of `read` alone, not of the fields. */
  readonly scope: Scope;
  /** With `fields`, it tells only whether the struct is null. */
  readonly read: Read;
  readonly fields?: readonly Field[];
  /** The index of the table's column that it holds, if different values of that column always stay different. */
  readonly column?: number | undefined;
  /** For a count of nanoseconds that is never null: the same in microseconds, which needs no bigint. */
  readonly micros?: (event: ChangeEvent) => number;
}

/** Enough to read a constant. */
export const NO_EVENT = new ChangeEvent();

const present: Read = () => true;
const missing: Read = () => null;

export function constant(schema: Schema, datum: Datum): Value {
  return { schema, scope: 'constant', read: () => datum };
}

export function perBatch(schema: Schema, read: Read): Value {
  return { schema, scope: 'batch', read };
}

export function perRecord(schema: Schema, read: Read): Value {
  return { schema, scope: 'record', read };
}

/** The struct is null whenever `presence` is. */
export function struct(basics: Omit<Schema, 'type'>, fields: readonly Field[], presence?: Value): Value {
  const schema: Schema = { ...basics, type: 'struct', fields: fields.map(([name, value]) => [name, value.schema]) };
  return { schema, fields, scope: presence?.scope ?? 'constant', read: presence?.read ?? present };
}

/** A null of the same schema. A struct keeps its fields, which are then never read. */
export function absent(value: Value): Value {
  return { schema: value.schema, fields: value.fields, scope: 'constant', read: missing };
}

export function isAbsent(value: Value | undefined): boolean {
  return value === undefined || (value.scope === 'constant' && value.read(NO_EVENT) === null);
}

export function isAlwaysPresent(value: Value): boolean {
  return value.scope === 'constant' && value.read(NO_EVENT) !== null;
}

export function widest(a: Scope, b: Scope): Scope {
  return a === 'record' || b === 'constant' ? a : b;
}

/** The scope of the value together with its fields. */
export function deepScope(value: Value): Scope {
  if (isAbsent(value)) return 'constant';
  return (value.fields ?? []).reduce((scope, [, field]) => widest(scope, deepScope(field)), value.scope);
}

/** The whole value, safe to keep. A constant needs no event. */
export function evaluate(value: Value, event: ChangeEvent = NO_EVENT): Datum {
  const datum = value.read(event);
  if (datum === null || value.fields === undefined) return keep(value.schema, datum);
  return value.fields.map(([, field]) => evaluate(field, event));
}

/** Converts what is not null. */
export function mapValue(value: Value, schema: Schema, convert: (datum: Datum) => Datum): Value {
  const read: Read = value.fields === undefined ? value.read : (event) => evaluate(value, event);
  return {
    schema,
    scope: deepScope(value),
    read(event) {
      const datum = read(event);
      return datum === null ? null : convert(datum);
    },
  };
}

/** A struct's fields. They may be read only while the struct is not null. */
export function fieldsOf(value: Value): readonly Field[] {
  return (
    value.fields ??
    (value.schema.fields ?? []).map(([name, schema], index) => [
      name,
      mapValue(value, schema, (datum) => (datum as readonly Datum[])[index]!),
    ])
  );
}

/** A field taken out of its struct: it is null whenever the struct is. */
export function fieldOf(parent: Value, name: string): Value | undefined {
  const field = fieldsOf(parent).find(([candidate]) => candidate === name)?.[1];
  if (field === undefined || isAlwaysPresent(parent)) return field;
  if (isAbsent(parent)) return absent(field);
  return {
    schema: field.schema,
    fields: field.fields,
    scope: widest(parent.scope, field.scope),
    read: (event) => (parent.read(event) === null ? null : field.read(event)),
  };
}

/** Null becomes the schema's default, if there is one. */
export function withDefault(value: Value): Value {
  const fallback = value.schema.default;
  return fallback === undefined ? value : { ...value, read: (event) => value.read(event) ?? fallback };
}
