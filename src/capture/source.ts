import type { BinlogPosition, TableMap } from '../mysql/binlog/transaction.ts';
import type { RowCodec } from '../mysql/rows/row-codec.ts';
import type { ChunkColumns } from '../mysql/snapshot/chunk-columns.ts';
import type { RowFilter } from '../mysql/snapshot/scan-sql.ts';
import type { TableScan } from '../mysql/snapshot/table-scan.ts';
import type { Table, TableName } from '../schema/table.ts';
import type { Inspector } from './definitions/inspector.ts';

/** What the running algorithm asks of one server, beside its binlog. */
export interface Source {
  readonly identity: string;
  /** Without one, as in a simulated server, tracked definitions are taken on trust. */
  readonly inspector?: Inspector;
  position(): Promise<BinlogPosition>;
  codec(table: Table, needed: boolean[]): Promise<RowCodec>;
  scan(codec: RowCodec, key: ChunkColumns, filter: RowFilter | undefined): TableScan;
  /** The table's live definition, if no DDL has touched it since `position`; with no position, whatever has. */
  definitionAt(table: TableName, position: BinlogPosition | undefined): Promise<Table | undefined>;
  /** The definition that `binlog_row_metadata=FULL` puts in a table map. */
  definitionIn(tableMap: TableMap): Promise<Table | undefined>;
  closeIdleConnections(): Promise<void>;
}
