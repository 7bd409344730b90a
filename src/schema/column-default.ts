import { decodeText } from './encoding.ts';
import type { Session } from './session.ts';
import { MARIADB_TIME_ROUND_FRACTIONAL, MYSQL_TIME_TRUNCATE_FRACTIONAL } from './sql/sql-mode.ts';
import type { DefaultSpec, Literal } from './sql/syntax.ts';
import type { Column, ColumnDefault } from './table.ts';
import { canonicalDateTime, canonicalTime, fullYear } from './temporal-literal.ts';

const NUMBER = /^([-+]?)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,3}))?$/i;
const LONGEST_NUMBER = 400;

/**
 * A default as the server keeps it, so that a definition is the same whether it came from the user's DDL or from
 * SHOW CREATE TABLE. A literal whose value cannot be worked out counts as an expression: it has no known value.
 */
export function resolveDefault(
  spec: DefaultSpec | undefined,
  column: Column,
  session: Session,
): ColumnDefault | undefined {
  if (spec === undefined) return undefined;
  switch (spec.kind) {
    case 'null':
      return undefined;
    case 'now':
      return { kind: column.type === 'timestamp' || column.type === 'datetime' ? 'now' : 'expression' };
    case 'expression':
      return { kind: 'expression' };
    default:
      return resolveLiteral(spec, column, session);
  }
}

function resolveLiteral(literal: Literal, column: Column, session: Session): ColumnDefault | undefined {
  // Outside strict mode MySQL accepts DEFAULT '' on these types, and discards it.
  if (session.traits.flavour === 'mysql' && /(text|blob|json)$/.test(column.type)) return undefined;
  if (column.type === 'bit') {
    const digits = literal.kind === 'number' ? fixedPoint(literal.text, 0) : BigInt(`0x0${hexOf(literal)}`).toString();
    if (digits === undefined || digits.startsWith('-')) return { kind: 'expression' };
    const hex = BigInt(digits).toString(16);
    return { kind: 'bytes', hex: hex.length % 2 ? `0${hex}` : hex };
  }
  if (/(binary|blob)$/.test(column.type)) {
    return { kind: 'bytes', hex: hexOf(literal).padEnd(column.type === 'binary' ? (column.length ?? 0) * 2 : 0, '0') };
  }
  const text = canonicalText(literal, column, session);
  return text === undefined ? { kind: 'expression' } : { kind: 'literal', text };
}

function hexOf(literal: Literal): string {
  return literal.kind === 'bytes' ? literal.hex : Buffer.from(literal.text).toString('hex');
}

/** A hexadecimal literal is in the column's own character set; undefined if it takes a table to decode it. */
export function textOf(literal: Literal, charset: string | undefined): string | undefined {
  return literal.kind === 'bytes' ? decodeText(Buffer.from(literal.hex, 'hex'), charset ?? 'binary') : literal.text;
}

export function trimPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

function canonicalText(literal: Literal, column: Column, session: Session): string | undefined {
  const numeral = (): string =>
    literal.kind === 'bytes' ? BigInt(`0x0${literal.hex}`).toString() : literal.text.trim();
  const precision = { digits: column.length ?? 0, rounds: roundsFractions(session) };
  switch (column.type) {
    case 'tinyint':
    case 'smallint':
    case 'mediumint':
    case 'int':
    case 'bigint':
    case 'decimal':
      return fixedPoint(numeral(), column.scale ?? 0);
    case 'float':
    case 'double': {
      const value = Number(numeral());
      if (!Number.isFinite(value)) return undefined;
      return column.scale === undefined ? String(value) : value.toFixed(column.scale);
    }
    case 'year':
      return canonicalYear(numeral(), literal.kind === 'string');
    case 'date':
      return canonicalDateTime(numeral(), { digits: 0, rounds: session.traits.version < 50700 })?.split(' ')[0];
    case 'datetime':
    case 'timestamp':
      return canonicalDateTime(numeral(), precision);
    case 'time':
      return canonicalTime(numeral(), precision);
    case 'enum':
    case 'set':
      return canonicalLabels(literal, column);
    case 'uuid':
      return canonicalUuid(literal.kind === 'bytes' ? literal.hex : literal.text);
    default: {
      if (column.charset === undefined) return literal.kind === 'string' ? literal.text : undefined;
      const text = literal.kind === 'number' ? plainNumber(literal.text) : textOf(literal, column.charset);
      return text !== undefined && column.type === 'char' ? trimPadding(text) : text;
    }
  }
}

function roundsFractions({ traits, sqlMode }: Session): boolean {
  return traits.flavour === 'mysql'
    ? (sqlMode & MYSQL_TIME_TRUNCATE_FRACTIONAL) === 0n
    : (sqlMode & MARIADB_TIME_ROUND_FRACTIONAL) !== 0n;
}

/** Exactly `scale` digits after the point, with halves rounded away from zero. */
function fixedPoint(text: string, scale: number): string | undefined {
  const match = text.length > LONGEST_NUMBER ? null : NUMBER.exec(text);
  const [, sign, whole = '', fraction = '', exponent = '0'] = match ?? [];
  if (whole + fraction === '') return undefined;
  const shift = scale + Number(exponent) - fraction.length;
  const factor = 10n ** BigInt(Math.abs(shift));
  const written = BigInt(whole + fraction);
  const unscaled = shift >= 0 ? written * factor : (written + factor / 2n) / factor;
  const digits = unscaled.toString().padStart(scale + 1, '0');
  const unsigned = scale > 0 ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits;
  return sign === '-' && unscaled > 0n ? `-${unsigned}` : unsigned;
}

/** A number as the server prints it into a text column: `007` is `7`, and `.50` is `0.50`. */
function plainNumber(text: string): string | undefined {
  return /e/i.test(text) ? String(Number(text)) : fixedPoint(text, text.split('.')[1]?.length ?? 0);
}

/** The number 0 is the year 0000, but the string '0' is 2000. */
function canonicalYear(text: string, isString: boolean): string | undefined {
  const year = Number(fixedPoint(text, 0));
  if (!(year >= 0)) return undefined;
  if (year === 0 && (!isString || text.length === 4)) return '0000';
  return String(year < 100 ? fullYear(year) : year);
}

function canonicalUuid(text: string): string | undefined {
  const groups = /^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/.exec(text.replaceAll('-', '').toLowerCase());
  return groups?.slice(1).join('-');
}

/** A number picks by position. Text picks under the column's collation, which mostly ignores case and accents. */
function canonicalLabels(literal: Literal, { type, labels = [], charset }: Column): string | undefined {
  const text = textOf(literal, charset);
  if (text === undefined) return undefined;
  const indexOf = (written: string): number => {
    const exact = labels.indexOf(written);
    const loose = (label: string): boolean =>
      label.localeCompare(trimPadding(written), 'en', { sensitivity: 'base' }) === 0;
    return exact >= 0 ? exact : labels.findIndex(loose);
  };
  const written = type === 'enum' ? [text] : text.split(',').filter((member) => member !== '');
  const picked = literal.kind === 'number' ? [-1] : written.map(indexOf);
  if (!picked.includes(-1)) return labels.filter((_, index) => picked.includes(index)).join(',');
  if (!/^\d{1,20}$/.test(text)) return undefined;
  if (type === 'enum') return labels[Number(text) - 1];
  return labels.filter((_, index) => (BigInt(text) >> BigInt(index)) & 1n).join(',');
}
