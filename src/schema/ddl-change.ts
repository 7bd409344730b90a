import type { Table, TableName } from './table.ts';

/** What one statement did to one table. A statement's changes come in the order in which the server made them. */
export type DdlChange =
  | { readonly kind: 'create'; readonly table: Table }
  /** A rename too: then the two names differ. `previous` is only a name when its definition was not tracked. */
  | { readonly kind: 'alter'; readonly previous: Table | TableName; readonly table: Table }
  | { readonly kind: 'drop'; readonly table: TableName }
  | { readonly kind: 'truncate'; readonly table: TableName }
  /** Rows came or went without row events: DROP, TRUNCATE or EXCHANGE PARTITION, or a tablespace. */
  | { readonly kind: 'unlogged-rows'; readonly table: TableName }
  /** DML in statement format may have written to the table. */
  | { readonly kind: 'statement-dml'; readonly table: TableName }
  /** The table exists under this name, but its definition is now unknown, and the catalog has forgotten it. */
  | { readonly kind: 'unknown'; readonly table: TableName; readonly reason: string };
