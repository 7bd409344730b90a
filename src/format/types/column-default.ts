import { Row } from '../../mysql/rows/row.ts';
import type { Column } from '../../schema/table.ts';
import { epochDay, SECONDS_A_DAY } from './calendar.ts';
import { isBinary } from './source-type.ts';

function setInteger(row: Row, value: bigint): void {
  row.big[0] = value;
  row.number[0] = Number.isSafeInteger(Number(value)) ? Number(value) : Number.NaN;
}

function setBytes(row: Row, bytes: Buffer): void {
  row.bytes[0] = bytes;
  row.end[0] = bytes.length;
}

function clockMicros(text: string): number {
  const [hours, minutes, seconds, fraction = ''] = text.replace('-', '').split(/[:.]/);
  const micros =
    (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1e6 + Number(fraction.padEnd(6, '0'));
  return text.startsWith('-') ? -micros : micros;
}

function setDatetime(row: Row, column: Column, text: string): void {
  const [date = '', time = '00:00:00'] = text.split(' ');
  const [year = 0, month = 0, day = 0] = date.split('-').map(Number);
  const micros = clockMicros(time);
  if (column.type !== 'timestamp') {
    row.number[0] = year * 10_000 + month * 100 + day;
    row.micros[0] = micros;
  } else if (year > 0) {
    row.number[0] = epochDay(year, month, day) * SECONDS_A_DAY + Math.floor(micros / 1e6);
    row.micros[0] = micros % 1e6;
  }
}

/** `text` is in the server's own form, so a decimal has exactly its scale. */
function fill(row: Row, column: Column, text: string): void {
  const { labels = [] } = column;
  switch (column.type) {
    case 'tinyint':
    case 'smallint':
    case 'mediumint':
    case 'int':
    case 'bigint':
    case 'year':
    case 'decimal':
      setInteger(row, BigInt(text.replace('.', '')));
      break;
    case 'float':
    case 'double':
      row.number[0] = column.type === 'float' ? Math.fround(Number(text)) : Number(text);
      break;
    case 'date':
    case 'datetime':
    case 'timestamp':
      setDatetime(row, column, text);
      break;
    case 'time':
      row.number[0] = clockMicros(text);
      break;
    case 'enum':
      row.number[0] = labels.indexOf(text) + 1;
      break;
    case 'set': {
      const members = text.split(',');
      setInteger(
        row,
        labels.reduce((set, label, bit) => (members.includes(label) ? set | (1n << BigInt(bit)) : set), 0n),
      );
      break;
    }
    default:
      setBytes(row, Buffer.from(text));
  }
}

/** A column's literal default as a row of one column, so that it is converted like any stored value. */
export function defaultRow(column: Column): Row | undefined {
  const literal = column.default;
  if (literal?.kind !== 'literal' && literal?.kind !== 'bytes') return undefined;
  const row = new Row(1);
  if (literal.kind === 'literal') fill(row, column, literal.text);
  else if (isBinary(column)) setBytes(row, Buffer.from(literal.hex, 'hex'));
  else setInteger(row, BigInt(`0x0${literal.hex}`));
  return row;
}
