import { qualifiedName, type TableName } from '../schema/table.ts';
import type { Connection } from './connection.ts';
import { type Finding, nameList, tablesFinding } from './finding.ts';

const OPTION = 'scan.incremental.snapshot.chunk.key-column';

export interface ChunkChoice {
  readonly table: TableName;
  readonly column: string;
  /** The table has a primary key or a NOT NULL unique key. */
  readonly keyed: boolean;
}

/** Where a chosen chunk column will not be used, or cannot be. Neither stands in the way of streaming. */
export async function checkChunkColumns(connection: Connection, choices: readonly ChunkChoice[]): Promise<Finding[]> {
  const keyed = choices.filter((choice) => choice.keyed).map(({ table }) => table);
  const unusable: (TableName & { readonly column: string })[] = [];
  for (const { table, column } of choices.filter((choice) => !choice.keyed)) {
    const found = await connection.query(
      'SELECT 1 FROM information_schema.COLUMNS ' +
        "WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ? AND COLUMN_NAME = ? AND IS_NULLABLE = 'NO'",
      [table.database, table.name, column],
    );
    if (found.length === 0) unusable.push({ ...table, column });
  }
  return [
    ...tablesFinding('chunk-column-unused', keyed, (tables) => ({
      message: `${OPTION} does not apply to ${nameList(tables.map(qualifiedName))}: a table with a key is always split by that key.`,
      remedy: 'Remove the option, or name only the tables without a key, as db.table:column.',
    })),
    ...tablesFinding('chunk-column-missing', unusable, (tables) => ({
      message:
        `There is no NOT NULL column ${nameList(tables.map((it) => `${qualifiedName(it)}.${it.column}`))}, ` +
        'so a snapshot of its table will fail.',
      remedy: `Set ${OPTION} to a NOT NULL column, or remove it to read the table whole.`,
    })),
  ];
}
