import { TailraceError } from '../../errors.ts';
import { qualifiedName, type Table } from '../../schema/table.ts';
import { columnIndex, type Family, familyOf } from '../rows/column-plan.ts';

export interface ChunkColumns {
  /** Indexes into the table's columns, in key order. With none, the table is one range. */
  readonly columns: readonly number[];
  /** No two rows share their values. */
  readonly unique: boolean;
  /** The columns identify rows, but ranges of them cannot be trusted. The table is read whole, with `TableScan.open`. */
  readonly unsplittable?: true;
}

const UNORDERED: readonly Family[] = ['json', 'vector', 'spatial'];

/** The primary key, else a unique key of NOT NULL columns, else the chosen column. */
export function chunkColumns(table: Table, chosen?: string): ChunkColumns {
  const wholeKeys = table.uniqueKeys.filter((key) => !key.partial && !key.hashed).map((key) => key.columns);
  const keys = [table.primaryKey, ...wholeKeys].map((names) => names.map((name) => columnIndex(table, name)));
  const key = keys.find(
    (columns) => columns.length > 0 && columns.every((index) => objection(table, index) === undefined),
  );
  if (key !== undefined) {
    // With `(k(20), n)`, the index has all the rows that share a prefix in the order of `n`, not of the key.
    const unordered = key === keys[0] && table.primaryKeyPrefixes?.slice(0, -1).some((length) => length > 0);
    return { columns: key, unique: true, ...(unordered && { unsplittable: true }) };
  }
  if (chosen === undefined) return { columns: [], unique: false };

  const index = columnIndex(table, chosen);
  const reason = objection(table, index);
  if (reason === undefined) return { columns: [index], unique: false };
  throw new TailraceError('ChunkColumnError', `${qualifiedName(table)} cannot be split by ${chosen}: ${reason}.`, {
    remedy:
      'Set scan.incremental.snapshot.chunk.key-column to a NOT NULL column, or remove it to read the table whole.',
  });
}

function objection(table: Table, index: number): string | undefined {
  const column = table.columns[index];
  if (column === undefined) return 'it has no such column';
  if (column.nullable) return 'the column may be NULL';
  return UNORDERED.includes(familyOf(column)) ? `${column.type} values have no order` : undefined;
}
