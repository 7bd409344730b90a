import type { BinlogPosition } from '../binlog/transaction.ts';
import type { Connection } from '../connection.ts';
import type { Row } from '../rows/row.ts';

/** The values of a table's chunk columns, in index order, owning their memory. */
export type Key = readonly (number | bigint | Buffer)[];

/** From `from`, inclusive, to `to`, exclusive. `undefined` is an open end. */
export interface KeyRange {
  readonly from: Key | undefined;
  readonly to: Key | undefined;
}

/** How the chunk columns of one table version are taken from a row, ordered and stored. */
export interface KeyOrder {
  keyOf(row: Row): Key;
  /** Equal for two rows exactly when their keys hold the same values, byte for byte. */
  identity(row: Row): string;
  /** True when a part is collated text, which only the server can order. */
  readonly collated: boolean;
  /** Asks the server, in batches, how each key compares with each bound. Answers are kept until `forget()`. */
  learn(keys: readonly Key[], bounds: readonly Key[]): Promise<void>;
  /** Whether `compare` can answer for this pair without `learn`. */
  knows(key: Key, bound: Key): boolean;
  forget(): void;
  /** Negative, zero or positive, in the server's order. */
  compare(key: Key, bound: Key): number;
  /** The exact form in which a bound is stored. */
  encode(key: Key): string[];
  decode(stored: readonly string[]): Key;
  /** Equal for two table versions exactly when a stored bound means the same in both. */
  readonly signature: string;
}

/** Everything that the stream has delivered up to here must be visible to the read. */
export interface LowWatermark {
  readonly position: BinlogPosition;
  /** The executed GTID set at that position, when the server has GTIDs. */
  readonly gtids: string | undefined;
  /** How many transactions the stream has passed since. Without GTIDs, this is how a busy server is judged. */
  readonly commitsSince?: (() => number) | undefined;
  /** Whether the last step of this XA transaction is a commit up to here. Absent if there has been none. */
  readonly hasXaCommit?: ((xid: string) => boolean) | undefined;
}

export interface ChunkRequest {
  readonly range: KeyRange;
  readonly low: LowWatermark;
  readonly maxRows: number;
  readonly maxBytes: number;
  readonly signal: AbortSignal;
}

/** The rows of one SELECT, kept as the server's bytes. */
export interface ChunkRows {
  readonly count: number;
  readonly bytes: number;
  /** Decodes the row at `index` into an object that the next call refills. Rows may come in any order. */
  row(index: number): Row;
  /** Hands the buffers back for another chunk. */
  release(): void;
}

export type ChunkResult =
  | {
      readonly kind: 'rows';
      readonly rows: ChunkRows;
      /** The server's position just before the read view opened. All up to here was seen only if `exact`. */
      readonly opened: BinlogPosition;
      /** At or past everything that the SELECT saw, and all DDL that it met: taken under the metadata lock. */
      readonly high: BinlogPosition;
      /** The SELECT saw everything up to `high` (MariaDB tells). */
      readonly exact: boolean;
      /** The server's clock, in milliseconds. */
      readonly readAt: number;
    }
  /** The range holds more than `maxRows` or `maxBytes`. One row always fits. */
  | { readonly kind: 'overflow'; readonly rowsThatFit: number }
  | Altered;

/** The live table is not the version that this scan was made for: DDL lies ahead of the stream. */
export interface Altered {
  readonly kind: 'altered';
  readonly high: BinlogPosition;
}

export interface PagesRequest {
  readonly range: KeyRange;
  /** A page ends at this size, or at the fetch size. */
  readonly pageBytes: number;
  readonly signal: AbortSignal;
}

/** One SELECT of any size, which starts with the first `next()`. The server waits while nobody asks for a page. */
export interface Pages {
  /** `undefined` after the last page. `altered` can only be the first answer. Release each page. */
  next(): Promise<ChunkRows | undefined | 'altered'>;
  /** Always call it. A SELECT that is still running takes its connection with it. Never rejects. */
  close(): Promise<void>;
}

/** A read view and the table's metadata lock, which are held until the last page or `close()`. */
export interface RangeRead extends Pages {
  readonly kind: 'open';
  /** The server's position just before the view opened. All up to here was seen only if `exact`. */
  readonly opened: BinlogPosition;
  /** MySQL with GTIDs: transactions that the view certainly sees, read just before it opened. */
  readonly seenGtids: string | undefined;
  /** MySQL without GTIDs: the view certainly sees everything up to here. */
  readonly seenUntil?: BinlogPosition | undefined;
  /** At or past everything that the view sees; taken just after it opened. */
  readonly high: BinlogPosition;
  /** The view sees everything up to `high` (MariaDB tells), but perhaps not an XA commit past the low watermark. */
  readonly exact: boolean;
  /** At or past `high` and all DDL that the SELECT meets. */
  readonly settled: BinlogPosition;
  /** The server's clock, in milliseconds. */
  readonly readAt: number;
}

/**
 * Reads one version of one table. Only `open` leaves a transaction or a lock open. A call that meets a locked table, or
 * a commit that stays invisible, fails within about two seconds with a `SnapshotWaitError`, and may be made again.
 */
export interface TableScan {
  readonly order: KeyOrder;
  /**
   * What is still unread must be read with `open`, not in chunks. Look after each `split`: it may turn true there, when
   * the server shows that each chunk would cost a scan of the table. From then on `split` gives no bound.
   */
  readonly unsplittable?: boolean;
  /** The server's rough figures. */
  estimate(): Promise<{ readonly rows: number; readonly averageRowBytes: number }>;
  /**
   * A bound strictly inside `range`, about `rows` rows from its start; `undefined` when the range needs no split.
   * With `exact`, the server is asked even where an evenly spread integer key could be stepped.
   * `altered` means what it means for a chunk.
   */
  split(range: KeyRange, rows: number, exact: boolean): Promise<Key | undefined | 'altered'>;
  read(request: ChunkRequest): Promise<ChunkResult>;
  /** One consistent read of a range of any size, on a connection of the pool. */
  open(request: PagesRequest & { readonly low: LowWatermark }): Promise<RangeRead | Altered>;
  /** Reads inside the caller's transaction, which it leaves open. One read at a time on a connection. */
  pagesOn(connection: Connection, request: PagesRequest): Pages;
  /** Ends a `split` that is under way, which then rejects. A read ends by its own signal. */
  close(): void;
}
