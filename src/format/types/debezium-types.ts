import type { Row } from '../../mysql/rows/row.ts';
import type { Column } from '../../schema/table.ts';
import {
  BOOLEAN,
  BYTES,
  type Datum,
  decimalSchema,
  INT32,
  INT64,
  logical,
  type Schema,
  Slice,
  STRING,
} from '../plan/connect-schema.ts';
import { writeDecimal } from '../writers/number-text.ts';
import { Output } from '../writers/output.ts';
import {
  type ColumnContext,
  type Conversion,
  type Convert,
  readBoolean,
  readInteger,
  readNumber,
  readSlice,
} from './conversion.ts';
import { debeziumSpatial } from './spatial-types.ts';
import { debeziumTemporal } from './temporal-types.ts';

const JSON_TEXT = logical('string', 'io.debezium.data.Json');
const INT8: Schema = { type: 'int8' };
const INT16: Schema = { type: 'int16' };
/** The powers of ten that a double holds exactly. */
const MAX_EXACT_SCALE = 22;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const COLON = 0x3a;
const SPACE = 0x20;

const scratch = new Output(128);
const scratchSlice = new Slice(scratch.bytes);

function built(): Slice {
  return scratchSlice.point(scratch.bytes, 0, scratch.at);
}

export function decimalText(scale: number): Convert {
  return (row, index) => {
    scratch.reset();
    writeDecimal(scratch, readInteger(row, index), scale);
    return built();
  };
}

function decimal({ column: { length = 10, scale = 0 }, settings }: ColumnContext): Conversion {
  if (settings.decimal === 'precise') return { schema: decimalSchema(length, scale), convert: readInteger };
  if (settings.decimal === 'string') return { schema: STRING, convert: decimalText(scale) };
  const unit = Number(`1e${scale}`);
  return {
    schema: { type: 'float64' },
    convert(row, index) {
      const unscaled = readInteger(row, index);
      return typeof unscaled === 'number' && scale <= MAX_EXACT_SCALE
        ? unscaled / unit
        : Number(`${unscaled}e-${scale}`);
    },
  };
}

function unsignedBigint(context: ColumnContext): Conversion {
  if (context.settings.unsignedBigint === 'precise') return { schema: decimalSchema(20, 0), convert: readInteger };
  return {
    schema: INT64,
    convert(row, index) {
      const value = readInteger(row, index);
      if (typeof value === 'number' || value < 2n ** 63n) return value;
      context.noteOverflow();
      return BigInt.asIntN(64, value);
    },
  };
}

function bits({ length = 1 }: Column): Conversion {
  if (length === 1) return { schema: BOOLEAN, convert: readBoolean };
  const width = Math.ceil(length / 8);
  return {
    schema: logical('bytes', 'io.debezium.data.Bits', { length: String(length) }),
    convert(row, index) {
      const value = readInteger(row, index);
      scratch.reset();
      if (typeof value === 'bigint') {
        scratch.view.setBigUint64(0, value, true);
      } else {
        scratch.view.setUint32(0, value >>> 0, true);
        scratch.view.setUint32(4, Math.floor(value / 2 ** 32), true);
      }
      scratch.at = width;
      return built();
    },
  };
}

function binary({ settings }: ColumnContext): Conversion {
  if (settings.binary === 'bytes') return { schema: BYTES, convert: readSlice };
  const encoding = settings.binary === 'hex' ? 'hex' : 'base64';
  const urlSafe = settings.binary === 'base64-url-safe';
  return {
    schema: STRING,
    convert(row, index) {
      const text = row.bytes[index]!.toString(encoding, row.start[index], row.end[index]);
      // Node's own base64url drops the padding, which Java keeps.
      return urlSafe ? text.replaceAll('+', '-').replaceAll('/', '_') : text;
    },
  };
}

function allowed({ labels = [] }: Column): Record<string, string> {
  return { allowed: labels.map((label) => label.replaceAll(',', '\\,')).join(',') };
}

function enumeration(context: ColumnContext): Conversion {
  const labels = ['', ...(context.column.labels ?? [])];
  return {
    schema: logical('string', 'io.debezium.data.Enum', allowed(context.column)),
    convert: (row, index) => labels[row.number[index]!] ?? unknownLabel(context),
  };
}

