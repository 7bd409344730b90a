import { holdsAllOfUnicode } from '../schema/charset-text.ts';
import { relabel } from '../schema/exact-labels.ts';
import type { Column, Table } from '../schema/table.ts';
import type { Connection } from './connection.ts';
import { quoteName, quoteTable } from './sql-text.ts';

/** A label may hold a real question mark and be in no row, which must not cost a scan of a huge table. */
const SAMPLED_ROWS = 200_000;

/**
 * Servers print definitions in utf8mb3, so an ENUM or SET label shows `?` for each character beyond that. MariaDB can
 * be asked for the true label. MySQL gives it only as a value, so one that no sampled row uses stays as printed.
 */
export async function withTrueLabels(connection: Connection, table: Table): Promise<Table> {
  if (!table.columns.some(isDoubtful)) return table;
  const columns: Column[] = [];
  for (const column of table.columns) {
    // An ALTER may have come between the two reads, so a label counts only if it prints as the definition has it.
    columns.push(isDoubtful(column) ? relabel(column, await storedLabels(connection, table, column)) : column);
  }
  return { ...table, columns };
}

function isDoubtful({ labels, charset }: Column): boolean {
  if (charset === undefined || !(holdsAllOfUnicode(charset) || charset === 'utf8mb3')) return false;
  return labels?.some((label) => label.includes('?')) ?? false;
}

async function storedLabels(connection: Connection, table: Table, column: Column): Promise<string[]> {
  const labels = [...column.labels!];
  const name = quoteName(column.name);
  const { flavor, version } = connection.server;
  if (flavor === 'mariadb' && version >= 100300) {
    for (const [index, label] of labels.entries()) {
      if (!label.includes('?')) continue;
      const value = column.type === 'enum' ? index + 1 : 1n << BigInt(index);
      const [result] = await connection.query<{ label: string | Buffer }[]>(
        `BEGIN NOT ATOMIC DECLARE label TYPE OF ${quoteTable(table)}.${name} DEFAULT ${value}; SELECT label; END`,
      );
      labels[index] = result?.[0]?.label.toString() ?? label;
    }
    return labels;
  }
  const rows = await connection.query<{ number: string | number; text: string | Buffer }>(
    `SELECT DISTINCT CAST(v AS UNSIGNED) AS number, CONCAT(v) AS text ` +
      `FROM (SELECT ${name} AS v FROM ${quoteTable(table)} LIMIT ${SAMPLED_ROWS}) AS sample WHERE v + 0 <> 0`,
  );
  for (const { number, text } of rows) noteLabels(labels, column, BigInt(number), String(text));
  return labels;
}

/** Puts into `labels` those that a value shows, given as its number and as its text. */
export function noteLabels(labels: string[], { type }: Column, number: bigint, text: string): void {
  const members =
    type === 'enum' ? [Number(number) - 1] : [...labels.keys()].filter((index) => (number >> BigInt(index)) & 1n);
  const parts = type === 'enum' ? [text] : text.split(',');
  if (parts.length === members.length) for (const [at, index] of members.entries()) labels[index] = parts[at]!;
}
