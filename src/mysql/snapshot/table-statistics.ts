import type { TableName } from '../../schema/table.ts';
import type { Connection } from '../connection.ts';

export interface TableStatistics {
  readonly rows: number;
  readonly averageRowBytes: number;
  /** In lower case; empty when the table is gone. */
  readonly engine: string;
  readonly partitioned: boolean;
}

export async function readStatistics(connection: Connection, table: TableName): Promise<TableStatistics> {
  const [row] = await connection.query(
    'SELECT TABLE_ROWS AS count, AVG_ROW_LENGTH AS size, ENGINE AS engine, CREATE_OPTIONS AS options ' +
      'FROM information_schema.TABLES WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ?',
    [table.database, table.name],
  );
  return {
    rows: Number(row?.count ?? 0),
    averageRowBytes: Number(row?.size ?? 0),
    engine: String(row?.engine ?? '').toLowerCase(),
    partitioned: String(row?.options).includes('partitioned'),
  };
}
