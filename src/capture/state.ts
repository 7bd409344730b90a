import type { BinlogMark, BinlogPosition } from '../mysql/binlog/transaction.ts';
import type { Database } from '../schema/ddl-change.ts';
import type { Table, TableName } from '../schema/table.ts';
import type { Warning } from '../warnings.ts';
import type { Freshness } from './progress.ts';
import type { Skip } from './settings.ts';

/** A place between two transactions, from which the stream can resume. */
export interface ResumePoint {
  readonly position: BinlogPosition;
  readonly gtids: string | undefined;
  /** Absent in an offset that a person, Debezium or the first release wrote. */
  readonly mark?: BinlogMark | undefined;
}

export interface StoredTable extends TableName {
  /** Absent while it is not known. */
  readonly definition?: Table;
  /** Uncaptured neighbours are tracked too: an online schema change renames one into a captured table's place. */
  readonly captured: boolean;
  /** When, by the worker's clock, DDL last added or removed each such column, or changed what its values mean. */
  readonly redefinedAt?: readonly (readonly [column: string, millis: number])[];
  /** DDL has changed the definition, and it has yet to be compared with the server's. */
  readonly unchecked?: true;
}

/** An absent bound is an open end. */
export interface StoredRange {
  readonly from?: readonly string[];
  readonly to?: readonly string[];
  readonly rows: number;
}

/** A request for a snapshot of one table. */
export interface SnapshotRequest {
  /** The id of the command that asked for it; absent for a table's first snapshot. */
  readonly command?: string;
  readonly where?: string;
}

/** A table's unfinished snapshot. Claims are not stored: after a restart their ranges are unread. */
export interface StoredSnapshot extends TableName, SnapshotRequest {
  /** The topic may already hold rows of unread ranges, so no change may be dropped. */
  readonly published: boolean;
  /** Part of a range that is not done has been published. */
  readonly partial?: true;
  /** No change may be dropped, because it could not be told whether the topic had records. */
  readonly everyChange?: true;
  /** It was stopped while the task was not running. The next run ends it, with its queue, before it reads anything. */
  readonly stopped?: true;
  /** Of the key order in which `done` is written. */
  readonly order?: string;
  readonly done: readonly StoredRange[];
  /** Requests that came while this one was unfinished, the oldest first. */
  readonly queued?: readonly SnapshotRequest[];
}

/** Some of the rows that the stream has published ahead of their table's snapshot, which must leave them out. */
export interface StoredStreamedRows extends TableName {
  readonly page: number;
  /** Stands for the columns of which the digests are made. */
  readonly basis: string;
  /** Digests of the rows' keys, or of whole rows where there is no key. Identical rows repeat. */
  readonly digests: readonly string[];
}

/** How a table has been published. */
export interface StoredRoute extends TableName {
  /** See `TableRecords.route`. */
  readonly route: string;
  /** See `TableRecords.keyForm`. */
  readonly key: string;
  /** Stands for the rows that the config has its first snapshot read. */
  readonly selection: string;
}

/** How much of a split transaction is published. It counts rows, since a replica may pack them into other events. */
export interface PublishedPart {
  readonly gtid?: string;
  readonly statements: number;
  readonly rows: readonly (TableName & { readonly count: number })[];
  /** A split transaction that was begun earlier, on another server, and that this server has logged later. */
  readonly overtaken?: PublishedPart;
}

/** An entry stays the same object for as long as it is unchanged, so that a store can write only what is new. */
export interface CaptureState {
  /** The identity of the server on which the position holds. */
  readonly server: string;
  readonly databases: readonly Database[];
  readonly tables: readonly StoredTable[];
  readonly snapshots: readonly StoredSnapshot[];
  readonly streamedRows: readonly StoredStreamedRows[];
  readonly routes: readonly StoredRoute[];
  readonly drifts: readonly Warning[];
  /** The tables (`db.table`) that format 1 keyed by a unique key with a nullable column. Their records keep that key. */
  readonly keepsNullableKey?: readonly string[];
  readonly snapshotPaused: boolean;
  /** Whether the record marked `first` has been written. */
  readonly snapshotBegun: boolean;
  readonly publishedPart?: PublishedPart;
}

/** All that belongs in the same Kafka transaction as the records written so far. */
export interface Checkpoint extends ResumePoint {
  /** Of the last transaction, in seconds; 0 when there has been none. */
  readonly timestamp: number;
  readonly serverId: number;
  /** Set inside a transaction: how many of its events are published. */
  readonly skip: Skip | undefined;
  /** Some table's first snapshot is unfinished. */
  readonly snapshotting: boolean;
  /** For the lag. It is not stored. */
  readonly freshness?: Freshness | undefined;
  /** The same object until something in it changes. */
  readonly state: CaptureState;
}

/** What an earlier run left. */
export interface Resumption extends ResumePoint {
  /** Counts only when `state` does not say more. */
  readonly skip: Skip | undefined;
  /** Absent for an offset that a person or Debezium wrote. */
  readonly state: CaptureState | undefined;
  /** DDL that leads to the definitions at this point, for an offset without state. */
  readonly history: readonly { readonly sql: string; readonly database: string }[];
}
