import { qualifiedName, type TableName } from '../schema/table.ts';
import type { Connection } from './connection.ts';
import { type Finding, nameList } from './finding.ts';

const OPTION = 'scan.incremental.snapshot.chunk.key-column';

export interface ChunkChoice {
  readonly table: TableName;
  readonly column: string;
  /** The table has a primary key or a NOT NULL unique key. */
  readonly keyed: boolean;
}

/** Where a chosen chunk column will not be used, or cannot be. Neither stands in the way of streaming. */
export async function checkChunkColumns(connection: Connection, choices: readonly ChunkChoice[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  const warn = (message: string, remedy: string): unknown =>
    findings.push({ severity: 'warning', subject: 'tables', message, remedy });
  const keyed = choices.filter((choice) => choice.keyed).map(({ table }) => qualifiedName(table));
  if (keyed.length > 0) {
    warn(
      `${OPTION} does not apply to ${nameList(keyed)}: a table with a key is always split by that key.`,
      'Remove the option, or name only the tables without a key, as db.table:column.',
    );
  }
  const unusable: string[] = [];
  for (const { table, column } of choices.filter((choice) => !choice.keyed)) {
    const found = await connection.query(
      'SELECT 1 FROM information_schema.COLUMNS ' +
        "WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ? AND COLUMN_NAME = ? AND IS_NULLABLE = 'NO'",
      [table.database, table.name, column],
    );
    if (found.length === 0) unusable.push(`${qualifiedName(table)}.${column}`);
  }
  if (unusable.length > 0) {
    warn(
      `There is no NOT NULL column ${nameList(unusable)}, so a snapshot of its table will fail.`,
      `Set ${OPTION} to a NOT NULL column, or remove it to read the table whole.`,
    );
  }
  return findings;
}
