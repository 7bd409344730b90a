import type { TailraceError } from '../../errors.ts';
import type { BinlogPosition, StatementEvent } from '../../mysql/binlog/transaction.ts';
import type { StoredPrograms } from '../../mysql/stored-programs.ts';
import type { Database } from '../../schema/ddl-change.ts';
import type { Table, TableName } from '../../schema/table.ts';

/** What the server said when it was asked for one definition. A view is `absent`. */
export type LiveDefinition =
  | { readonly kind: 'table'; readonly table: Table }
  | { readonly kind: 'absent' }
  | { readonly kind: 'unreadable'; readonly error: TailraceError };

/** The questions to a server by which tracked definitions are checked and completed. */
export interface Inspector {
  /** The user lacks a global SELECT, so there may be tables that it is not shown. */
  readonly seesOnlySomeTables: boolean;
  readonly programs: StoredPrograms;
  /** One answer for each name. A table that stays locked for a second is `unreadable`, with an error to retry. */
  readDefinitions(names: readonly TableName[]): Promise<LiveDefinition[]>;
  /** The tables that the user is shown with the grants that it has now. */
  listTables(keepDatabase: (name: string) => boolean): Promise<TableName[]>;
  /** The database's live defaults, if no DDL has touched it since `position`. */
  databaseAt(name: string, position: BinlogPosition): Promise<Database | undefined>;
  /** The DDL that ended before `position`, the latest first, as far back as the server keeps its binlog. */
  ddlBefore(position: BinlogPosition): AsyncIterable<StatementEvent>;
}
