import type { Column, Table } from '../schema/table.ts';
import type { Connection } from './connection.ts';
import { quoteName, quoteTable } from './sql-text.ts';

const WIDE_CHARSETS = ['utf8mb4', 'utf16', 'utf16le', 'utf32', 'gb18030'];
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
    columns.push(isDoubtful(column) ? relabel(column, await storedLabels(connection, table, column)) : column);
  }
  return { ...table, columns };
}

function isDoubtful({ labels, charset }: Column): boolean {
  return WIDE_CHARSETS.includes(charset ?? '') && (labels?.some((label) => label.includes('?')) ?? false);
}

async function storedLabels(connection: Connection, table: Table, column: Column): Promise<string[]> {
  const labels = [...column.labels!];
  const name = quoteName(column.name);
  const { flavor, version } = connection.server;
  if (flavor === 'mariadb' && version >= 100300) {
    for (const [index, label] of labels.entries()) {
      if (!label.includes('?')) continue;
      const value = column.type === 'enum' ? index + 1 : 1n << BigInt(index);
      const [result] = await connection.query<{ label: string }[]>(
        `BEGIN NOT ATOMIC DECLARE label TYPE OF ${quoteTable(table)}.${name} DEFAULT ${value}; SELECT label; END`,
      );
      labels[index] = result?.[0]?.label ?? label;
    }
    return labels;
  }
  const rows = await connection.query<{ number: string | number; text: string }>(
    `SELECT DISTINCT CAST(v AS UNSIGNED) AS number, CONVERT(v USING utf8mb4) AS text ` +
      `FROM (SELECT ${name} AS v FROM ${quoteTable(table)} LIMIT ${SAMPLED_ROWS}) AS sample WHERE v + 0 <> 0`,
  );
  for (const { number, text } of rows) {
    if (column.type === 'enum') labels[Number(number) - 1] = text;
    else {
      const members = [...labels.keys()].filter((index) => (BigInt(number) >> BigInt(index)) & 1n);
      const parts = text.split(',');
      if (parts.length === members.length) for (const [at, index] of members.entries()) labels[index] = parts[at]!;
    }
  }
  return labels;
}

function relabel(column: Column, stored: readonly string[]): Column {
  const printed = column.labels!;
  // An ALTER may have come between the two reads, so a label counts only if it prints as the definition has it.
  const labels = printed.map((label, index) =>
    stored[index]!.replace(/[\u{10000}-\u{10ffff}]/gu, '?') === label ? stored[index]! : label,
  );
  if (column.default?.kind !== 'literal') return { ...column, labels };
  const parts = column.type === 'set' ? column.default.text.split(',') : [column.default.text];
  const isUnique = (part: string): boolean => printed.indexOf(part) === printed.lastIndexOf(part);
  const text = parts.map((part) => (isUnique(part) ? (labels[printed.indexOf(part)] ?? part) : part)).join(',');
  return { ...column, labels, default: { kind: 'literal', text } };
}
