import type { BinlogPosition } from '../mysql/binlog/transaction.ts';
import type { TableName } from '../schema/table.ts';

/** How much of the first transaction to pass over: whole events, then rows of the next one. */
export interface Skip {
  readonly events: number;
  readonly rows: number;
}

/** Where a connector with no stored offset begins. */
export type StartPoint =
  | { readonly kind: 'current' }
  | { readonly kind: 'earliest' }
  | { readonly kind: 'position'; readonly position: BinlogPosition; readonly skip: Skip }
  | { readonly kind: 'gtids'; readonly gtids: string; readonly skip: Skip }
  | { readonly kind: 'timestamp'; readonly millis: number };

export interface SnapshotSettings {
  /**
   * `initial` reads the rows at the first start; `when_needed` also when the stored position is gone from the server;
   * `always` at every start; `never` only on demand.
   */
  readonly when: 'initial' | 'when_needed' | 'always' | 'never';
  /** False selects the locking snapshot. */
  readonly incremental: boolean;
  readonly locking: 'minimal' | 'extended' | 'none' | 'minimal_percona' | 'minimal_percona_no_table_locks';
  readonly lockTimeoutMs: number;
  /** Which captured tables have their rows read, unless a command names them. */
  includes(table: TableName): boolean;
  /** The patterns behind `includes` that match none of these tables. */
  unmatchedPatterns(tables: readonly TableName[]): string[];
  /** Whether the user wants each change of the table published, also while its row is unread. */
  everyChange(table: TableName): boolean;
  /** Whether a table that a changed config adds is snapshotted, or only streamed. */
  readonly addedTables: boolean;
  readonly chunkRows: number;
  /** Rows a chunk of a snapshot on demand. */
  readonly onDemandChunkRows: number;
  /** Chunks read at once. */
  readonly readers: number;
  readonly fetchSize: number;
  readonly closeIdleReaders: boolean;
  /** The bounds within which an integer key counts as evenly spread. */
  readonly distributionFactor: { readonly lower: number; readonly upper: number };
  /** The column by which a table without a usable key is split. */
  chunkColumn(table: TableName): string | undefined;
  /** A SELECT that replaces the table's own. */
  selectOverride(table: TableName): string | undefined;
  readonly tableOrder: 'name' | 'ascending' | 'descending';
  readonly delayMs: number;
  readonly maxRowsPerSecond: number | undefined;
  /** A single consistent read up to this size is buffered and published exactly once. */
  readonly singleReadBytes: number;
  /** A table with more rows than this is not buffered by the locking snapshot, but streamed. */
  readonly streamAboveRows: number;
}

export interface CaptureSettings {
  /** Whether the database can hold a captured table. */
  capturesDatabase(database: string): boolean;
  captures(table: TableName): boolean;
  /** The patterns of the include lists that match none of these tables. */
  unmatchedPatterns(tables: readonly TableName[]): string[];
  readonly start: StartPoint;
  readonly snapshot: SnapshotSettings;
  /** False ends the task when the snapshot is complete. */
  readonly stream: boolean;
  /** `snapshot.mode=recovery`: keep the offset, and take missing table definitions from the server as they are now. */
  readonly recoverDefinitions: boolean;
  readonly serverId: number;
  readonly includeQuery: boolean;
  /** `gtid.source.includes` and `.excludes`, over a server UUID or a MariaDB domain. */
  readonly gtidSource: ((source: string) => boolean) | undefined;
  /** Whether the rows of a transaction from a source that `gtidSource` rejects are dropped. */
  readonly dropFilteredGtids: boolean;
  /** Resume by file and position even when the offset has GTIDs. */
  readonly ignoreGtidsOnRecovery: boolean;
  /** How long to wait for a replica to hold all that was already published. */
  readonly replicaWaitMs: number;
  /** What to do with rows whose table definition is unknown or does not fit them. */
  readonly onUnknownSchema: 'fail' | 'warn' | 'skip';
  /** What to do with a rows event that cannot be decoded. */
  readonly onUndecodableEvent: 'fail' | 'warn' | 'skip';
  /** Where a transaction too large for memory waits for its outcome. */
  readonly spillDirectory: string | undefined;
}
