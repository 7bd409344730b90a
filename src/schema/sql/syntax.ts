import type { DdlProblem } from '../ddl-problem.ts';
import type { ColumnType, TableName } from '../table.ts';

/** CHARACTER SET and COLLATE as written, in lower case. Either may be `default`. */
export interface EncodingSpec {
  charset?: string;
  collation?: string;
}

export interface TypeSpec extends EncodingSpec {
  type: ColumnType;
  declaredType: string;
  length?: number;
  scale?: number;
  unsigned?: boolean;
  zerofill?: boolean;
  labels?: Literal[];
}

/** `charset` is that of an introducer, such as `_latin1`. */
export type Literal =
  | { readonly kind: 'string' | 'number'; readonly text: string; readonly charset?: string | undefined }
  | { readonly kind: 'bytes'; readonly hex: string; readonly charset?: string | undefined };

export type DefaultSpec = Literal | { readonly kind: 'null' | 'now' | 'expression' };

export interface ColumnSpec extends TypeSpec {
  name: string;
  /** The BINARY attribute, which picks the character set's `_bin` collation. */
  binaryCollation?: boolean;
  nullable?: boolean;
  default?: DefaultSpec;
  onUpdate?: boolean;
  autoIncrement?: boolean;
  generated?: 'virtual' | 'stored';
  invisible?: boolean;
  compressed?: boolean;
  rowPeriod?: 'start' | 'end';
  versioned?: boolean;
  comment?: string;
  primary?: boolean;
  unique?: boolean;
  references?: boolean;
}

export interface KeyPart {
  readonly column: string;
  /** 0 for the whole column. */
  readonly prefix: number;
}

export interface KeySpec {
  kind: 'primary' | 'unique' | 'plain';
  name?: string;
  parts: KeyPart[];
  functional?: boolean;
  leadsWithExpression?: boolean;
  implicit?: boolean;
  usingHash?: boolean;
  withoutOverlaps?: boolean;
  ifNotExists?: boolean;
}

export interface ColumnClause {
  readonly spec: ColumnSpec;
  /** The column that CHANGE or MODIFY redefines; absent for a new one. */
  readonly replaces?: string;
  readonly position?: 'first' | { readonly after: string };
  /** IF NOT EXISTS on a new column, or IF EXISTS on a redefined one. */
  readonly conditional?: boolean;
}

/** RENAME COLUMN and ALTER COLUMN, which leave the rest of the definition alone. */
export interface ColumnEdit {
  readonly column: string;
  readonly ifExists: boolean;
  readonly name?: string;
  readonly default?: DefaultSpec;
  readonly invisible?: boolean;
}

export interface Removal {
  readonly name: string;
  readonly ifExists: boolean;
}

/** The clauses of a CREATE TABLE or an ALTER TABLE, by kind: the server does not apply them in the order written. */
export class TableClauses {
  readonly columns: ColumnClause[] = [];
  readonly columnEdits: ColumnEdit[] = [];
  readonly droppedColumns: Removal[] = [];
  readonly keys: KeySpec[] = [];
  readonly renamedKeys: { readonly from: string; readonly to: string }[] = [];
  readonly droppedKeys: Removal[] = [];
  /** Of any kind: a unique key, a foreign key or a check. */
  readonly droppedConstraints: string[] = [];
  encoding: EncodingSpec = {};
  convertTo?: EncodingSpec;
  engine?: string;
  comment?: string;
  systemVersioned?: boolean;
  sequence?: boolean;
  /** The server writes the definition anew, even if nothing that we track changes. */
  rewrites?: boolean;
  /** Null drops it. */
  applicationPeriod?: readonly [start: string, end: string] | null;
}

export interface CreateTable {
  readonly kind: 'create-table';
  readonly table: TableName;
  readonly ifNotExists: boolean;
  readonly orReplace: boolean;
  readonly body: TableClauses | { readonly like: TableName } | DdlProblem;
  /** The text ends in a query, so it was logged as a statement and no row events follow. */
  readonly fromQuery: boolean;
}

export interface AlterTable {
  readonly kind: 'alter-table';
  readonly table: TableName;
  readonly clauses: TableClauses;
  problem?: DdlProblem;
  renameTo?: TableName;
  /** It holds nothing but RENAME TO. */
  onlyRenames?: boolean;
  /** Tables that gain or lose rows with no row events. */
  readonly unloggedRows: TableName[];
  /** MariaDB's CONVERT PARTITION … TO TABLE makes this table. */
  splitsOff?: TableName;
  /** MariaDB's CONVERT TABLE … TO PARTITION consumes this table. */
  absorbs?: TableName;
}

export interface DatabaseStatement {
  readonly kind: 'create-database' | 'alter-database' | 'drop-database';
  readonly name: string;
  readonly encoding: EncodingSpec;
  readonly ifNotExists?: boolean;
  readonly orReplace?: boolean;
}

export interface RenameTables {
  readonly kind: 'rename-tables';
  readonly renames: readonly { from: TableName; to: TableName }[];
  readonly ifExists: boolean;
}

export interface NonTableStatement {
  readonly kind: 'create-view' | 'drop-view' | 'create-temporary' | 'drop-temporary';
  readonly names: readonly TableName[];
}

export type Statement =
  | CreateTable
  | AlterTable
  | DatabaseStatement
  | RenameTables
  | NonTableStatement
  | { readonly kind: 'drop' | 'truncate' | 'statement-dml'; readonly tables: readonly TableName[] }
  | { readonly kind: 'other' };
