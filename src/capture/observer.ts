import type { Row } from '../mysql/rows/row.ts';
import type { Table, TableName } from '../schema/table.ts';

export interface SnapshotEvent {
  readonly type:
    | 'STARTED'
    | 'IN_PROGRESS'
    | 'TABLE_SCAN_COMPLETED'
    | 'PAUSED'
    | 'RESUMED'
    | 'COMPLETED'
    | 'ABORTED'
    | 'SKIPPED';
  /** The id of the command; absent for a first snapshot. */
  readonly command: string | undefined;
  /** The unfinished tables of that snapshot, or the one that the event is about. */
  readonly tables: readonly TableName[];
  readonly rows?: number;
}

/** Told of things as they are written, and so before they are committed. */
export interface CaptureObserver {
  snapshotEvent(event: SnapshotEvent): Promise<void>;
  schemaChanged(tables: readonly TableName[], ddl: string): void;
  /** An offset that counts rows, as Debezium's does, lies just after this update, which is not written again. */
  resumedAfterUpdate?(table: Table, before: Row, after: Row): void;
}
