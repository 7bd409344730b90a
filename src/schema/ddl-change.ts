import type { Table, TableName } from './table.ts';

/** What one statement did to one table. A statement's changes come in the order in which the server made them. */
export type DdlChange =
  /** `doubt` says why the binlog does not settle the definition. It is the likeliest one, and the server's is better. */
  | { readonly kind: 'create'; readonly table: Table; readonly doubt?: string }
  /**
   * A rename too: then the two names differ. `previous` is only a name when its definition was not tracked, and is the
   * very same object as `table` when nothing that we track has changed. `rewritten` names the columns whose values it may
   * have changed.
   */
  | {
      readonly kind: 'alter';
      readonly previous: Table | TableName;
      readonly table: Table;
      readonly doubt?: string;
      readonly rewritten?: readonly string[];
    }
  | { readonly kind: 'drop'; readonly table: TableName }
  | { readonly kind: 'truncate'; readonly table: TableName }
  /** Rows came or went without row events: DROP, TRUNCATE or EXCHANGE PARTITION, or a tablespace. */
  | { readonly kind: 'unlogged-rows'; readonly table: TableName }
  /** DML in statement format may have written to the table. */
  | { readonly kind: 'statement-dml'; readonly table: TableName }
  /** The table exists under this name, but its definition is now unknown, and the catalog has forgotten it. */
  | {
      readonly kind: 'unknown';
      readonly table: TableName;
      readonly reason: string;
      /** Set if column grants alone hid the outcome: the columns that it may have added or renamed. */
      readonly newColumns?: readonly string[];
    };

/** A statement and the session that ran it. The binlog's statement events have this shape. */
export interface LoggedStatement {
  readonly sql: string;
  /** The session's default database; empty when it had none. */
  readonly database: string;
  readonly sqlMode?: bigint | undefined;
  /** The session's `collation_server`, by number. */
  readonly serverCollationId?: number | undefined;
  readonly clientCollationId?: number | undefined;
  readonly connectionCollationId?: number | undefined;
  /** The collations that the session has chosen as their character sets' defaults. */
  readonly defaultCollationIds?: readonly number[] | undefined;
  readonly explicitDefaultsForTimestamp?: boolean | undefined;
  /** The server logs it only if the statement used it. */
  readonly timeZone?: string | undefined;
  /** MariaDB's `sql_if_exists`. */
  readonly ifExists?: boolean | undefined;
  /** The statement failed with this error, and was logged because it may have done part of its work. */
  readonly errorCode?: number | undefined;
  /** The ids of the server and of the connection. */
  readonly sessionId?: string | undefined;
  /** It, or an earlier statement of its stored program, used a temporary table or CONNECTION_ID(). */
  readonly threadSpecific?: boolean | undefined;
}

/** The character set that a database gives to new tables, and what it holds besides them. It is plain data, like a table. */
export interface Database {
  readonly name: string;
  readonly charset: string;
  /** Absent when it is the server's default for the character set. */
  readonly collation?: string;
  readonly views?: readonly string[];
  /** Only a session whose `binlog_format` is not ROW logs its temporary tables. */
  readonly temporaryTables?: readonly { readonly session: string; readonly name: string }[];
}

export type DatabaseChange =
  { readonly kind: 'create' | 'alter'; readonly database: Database } | { readonly kind: 'drop'; readonly name: string };

export interface DdlOutcome {
  readonly changes: readonly DdlChange[];
  readonly databaseChanges: readonly DatabaseChange[];
  /** The database of the first object that the statement names, or else the session's. */
  readonly database: string;
  /** It creates, alters, renames, drops or truncates a lasting table or a database, tracked or not. */
  readonly isSchemaDdl: boolean;
}

/** What a statement does to a name, as far as can be told without definitions. */
export type NamedEffect =
  /** With `ifNotExists` the table may have been there before. `like` is the table that it copies. */
  | { readonly kind: 'create'; readonly table: TableName; readonly ifNotExists: boolean; readonly like?: TableName }
  | { readonly kind: 'alter' | 'drop' | 'truncate' | 'unlogged-rows' | 'statement-dml'; readonly table: TableName }
  /** ALTER … RENAME with other clauses gives an `alter` of the old name first. */
  | { readonly kind: 'rename'; readonly from: TableName; readonly table: TableName }
  | { readonly kind: 'create-database' | 'alter-database' | 'drop-database'; readonly database: string };
