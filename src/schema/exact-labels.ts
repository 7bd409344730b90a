import { inBasicPlane } from './charset-text.ts';
import type { Column, Table } from './table.ts';

/**
 * Whether a server would print an ENUM or SET label so. It prints `?` for a character beyond utf8mb3, and for bytes that
 * are no character, which a conversion of the table leaves behind. MySQL also cuts the label short near such bytes.
 */
export function printsAs(label: string, printed: string): boolean {
  const [whole = '', ...rest] = inBasicPlane(label).split('\ufffd');
  return rest.length === 0 ? whole === printed : printed.startsWith(whole);
}

/** The column with each of `exact` in place of the label that it prints as. */
export function relabel(column: Column, exact: readonly (string | undefined)[]): Column {
  const printed = column.labels ?? [];
  const labels = printed.map((label, index) =>
    printsAs(exact[index] ?? label, label) ? (exact[index] ?? label) : label,
  );
  if (labels.every((label, index) => label === printed[index])) return column;
  if (column.default?.kind !== 'literal') return { ...column, labels };
  const parts = column.type === 'set' ? column.default.text.split(',') : [column.default.text];
  const isUnique = (part: string): boolean => printed.indexOf(part) === printed.lastIndexOf(part);
  const text = parts.map((part) => (isUnique(part) ? (labels[printed.indexOf(part)] ?? part) : part)).join(',');
  return { ...column, labels, default: { kind: 'literal', text } };
}

/** A definition that was read from the server, with the labels that its DDL gave where the server could not print them. */
export function withExactLabels(live: Table, tracked: Table | undefined): Table {
  const columns = live.columns.map((column) => {
    const known = tracked?.columns.find(({ name, charset }) => name === column.name && charset === column.charset);
    return known?.labels === undefined ? column : relabel(column, known.labels);
  });
  return columns.every((column, index) => column === live.columns[index]) ? live : { ...live, columns };
}
