import type { ServerTraits } from '../../schema/server-traits.ts';
import { ByteReader } from './byte-reader.ts';
import { Malformed } from './row-errors.ts';
import { type WireColumn, WireType } from './wire-columns.ts';

const SIGNEDNESS = 1;
const DEFAULT_CHARSET = 2;
const COLUMN_CHARSET = 3;
const COLUMN_NAME = 4;
const SET_LABELS = 5;
const ENUM_LABELS = 6;
const GEOMETRY_TYPE = 7;
const SIMPLE_PRIMARY_KEY = 8;
const PRIMARY_KEY_WITH_PREFIX = 9;
const LABELS_DEFAULT_CHARSET = 10;
const LABELS_COLUMN_CHARSET = 11;
const VISIBILITY = 12;
const VECTOR_DIMENSIONS = 13;
/** The earliest server that is known to give YEAR a bit. Before it, the bits after a YEAR are not trusted. */
const YEAR_HAS_SIGN = 80031;

const { tinyint, smallint, mediumint, int, bigint, decimal, float, double, year } = WireType;
const NUMERIC = [tinyint, smallint, mediumint, int, bigint, decimal, float, double, year];
const { char, varchar, blob, compressedBlob, compressedVarchar, vector } = WireType;
const CHARACTER = [char, varchar, blob, compressedBlob, compressedVarchar, vector];

/** A column with what `binlog_row_metadata` adds: MINIMAL gives signs and collations, FULL the rest. */
export interface DescribedColumn extends WireColumn {
  name?: string;
  unsigned?: boolean;
  collationId?: number;
  /** In the column's character set. */
  labels?: Buffer[];
  geometryType?: number;
  invisible?: boolean;
  dimensions?: number;
}

export interface RowMetadata {
  readonly columns: readonly DescribedColumn[];
  readonly primaryKey: readonly { readonly column: DescribedColumn; readonly prefix: number }[];
}

/** Each field lists only the columns of the types that it concerns. Unknown fields are passed over. */
export function readRowMetadata(wire: readonly WireColumn[], bytes: Buffer, traits: ServerTraits): RowMetadata {
  const columns: DescribedColumn[] = wire.map((column) => ({ ...column }));
  const primaryKey: RowMetadata['primaryKey'][number][] = [];
  const ofType = (...types: number[]) => columns.filter((column) => types.includes(column.type));
  const texts = traits.flavour === 'mariadb' ? ofType(...CHARACTER, WireType.geometry) : ofType(...CHARACTER);
  const labelled = ofType(WireType.enum, WireType.set);

  for (const fields = new ByteReader(bytes); !fields.done; ) {
    const type = fields.byte();
    const field = new ByteReader(fields.string());
    switch (type) {
      case SIGNEDNESS:
        for (const [i, column] of ofType(...NUMERIC).entries()) {
          if (column.type === year && traits.version < YEAR_HAS_SIGN) break;
          column.unsigned = highBit(field.bytes, i);
        }
        break;
      case DEFAULT_CHARSET:
      case LABELS_DEFAULT_CHARSET:
        readCollationExceptions(field, type === DEFAULT_CHARSET ? texts : labelled);
        break;
      case COLUMN_CHARSET:
      case LABELS_COLUMN_CHARSET:
        for (const column of type === COLUMN_CHARSET ? texts : labelled) column.collationId = field.integer();
        break;
      case COLUMN_NAME:
        for (const column of columns) column.name = field.string().toString();
        break;
      case SET_LABELS:
      case ENUM_LABELS:
        for (const column of ofType(type === SET_LABELS ? WireType.set : WireType.enum)) {
          column.labels = [];
          for (let count = field.integer(); count > 0; count--) column.labels.push(field.string());
        }
        break;
      case GEOMETRY_TYPE:
        for (const column of ofType(WireType.geometry)) column.geometryType = field.integer();
        break;
      case SIMPLE_PRIMARY_KEY:
      case PRIMARY_KEY_WITH_PREFIX:
        while (!field.done) {
          const column = columnAt(columns, field.integer());
          primaryKey.push({ column, prefix: type === SIMPLE_PRIMARY_KEY ? 0 : field.integer() });
        }
        break;
      case VISIBILITY:
        for (const [i, column] of columns.entries()) column.invisible = !highBit(field.bytes, i);
        break;
      case VECTOR_DIMENSIONS:
        for (const column of ofType(vector)) column.dimensions = field.integer();
    }
  }
  return { columns, primaryKey };
}

/** The commonest collation, then the number and collation of each column that has another. */
function readCollationExceptions(field: ByteReader, columns: readonly DescribedColumn[]): void {
  const commonest = field.integer();
  for (const column of columns) column.collationId = commonest;
  while (!field.done) columnAt(columns, field.integer()).collationId = field.integer();
}

function columnAt(columns: readonly DescribedColumn[], index: number): DescribedColumn {
  const column = columns[index];
  if (column === undefined) throw new Malformed('its TABLE_MAP describes a column that it lacks');
  return column;
}

/** Unlike the binlog's other bitmaps, these start with each byte's highest bit. */
function highBit(bitmap: Buffer, index: number): boolean {
  return (bitmap.readUInt8(index >> 3) & (0x80 >> (index & 7))) !== 0;
}
