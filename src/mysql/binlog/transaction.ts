import type { LoggedStatement } from '../../schema/ddl-change.ts';
import type { TableName } from '../../schema/table.ts';
import type { GtidSet } from './gtid-set.ts';

export interface BinlogPosition {
  readonly file: string;
  /** May pass 2^32. */
  readonly pos: number;
}

/**
 * What tells one binlog from another that has the same file names and GTIDs, as a server has after a reset or a restore.
 * Its own position is one that the binlog has reached, at or shortly before the position that it is stored with.
 */
export interface BinlogMark extends BinlogPosition {
  /** The identity of the server. */
  readonly server: string;
  /** When the file was begun, in seconds since the epoch. */
  readonly created: number;
  /** The last event of a transaction in that file. */
  readonly event?: { readonly pos: number; readonly checksum: number } | undefined;
  /** The last transaction, if it had a GTID, and the time of its commit, if replicas keep that. */
  readonly last?: { readonly gtid: string; readonly seconds: number | undefined } | undefined;
}

/** A TABLE_MAP event. The same object is handed out for as long as the event's content repeats, so it can key a cache. */
export interface TableMap extends TableName {
  /** One wire type a column. */
  readonly columnTypes: Buffer;
  /** The packed type metadata, as on the wire. */
  readonly columnMetadata: Buffer;
  readonly nullableColumns: Buffer;
  /** The type-length-value fields that `binlog_row_metadata` adds; empty when there are none. */
  readonly optionalMetadata: Buffer;
}

interface EventOrigin {
  /** Where the event starts in its file; inside a compressed transaction, where the payload event starts. */
  readonly pos: number;
  /** Seconds since the epoch, from the event's header. */
  readonly timestamp: number;
  /** How many events of its transaction precede it, as Debezium's `event` offset counts them. */
  readonly ordinal: number;
  /** How many statements of its transaction precede the one that logged it. A statement may log many row events. */
  readonly statement: number;
}

export interface RowsEvent extends EventOrigin {
  readonly kind: 'rows';
  readonly operation: 'insert' | 'update' | 'delete';
  readonly tableMap: TableMap;
  /** From the column count to the end of the last row image; inflated, without the checksum, and never overwritten. */
  readonly body: Buffer;
  /** A PARTIAL_UPDATE_ROWS event, whose after images may hold JSON diffs. */
  readonly partialJson: boolean;
  /** The statement that made it, when the server logs that and the reader asked for it. */
  readonly query: string | undefined;
}

/** DDL, or DML in statement format. Transaction control never appears here. */
export interface StatementEvent extends EventOrigin, LoggedStatement {
  readonly kind: 'statement';
  readonly sqlMode: bigint;
  /** The databases that it reached, also through views and triggers. Only MySQL logs them, and only up to 16. */
  readonly accessedDatabases?: readonly string[] | undefined;
}

/** Why changes that the server made cannot be read, in the words of an error. */
export interface Gap {
  /** The name of the error. */
  readonly cause: string;
  readonly message: string;
  readonly remedy: string;
}

/** Stands for changes, to any tables, that the binlog lacks or that cannot be read from it. The stream can go on after it. */
export interface GapEvent extends EventOrigin, Gap {
  readonly kind: 'gap';
}

export type ChangeEvent = RowsEvent | StatementEvent | GapEvent;

/** An xid is spelt as XA statements are in the binlog: `X'6162',X'',1`. */
export interface XaStep {
  readonly step: 'prepare' | 'commit' | 'rollback';
  readonly xid: string;
}

/**
 * What the server committed in one step. Rolled-back work is already gone, and XA rows arrive with their XA COMMIT.
 * A transaction with no events (uncaptured tables, a rollback, an XA PREPARE, a rotation) only moves the position.
 */
export interface SourceTransaction {
  /** A stream opened here delivers this transaction first. */
  readonly start: BinlogPosition;
  /** A stream opened here delivers the next one first. */
  readonly end: BinlogPosition;
  readonly gtid: string | undefined;
  /** Where its BEGIN statement starts, which names a transaction that has no GTID. */
  readonly beginPos?: number | undefined;
  readonly serverId: number;
  readonly threadId: number | undefined;
  /** Seconds since the epoch; 0 for a rotation. */
  readonly timestamp: number;
  /** The original commit time, which MySQL 8 puts in the GTID event. */
  readonly commitMicros: number | undefined;
  /** MySQL 8's times of the first commit and of the commit on this server, also without a GTID. `SET TIMESTAMP` moves neither. */
  readonly originMicros?: number | undefined;
  readonly loggedMicros?: number | undefined;
  readonly xa: XaStep | undefined;
  /** When the file of `end` was begun; 0 for the step into a file whose first event is yet to come. */
  readonly fileCreated?: number;
  readonly lastEventPos?: number;
  readonly lastEventChecksum?: number;
  /** Set on some transactions of a `WatchedStream`. */
  readonly mark?: BinlogMark | undefined;
  /** All GTIDs up to `end`. A `WatchedStream` gives them once `gtid_mode` has been raised. */
  readonly gtidsAtEnd?: GtidSet | undefined;
  readonly events: readonly ChangeEvent[];
  /** The rest of a transaction too large for memory, a page at a time. It is read once, before the next `read()`. */
  readonly overflow: AsyncIterable<readonly ChangeEvent[]> | undefined;
}

/** What tells when and where a transaction was committed. */
export type TransactionTimes = Pick<SourceTransaction, 'serverId' | 'timestamp' | 'originMicros' | 'loggedMicros'>;

export interface TransactionStream {
  /**
   * The next whole transactions in binlog order, a bounded number of bytes at a time; waits while there are none.
   * The batch is empty only when `backlog` was true and its bytes did not complete a transaction.
   * Gives `undefined` when a stream that was opened with an end has reached it, or after `close()`.
   */
  read(): Promise<readonly SourceTransaction[] | undefined>;
  /** Whether bytes have arrived that `read()` has not yet handed out. */
  readonly backlog: boolean;
  /** When the server was last heard, if it has since missed its heartbeats. What it has logged meanwhile is unknown. */
  readonly silentSince?: number | undefined;
  close(): Promise<void>;
}
