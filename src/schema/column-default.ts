import { inBasicPlane } from './charset-text.ts';
import { literalBytes, literalText } from './literal-value.ts';
import { type Session, UTC } from './session.ts';
import { inTimeZone } from './session-zone.ts';
import { MARIADB_TIME_ROUND_FRACTIONAL, MYSQL_TIME_TRUNCATE_FRACTIONAL } from './sql/sql-mode.ts';
import type { DefaultSpec, Literal } from './sql/syntax.ts';
import type { Column, ColumnDefault } from './table.ts';
import { canonicalDateTime, canonicalTime, fullYear, type Precision } from './temporal-literal.ts';

const NUMBER = /^([-+]?)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,3}))?$/i;
const LONGEST_NUMBER = 400;
const FLOAT_DIGITS = 9;
const WITH_OFFSET = /^(.+:[\d.]+)([-+]\d\d:\d\d)$/;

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
  const hexOf = (): string => literalBytes(literal, session).toString('hex');
  if (column.type === 'bit') {
    const digits = literal.kind === 'number' ? fixedPoint(literal.text, 0) : BigInt(`0x0${hexOf()}`).toString();
    if (digits === undefined || digits.startsWith('-')) return { kind: 'expression' };
    const hex = BigInt(digits).toString(16);
    return { kind: 'bytes', hex: hex.length % 2 ? `0${hex}` : hex };
  }
  if (/(binary|blob)$/.test(column.type)) {
    return { kind: 'bytes', hex: hexOf().padEnd(column.type === 'binary' ? (column.length ?? 0) * 2 : 0, '0') };
  }
  const text = canonicalText(literal, column, session);
  if (text !== undefined) return { kind: 'literal', text };
  session.doubts.push(`the default of column "${column.name}" is not understood`);
  return { kind: 'expression' };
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
      if (column.scale !== undefined) return value.toFixed(column.scale);
      return column.type === 'float' ? shortestFloat(value) : String(value);
    }
    case 'year':
      return canonicalYear(numeral(), literal.kind === 'string');
    case 'date': {
      const dateIf = (rounds: boolean) => canonicalDateTime(numeral(), { digits: 0, rounds })?.split(' ')[0];
      if (dateIf(true) !== dateIf(false)) session.doubts.push('servers differ in whether a time rounds up into a DATE');
      return dateIf(precision.rounds);
    }
    case 'datetime':
    case 'timestamp':
      return canonicalMoment(numeral(), column, precision, session);
    case 'time':
      return canonicalTime(numeral(), precision);
    case 'enum':
    case 'set':
      return canonicalLabels(literal, column, session);
    case 'uuid':
      return canonicalUuid(literal.kind === 'bytes' ? literal.hex : literal.text);
    default: {
      if (column.charset === undefined) return literal.kind === 'string' ? literal.text : undefined;
      const text =
        literal.kind === 'number' ? plainNumber(literal.text) : literalText(literal, column.charset, session);
      return text !== undefined && column.type === 'char' ? trimPadding(text) : text;
    }
  }
}

/** The fewest digits that give the same 32-bit number. */
export function shortestFloat(value: number): string {
  const stored = Math.fround(value);
  let digits = 1;
  while (digits < FLOAT_DIGITS && Math.fround(Number(stored.toPrecision(digits))) !== stored) digits++;
  return String(Number(stored.toPrecision(digits)));
}

/** A TIMESTAMP is an instant, which we keep in UTC. A DATETIME that is written with an offset moves to the session's zone. */
function canonicalMoment(written: string, column: Column, precision: Precision, session: Session): string | undefined {
  const [, clock = written, offset] = WITH_OFFSET.exec(written) ?? [];
  const text = canonicalDateTime(clock, precision);
  const { timeZone, traits } = session;
  // MySQL 5.7 accepts an offset and ignores it.
  const writtenIn = offset !== undefined && traits.version >= 80019 ? offset : timeZone;
  return text && inTimeZone(text, writtenIn, column.type === 'timestamp' ? UTC : timeZone, session);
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
function canonicalLabels(
  literal: Literal,
  { type, labels = [], charset = 'binary' }: Column,
  session: Session,
): string | undefined {
  const text = literal.kind === 'number' ? literal.text : literalText(literal, charset, session);
  const indexOf = (written: string): number => {
    // MySQL may print a default in full, as bytes, beside labels that it prints with a loss.
    const exact = labels.indexOf(session.serverWritten ? inBasicPlane(written) : written);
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
