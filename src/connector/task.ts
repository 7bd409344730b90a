import type { CaptureProgress } from '../capture/progress.ts';
import type { Warning } from '../warnings.ts';
import type { TaskLag } from './task-lag.ts';
import type { StoredVerdict, TableReport } from './verify/report.ts';
import type { Verifications } from './verify/verifications.ts';

/** Patterns are regexes over the whole `db.table`. */
export type SnapshotCommand =
  | {
      readonly kind: 'start';
      readonly id: string;
      readonly tables: readonly string[];
      /** A WHERE clause for the tables that `table` matches. */
      readonly filters: readonly { readonly table: string; readonly where: string }[];
    }
  /** With no patterns, it stops every table. `onDemandOnly` spares first snapshots, whose unread rows would be lost. */
  | { readonly kind: 'stop'; readonly tables: readonly string[]; readonly onDemandOnly?: boolean }
  | { readonly kind: 'pause' }
  | { readonly kind: 'resume' };

export interface TableTraffic {
  /** `db.table` */
  readonly table: string;
  readonly operation: 'r' | 'c' | 'u' | 'd' | 't';
  readonly rows: number;
  readonly bytes: number;
}

export interface SchemaChangeNote {
  readonly at: number;
  readonly tables: readonly string[];
  readonly ddl: string;
}

/** Plain data, counted since the task started on this worker. */
export interface TaskProgress {
  /** Absent while the task is starting, or waiting to retry. */
  readonly capture: CaptureProgress | undefined;
  readonly traffic: readonly TableTraffic[];
  readonly commits: number;
  readonly commitSeconds: number;
  readonly queueBytes: number;
  /** The pauses that Kafka has asked the task's producer for. */
  readonly throttledSeconds: number;
  readonly retries: number;
  /** The latest few. */
  readonly schemaChanges: readonly SchemaChangeNote[];
  /** The table that the task is verifying or repairing by itself. */
  readonly reconciling?: TableReport | undefined;
}

/** Rows written since the task started: those of snapshots, and changes. */
export interface RowCounts {
  readonly reads: number;
  readonly changes: number;
}

/** One running connector. It retries lost connections by itself. */
export interface Task {
  /** Resolves after `stop()`, or when a snapshot-only task has finished. Rejects when a person is needed. */
  readonly done: Promise<void>;
  /** Commits what it can within `graceMs`, then closes every connection. Never rejects. */
  stop(graceMs: number): Promise<void>;
  progress(): TaskProgress;
  /** Cheap enough to ask every second. It can still be asked once the task has ended. */
  health(): { readonly lag: TaskLag; readonly stalledMs: number };
  rowCounts(): RowCounts;
  /** The warnings about what holds now. */
  conditions(): readonly Warning[];
  /** Undefined unless the task is capturing: then only the stored ones count. */
  drifts(): readonly Warning[] | undefined;
  /** Undefined when `drifts` is. */
  verdicts(): readonly StoredVerdict[] | undefined;
  readonly verifications: Verifications;
  /** Resolves, with the tables concerned, once the command is committed. Rejects with a `SnapshotCommandError`. */
  snapshot(command: SnapshotCommand): Promise<readonly string[]>;
}

/** Another connector that has written to a topic. Its `topic.prefix` is undefined if its config cannot be read here. */
export interface OtherWriter {
  readonly name: string;
  readonly prefix: string | undefined;
}

/** An entry for the connector's timeline. It never holds a password or a row's values. */
export interface TaskEvent {
  readonly kind: 'snapshot' | 'failover' | 'skip' | 'verdict';
  readonly message: string;
  /** `db.table` */
  readonly table?: string | undefined;
}

/** Where a task writes the tables of its server. */
export interface TaskOutputs {
  /** The server's identity. */
  readonly server: string;
  /** Where records choose their topic, `topic` is words that stand for the rule. */
  readonly tables: readonly { readonly table: string; readonly topic: string }[];
}

/** What a task needs of the worker that runs it. */
export interface TaskHost {
  /** Resolves only if the group and the config topic, read to its end, say that this task still runs here. */
  confirmOwnership(): Promise<void>;
  /** Called with the error before each retry, and with `undefined` once the task runs again. */
  onRetry(error: unknown): void;
  /** Called whenever a warning begins, changes or ends. */
  onWarnings(): void;
  /** Without topic tracking, these are the other connectors with this one's `topic.prefix`. */
  otherWriters(topic: string): Promise<OtherWriter[]>;
  /** Called when the task first writes to a topic. */
  onTopic(topic: string): void;
  /** Adds to the connector's timeline. It returns at once, and the entry is written in the background. */
  onEvent(event: TaskEvent): void;
  /** Called when the capture begins, and when its tables or their topics change. */
  onOutputs(outputs: TaskOutputs): void;
}
