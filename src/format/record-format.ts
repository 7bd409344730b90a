import type { TailraceError } from '../errors.ts';
import type { Row } from '../mysql/rows/row.ts';
import type { DdlChange } from '../schema/ddl-change.ts';
import type { Table, TableName } from '../schema/table.ts';

export type SnapshotMarker =
  'false' | 'true' | 'first' | 'first_in_data_collection' | 'last_in_data_collection' | 'last' | 'incremental';

/**
 * Is told of a record of `table` (`db.table`) that cannot be written. If it returns, the record is left out; it throws to
 * stop the task. `subject` names the record, with its key unless that is hidden.
 */
export type BadRecordHandler = (error: TailraceError, table: string, subject: string) => void;

/**
 * The part of `source` that the rows of one event or one chunk share. It is immutable, so an encoder may keep its
 * bytes for as long as it is given the same object.
 */
export interface Origin {
  readonly file: string;
  readonly pos: number;
  readonly gtid: string | undefined;
  readonly serverId: number;
  readonly threadId: number | undefined;
  /** When the change was made or the chunk was read, in microseconds since the epoch. */
  readonly micros: number;
  readonly query: string | undefined;
  /** It travels with the origin, because a record that waits for its topic or schema fails long after it was given. */
  readonly onBadRecord?: BadRecordHandler | undefined;
}

export type Omission = 'skipped.operations' | 'transform';

/** Writes the records of one version of one table. `index` is `source.row`. */
export interface TableEncoder {
  read(row: Row, origin: Origin, marker: SnapshotMarker): void;
  insert(after: Row, origin: Origin, index: number): void;
  /** A change of the record's key becomes a delete, its tombstone and a create. */
  update(before: Row, after: Row, origin: Origin, index: number): void;
  delete(before: Row, origin: Origin, index: number): void;
  /** Half of a change of key, whose other half lies in a range that the snapshot has not published. */
  moveOut(before: Row, after: Row, origin: Origin, index: number): void;
  moveIn(before: Row, after: Row, origin: Origin, index: number): void;
  /** Gives what kept the record out of the topic, if anything did. */
  truncate(origin: Origin): Omission | undefined;
}

export interface SchemaChange {
  readonly database: string;
  readonly ddl: string;
  readonly changes: readonly DdlChange[];
  /** The tables of the whole statement, where `ddl` is a part of one. */
  readonly named?: readonly TableName[];
  readonly origin: Origin;
  readonly marker: SnapshotMarker;
}

export interface Notification {
  readonly id: string;
  /** `Initial Snapshot` or `Incremental Snapshot`. */
  readonly aggregateType: string;
  readonly type: string;
  readonly data: Readonly<Record<string, string>>;
}

export interface Volume {
  rows: number;
  /** Of keys and values. */
  bytes: number;
}

/** What has been appended for one table, by operation. Tombstones count only in the bytes of `d`. */
export type TableCounters = Readonly<Record<'r' | 'c' | 'u' | 'd' | 't', Readonly<Volume>>>;

/** The `route` of a table whose records are all dropped. It cannot be a topic's name. */
export const NO_ROUTE = '(dropped)';
/** The `keyForm` of records with a null key. */
export const NO_KEY = 'none';

/** Where one table's records go, and how they are keyed, after all transforms. */
export interface TableRecords {
  /** Undefined if each record's data or time chooses the topic, or if the records are dropped. */
  readonly topic: string | undefined;
  /** Short, and the same for as long as the table's rows go to the same topics. It is the topic, where that is fixed. */
  readonly route: string;
  /** Short, and the same for as long as a row's key has the same fields and values, whatever schema describes them. */
  readonly keyForm: string;
  /** Whether the EventRouter applies to the table. */
  readonly outbox: boolean;
  /** Whether two different rows can have the same record key. A null key is shared by none. */
  readonly sharesKeys: boolean;
}

/** Turns one task's changes into records, which it appends to the sink that it was made with. */
export interface RecordFormat {
  /** It has no side effects, and does not throw for a table whose records cannot be written. */
  describe(table: Table): TableRecords;
  /** Raises and clears the warnings about a captured table's columns, key and topic. `table` does so too. */
  review?(table: Table): void;
  /** Compiles the table's plan, opens its topic and registers its schemas. */
  table(table: Table): Promise<TableEncoder>;
  /** These two frame each source transaction that has captured rows; they write only if transaction metadata is on. */
  begin(id: string, origin: Origin): void;
  end(origin: Origin): void;
  /** The open transaction's counters, as keys of Debezium's offset; `begin` continues from restored ones. */
  transactionCounters(): Readonly<Record<string, string | number>>;
  restoreTransactionCounters(offset: Readonly<Record<string, unknown>>): void;
  /** Writes only if the schema-change topic is on. */
  schemaChange(change: SchemaChange): Promise<void>;
  heartbeat(): Promise<void>;
  /** Writes only if the notification topic is on. */
  notify(notification: Notification): Promise<void>;
  /** For each column, whether any record holds it. The slots of the others are never read. */
  neededColumns(table: Table): boolean[];
  /** Live counters, by `db.table`. */
  readonly counters: ReadonlyMap<string, TableCounters>;
  /** Records that were replaced by a dead letter. */
  readonly deadLetters: number;
  /**
   * Set while records wait for something that only a row could name, such as a topic chosen by a column's value.
   * It must be awaited before a commit, and regularly between commits.
   */
  readonly pending: Promise<void> | undefined;
}
