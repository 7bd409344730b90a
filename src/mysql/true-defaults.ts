import { holdsAllOfUnicode, inBasicPlane } from '../schema/charset-text.ts';
import { shortestFloat } from '../schema/column-default.ts';
import { relabel } from '../schema/exact-labels.ts';
import type { Column, Table } from '../schema/table.ts';
import type { Connection, SqlValue } from './connection.ts';
import { hasErrno } from './driver-error.ts';
import { quoteName, quoteTable } from './sql-text.ts';
import { noteLabels } from './true-labels.ts';

/** The column is closed to this user or masked, or an ALTER has since dropped it or its default. */
const UNANSWERED = [1054, 1142, 1143, 1364, 3774, 6561];
/** A `?` or a replacement character, among hexadecimal digits. */
const LOST_BYTE = /^(..)*?(3f|efbfbd)/;
const PRINTED_FLOAT_PRECISION = 1e-5;

/** How to ask for a default that the server may have printed with a loss, and how to read its answer. */
interface Inquiry {
  readonly sql: (value: string) => string;
  /** An ALTER may have come between the two reads, so an answer counts only if it would print as the definition has it. */
  readonly read: (answer: SqlValue) => Partial<Column> | undefined;
}

/**
 * SHOW CREATE TABLE prints `?` for bytes that are not text and for characters beyond utf8mb3, and only six digits of a
 * FLOAT. DEFAULT() gives what a row would take.
 */
export async function withTrueDefaults(connection: Connection, table: Table): Promise<Table> {
  const inquiries = table.columns.map(inquiryFor);
  const asked = table.columns.flatMap(({ name }, index) => {
    const inquiry = inquiries[index];
    return inquiry === undefined ? [] : [{ name: quoteName(name), alias: `c${index}`, inquiry }];
  });
  if (asked.length === 0) return table;
  // DEFAULT() needs a row, and gives NULL for that of an outer join. LIMIT makes the server copy it, with its defaults.
  const copied = asked.map(({ name }) => `t.${name}`).join(', ');
  const emptyRow = `SELECT ${copied} FROM (SELECT 1) AS one LEFT JOIN ${quoteTable(table)} AS t ON FALSE LIMIT 1`;
  const values = asked.map(({ name, alias, inquiry }) => `${inquiry.sql(`DEFAULT(${name})`)} AS ${alias}`);
  const [row] = await connection.query(`SELECT ${values.join(', ')} FROM (${emptyRow}) AS copy`).catch((error) => {
    if (hasErrno(error, ...UNANSWERED)) return [];
    throw error;
  });
  const columns = table.columns.map((column, index) => {
    const answer = row?.[`c${index}`] ?? null;
    const stored = answer === null ? undefined : inquiries[index]?.read(answer);
    return stored === undefined ? column : { ...column, ...stored };
  });
  return { ...table, columns };
}

const literal = (text: string): Partial<Column> => ({ default: { kind: 'literal', text } });

function inquiryFor(column: Column): Inquiry | undefined {
  const { type, scale, charset, labels, default: printed } = column;
  if (printed?.kind === 'bytes' && type !== 'bit' && LOST_BYTE.test(printed.hex)) {
    return {
      sql: (value) => `LOWER(HEX(${value}))`,
      read: (hex) => ({ default: { kind: 'bytes', hex: String(hex) } }),
    };
  }
  if (printed?.kind !== 'literal') return undefined;
  if (type === 'float' && scale === undefined && Number(printed.text) !== 0) {
    const isNear = (value: number): boolean => Math.abs(value / Number(printed.text) - 1) < PRINTED_FLOAT_PRECISION;
    return {
      sql: (value) => `${value} + 0e0`,
      read: (value) => (isNear(Number(value)) ? literal(shortestFloat(Number(value))) : undefined),
    };
  }
  if (charset === undefined || !holdsAllOfUnicode(charset) || !printed.text.includes('?')) return undefined;
  const fits = (text: string): boolean => inBasicPlane(text) === inBasicPlane(printed.text);
  if (labels === undefined) {
    return { sql: (value) => value, read: (text) => (fits(String(text)) ? literal(String(text)) : undefined) };
  }
  // The default also shows labels that no row has.
  return {
    sql: (value) => `CONCAT(CAST(${value} AS UNSIGNED), ' ', ${value})`,
    read: (answer) => {
      const [, number = '0', text = ''] = /^(\d+) (.*)$/s.exec(String(answer)) ?? [];
      const stored = [...labels];
      noteLabels(stored, column, BigInt(number), text);
      return fits(text) ? { ...relabel(column, stored), ...literal(text) } : undefined;
    },
  };
}
