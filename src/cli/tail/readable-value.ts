import { textOf } from '../../format/plan/connect-schema.ts';
import { readInteger, readSlice } from '../../format/types/conversion.ts';
import { decimalText, setMembers } from '../../format/types/debezium-types.ts';
import { sqlTemporalText } from '../../format/types/sql-temporals.ts';
import type { Row } from '../../mysql/rows/row.ts';
import type { Column } from '../../schema/table.ts';
import { counted, harmless } from '../terminal/text.ts';

const MOST_TEXT_BYTES = 200;
const MOST_BINARY_BYTES = 32;
/** Of a long value, this much is shown before the place where it changed. */
const LEAD_BYTES = 20;
const FLOAT_BYTES = 4;
const MOST_DIMENSIONS = 8;
/** The SRID, the byte order, the type and two doubles. */
const POINT_BYTES = 25;

/** `other` is the row's other image, if it has one. */
export type Show = (row: Row, index: number, other?: Row) => string;

const bytesOf = (row: Row, index: number): Buffer => readSlice(row, index).view();
const quoted = (text: string): string => harmless(JSON.stringify(text));
const labelText = (label: string | undefined): string => (label === undefined ? '(unknown label)' : quoted(label));
const isContinuation = (byte: number | undefined): boolean => ((byte ?? 0) & 0xc0) === 0x80;

/** The fewest digits that name this 32-bit float. */
function floatText(value: number): string {
  let digits = 1;
  while (digits < 9 && Math.fround(Number(value.toPrecision(digits))) !== Math.fround(value)) digits++;
  return String(Number(value.toPrecision(digits)));
}

/** A long value is cut to the part in which it first differs from the other image's. */
function excerpt(most: number, encoding: 'utf8' | 'hex', dress: (text: string) => string): Show {
  return (row, index, other) => {
    const bytes = bytesOf(row, index);
    const rival = other?.isNull[index] === 0 ? bytesOf(other, index) : undefined;
    let same = 0;
    while (rival !== undefined && same < bytes.length && bytes[same] === rival[same]) same++;
    let start = same >= most ? same - LEAD_BYTES : 0;
    let end = Math.min(start + most, bytes.length);
    while (encoding === 'utf8' && isContinuation(bytes[start])) start--;
    while (encoding === 'utf8' && isContinuation(bytes[end])) end++;
    const text = dress(bytes.toString(encoding, start, end));
    if (end - start === bytes.length) return text;
    return `${start > 0 ? '…' : ''}${text}${end < bytes.length ? '…' : ''} (${counted(bytes.length, 'byte')})`;
  };
}

const showBinary = excerpt(MOST_BINARY_BYTES, 'hex', (hex) => `0x${hex}`);

const showPoint: Show = (row, index, other) => {
  const bytes = bytesOf(row, index);
  if (bytes.length !== POINT_BYTES) return showBinary(row, index, other);
  return `POINT(${bytes.readDoubleLE(POINT_BYTES - 16)} ${bytes.readDoubleLE(POINT_BYTES - 8)})`;
};

const showVector: Show = (row, index) => {
  const bytes = bytesOf(row, index);
  const dimensions = bytes.length / FLOAT_BYTES;
  const length = Math.min(dimensions, MOST_DIMENSIONS);
  const shown = Array.from({ length }, (_, at) => floatText(bytes.readFloatLE(at * FLOAT_BYTES)));
  return `[${shown.join(',')}${dimensions > length ? ',…' : ''}]`;
};

/** How a person is shown a column's value that is not NULL. */
export function readableValue(column: Column): Show {
  switch (column.type) {
    case 'tinyint':
    case 'smallint':
    case 'mediumint':
    case 'int':
    case 'bigint':
    case 'year':
    case 'double':
      return (row, index) => String(readInteger(row, index));
    case 'float':
      return (row, index) => floatText(row.number[index]!);
    case 'decimal': {
      const convert = decimalText(column.scale ?? 0);
      return (row, index) => textOf(convert(row, index));
    }
    case 'bit':
      return (row, index) =>
        `0b${readInteger(row, index)
          .toString(2)
          .padStart(column.length ?? 1, '0')}`;
    case 'date':
    case 'time':
    case 'datetime':
    case 'timestamp':
      return sqlTemporalText(column);
    case 'enum': {
      const labels = ['', ...(column.labels ?? [])];
      return (row, index) => labelText(labels[row.number[index]!]);
    }
    case 'set':
      return (row, index) => labelText(setMembers(column, row, index)?.join(','));
    case 'char':
    case 'varchar':
    case 'tinytext':
    case 'text':
    case 'mediumtext':
    case 'longtext':
      return excerpt(MOST_TEXT_BYTES, 'utf8', quoted);
    case 'json':
    case 'uuid':
    case 'inet4':
    case 'inet6':
      return excerpt(MOST_TEXT_BYTES, 'utf8', harmless);
    case 'point':
      return showPoint;
    case 'vector':
      return showVector;
    default:
      return showBinary;
  }
}
