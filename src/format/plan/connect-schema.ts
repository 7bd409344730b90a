export type SchemaType =
  | 'int8'
  | 'int16'
  | 'int32'
  | 'int64'
  | 'float32'
  | 'float64'
  | 'boolean'
  | 'string'
  | 'bytes'
  | 'array'
  | 'map'
  | 'struct';

/** Text or bytes in a buffer that is reused: it is valid only until the next value is read. */
export class Slice {
  bytes: Buffer;
  start = 0;
  end: number;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.end = bytes.length;
  }

  point(bytes: Buffer, start: number, end: number): this {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    return this;
  }

  view(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }
}

/**
 * A value, which its schema interprets. An integer, or a decimal's unscaled value, is a bigint only if it must be.
 * A string may be a slice of UTF-8. A struct is the list of its fields' values, and a map a list of pairs.
 */
export type Datum = null | boolean | number | bigint | string | Slice | readonly Datum[];

/** Kafka Connect's schema. Maps always have string keys. */
export interface Schema {
  readonly type: SchemaType;
  readonly optional?: boolean;
  readonly name?: string;
  readonly version?: number;
  readonly doc?: string;
  readonly parameters?: Readonly<Record<string, string>>;
  readonly default?: Datum;
  readonly fields?: readonly (readonly [name: string, schema: Schema])[];
  /** An array's items, or a map's values. */
  readonly items?: Schema;
  /** A decimal that JSON writes as plain digits, whatever `decimal.format` says. */
  readonly plainDecimal?: boolean;
}

export const DECIMAL = 'org.apache.kafka.connect.data.Decimal';
export const CONNECT_DATE = 'org.apache.kafka.connect.data.Date';
export const CONNECT_TIME = 'org.apache.kafka.connect.data.Time';
export const CONNECT_TIMESTAMP = 'org.apache.kafka.connect.data.Timestamp';

export const BOOLEAN: Schema = { type: 'boolean' };
export const INT32: Schema = { type: 'int32' };
export const INT64: Schema = { type: 'int64' };
export const STRING: Schema = { type: 'string' };
export const BYTES: Schema = { type: 'bytes' };

export function optional(schema: Schema): Schema {
  return { ...schema, optional: true };
}

export function logical(type: SchemaType, name: string, parameters?: Record<string, string>): Schema {
  return { type, name, version: 1, parameters };
}

export function decimalSchema(precision: number, scale: number): Schema {
  return logical('bytes', DECIMAL, { scale: String(scale), 'connect.decimal.precision': String(precision) });
}

export function scaleOf(schema: Schema): number {
  return Number(schema.parameters?.scale ?? 0);
}

export function textOf(datum: Datum): string {
  return datum instanceof Slice ? datum.bytes.toString('utf8', datum.start, datum.end) : String(datum);
}

/** The same value, safe from the reuse of buffers. */
export function keep(schema: Schema, datum: Datum): Datum {
  if (!(datum instanceof Slice)) return datum;
  return schema.type === 'string' ? textOf(datum) : new Slice(Buffer.from(datum.view()));
}