export function unknownLabel(context: ColumnContext): Datum {
  return context.unfit('an ENUM or SET value that its definition lacks', 'Take a new snapshot of the table');
}

/** `undefined` if the value has a member that the definition lacks. */
export function setMembers({ labels = [] }: Column, row: Row, index: number): string[] | undefined {
  const value = readInteger(row, index);
  if (value >= 2 ** labels.length) return undefined;
  if (typeof value === 'bigint') return labels.filter((_, bit) => (value >> BigInt(bit)) & 1n);
  return labels.filter((_, bit) => Math.floor(value / 2 ** bit) % 2 === 1);
}

const spacedJson: Convert = (row, index) => {
  const { bytes, start, end } = readSlice(row, index);
  let inString = false;
  scratch.reset();
  for (let at = start; at < end; at++) {
    const byte = bytes[at]!;
    scratch.byte(byte);
    if (byte === BACKSLASH) scratch.byte(bytes[++at]!);
    else if (byte === QUOTE) inString = !inString;
    else if (!inString && (byte === COMMA || byte === COLON)) scratch.byte(SPACE);
  }
  return built();
};

const readVector: Convert = (row, index) => {
  const { bytes, start, end } = readSlice(row, index);
  return Array.from({ length: (end - start) >> 2 }, (_, dimension) => bytes.readFloatLE(start + dimension * 4));
};

export function isDeclaredBoolean(column: Column): boolean {
  return column.declaredType === 'BOOLEAN' || column.declaredType === 'BOOL';
}

export function debeziumConversion(context: ColumnContext): Conversion {
  const { column } = context;
  switch (column.type) {
    case 'tinyint':
      return isDeclaredBoolean(column)
        ? { schema: BOOLEAN, convert: readBoolean }
        : { schema: column.unsigned ? INT16 : INT8, convert: readNumber };
    case 'smallint':
      return { schema: column.unsigned ? INT32 : INT16, convert: readNumber };
    case 'mediumint':
      return { schema: INT32, convert: readNumber };
    case 'int':
      return { schema: column.unsigned ? INT64 : INT32, convert: readNumber };
    case 'bigint':
      return column.unsigned ? unsignedBigint(context) : { schema: INT64, convert: readInteger };
    case 'decimal':
      return decimal(context);
    case 'float':
      return { schema: { type: column.scale === undefined ? 'float32' : 'float64' }, convert: readNumber };
    case 'double':
      return { schema: { type: 'float64' }, convert: readNumber };
    case 'bit':
      return bits(column);
    case 'year':
      return { schema: logical('int32', 'io.debezium.time.Year'), convert: readNumber };
    case 'date':
    case 'time':
    case 'datetime':
    case 'timestamp':
      return debeziumTemporal(context);
    case 'char':
    case 'varchar':
    case 'tinytext':
    case 'text':
    case 'mediumtext':
    case 'inet4':
    case 'inet6':
      return { schema: STRING, convert: readSlice };
    case 'longtext':
      // MariaDB's JSON is a LONGTEXT, and only its logged DDL says more.
      return { schema: column.declaredType === 'JSON' ? JSON_TEXT : STRING, convert: readSlice };
    case 'binary':
    case 'varbinary':
    case 'tinyblob':
    case 'blob':
    case 'mediumblob':
    case 'longblob':
      return binary(context);
    case 'enum':
      return enumeration(context);
    case 'set':
      return {
        schema: logical('string', 'io.debezium.data.EnumSet', allowed(column)),
        convert: (row, index) => setMembers(column, row, index)?.join(',') ?? unknownLabel(context),
      };
    case 'json':
      return { schema: JSON_TEXT, convert: context.settings.spacedJson ? spacedJson : readSlice };
    case 'uuid':
      return { schema: logical('string', 'io.debezium.data.Uuid'), convert: readSlice };
    case 'vector':
      return {
        schema: { ...logical('array', 'io.debezium.data.FloatVector'), items: { type: 'float32' } },
        convert: readVector,
      };
    case 'geometry':
    case 'point':
    case 'linestring':
    case 'polygon':
    case 'multipoint':
    case 'multilinestring':
    case 'multipolygon':
    case 'geometrycollection':
      return debeziumSpatial(context);
  }
}
