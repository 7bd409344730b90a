import { Row } from '../../mysql/rows/row.ts';
import type { Column } from '../../schema/table.ts';
import { epochDay, SECONDS_A_DAY } from './calendar.ts';
import { isBinary, isText } from './source-type.ts';

const NUMBER = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,2}))?$/i;
const DELIMITED_DATETIME = /^(\d{1,4})\D(\d\d?)\D(\d\d?)(?:[ T]+(\d\d?)(?:\D(\d\d?)(?:\D(\d\d?)(?:\.(\d*))?)?)?)?$/;
const COMPACT_DATETIME = /^(\d{4}|\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)(?:\.(\d*))?)?$/;
const DELIMITED_TIME = /^(-?)(?:(\d+) )?(\d+):(\d\d?)(?::(\d\d?))?(?:\.(\d*))?$/;
const COMPACT_TIME = /^(-?)()(\d+)(\d\d)(\d\d)(?:\.(\d*))?$/;

/** Rounds half away from zero, as the server does. */
function unscaled(text: string, scale: number): bigint | undefined {
  const match = NUMBER.exec(text.replace(/^true$/i, '1').replace(/^false$/i, '0'));
  if (match === null) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  const shift = scale + Number(exponent) - fraction.length;
  const digits = BigInt(`0${whole}${fraction}`);
  const unit = 10n ** BigInt(Math.abs(shift));
  const size = shift >= 0 ? digits * unit : (digits + unit / 2n) / unit;
  return sign === '-' ? -size : size;
}

function setInteger(row: Row, value: bigint | undefined): boolean {
  if (value === undefined) return false;
  row.big[0] = value;
  row.number[0] = Number.isSafeInteger(Number(value)) ? Number(value) : Number.NaN;
  return true;
}

function setBytes(row: Row, bytes: Buffer): boolean {
  row.bytes[0] = bytes;
  row.end[0] = bytes.length;
  return true;
}

function clockMicros(column: Column, hours = '0', minutes = '0', seconds = '0', fraction = ''): number {
  const digits = column.length ?? 0;
  const micros = Number(unscaled(`0.${fraction}`, digits)) * 10 ** (6 - digits);
  return (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1e6 + micros;
}

function setDatetime(row: Row, column: Column, text: string): boolean {
  if (/^0+$/.test(text)) return true;
  const match = COMPACT_DATETIME.exec(text) ?? DELIMITED_DATETIME.exec(text);
  if (match === null) return false;
  const [written = 0, month = 0, day = 0] = match.slice(1, 4).map(Number);
  if (month === 0 || day === 0) return true;
  const year = match[1]!.length === 2 ? written + (written < 70 ? 2000 : 1900) : written;
  const micros = column.type === 'date' ? 0 : clockMicros(column, ...match.slice(4));
  if (column.type === 'timestamp') {
    row.number[0] = epochDay(year, month, day) * SECONDS_A_DAY + Math.floor(micros / 1e6);
    row.micros[0] = micros % 1e6;
  } else {
    row.number[0] = year * 10_000 + month * 100 + day;
    row.micros[0] = micros;
  }
  return true;
}

function setTime(row: Row, column: Column, text: string): boolean {
  const match =
    DELIMITED_TIME.exec(text) ?? COMPACT_TIME.exec(text.replace(/\d+/, (digits) => digits.padStart(6, '0')));
  if (match === null) return false;
  const micros = Number(match[2] ?? 0) * SECONDS_A_DAY * 1e6 + clockMicros(column, ...match.slice(3));
  row.number[0] = match[1] === '-' ? -micros : micros;
  return true;
}

function labelIndex({ labels = [] }: Column, label: string): number {
  const exact = labels.indexOf(label);
  return exact >= 0 ? exact : labels.findIndex((other) => other.toLowerCase() === label.trimEnd().toLowerCase());
}

function fill(row: Row, column: Column, bytes: Buffer, isBitString: boolean): boolean {
  const text = bytes.toString();
  if (column.type === 'binary') return setBytes(row, Buffer.concat([bytes], column.length ?? 1));
  if (column.type === 'char') return setBytes(row, Buffer.from(text.replace(/ +$/, '')));
  if (isBinary(column)) return setBytes(row, bytes);
  if (isText(column) || ['json', 'uuid', 'inet4', 'inet6'].includes(column.type))
    return setBytes(row, Buffer.from(text));
  const number = isBitString ? BigInt(`0x0${bytes.toString('hex')}`).toString() : text.trim();
  switch (column.type) {
    case 'tinyint':
    case 'smallint':
    case 'mediumint':
    case 'int':
    case 'bigint':
    case 'bit':
    case 'decimal':
      return setInteger(row, unscaled(number, column.type === 'decimal' ? (column.scale ?? 0) : 0));
    case 'year': {
      const year = Number(number);
      row.number[0] = year > 0 && year < 100 ? year + (year < 70 ? 2000 : 1900) : year;
      return Number.isInteger(year);
    }
    case 'float':
    case 'double':
      row.number[0] = column.type === 'float' ? Math.fround(Number(number)) : Number(number);
      return Number.isFinite(row.number[0]);
    case 'date':
    case 'datetime':
    case 'timestamp':
      return setDatetime(row, column, number);
    case 'time':
      return setTime(row, column, number);
    case 'enum':
      row.number[0] = labelIndex(column, text) + 1;
      return row.number[0] > 0;
    case 'set': {
      const members = text === '' ? [] : text.split(',').map((label) => labelIndex(column, label));
      return (
        !members.includes(-1) &&
        setInteger(
          row,
          members.reduce((set, bit) => set | (1n << BigInt(bit)), 0n),
        )
      );
    }
    default:
      return false;
  }
}

/** A column's literal default as a row of one column, so that it is converted like any stored value. */
export function defaultRow(column: Column): Row | undefined {
  const literal = column.default;
  if (literal?.kind !== 'literal' && literal?.kind !== 'bytes') return undefined;
  const row = new Row(1);
  const bytes = literal.kind === 'bytes' ? Buffer.from(literal.hex, 'hex') : Buffer.from(literal.text);
  return fill(row, column, bytes, literal.kind === 'bytes') ? row : undefined;
}
