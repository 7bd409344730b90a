// The bodies of schemas/openapi.json, as far as the console reads them.

export type Config = Readonly<Record<string, string>>;

export type State = 'UNASSIGNED' | 'RUNNING' | 'PAUSED' | 'STOPPED' | 'RESTARTING' | 'FAILED';

export interface Condition {
  readonly state: State;
  readonly worker_id: string;
  readonly trace?: string;
}

export interface Status {
  readonly connector: Condition;
  readonly tasks: readonly Condition[];
}

export type Listing = Readonly<Record<string, { readonly status: Status; readonly info: { readonly config: Config } }>>;

export interface Warning {
  readonly code: string;
  readonly message: string;
  readonly remedy: string;
  readonly since: number;
  readonly table?: string;
  readonly omitted?: number;
}

export interface Workers {
  readonly group_id: string;
  readonly worker_id: string;
  readonly workers: readonly {
    readonly worker_id: string;
    readonly version: string;
    readonly leader: boolean;
    readonly connectors: readonly string[];
  }[];
}

export interface TableProgress {
  readonly table: string;
  readonly state: 'waiting' | 'reading' | 'done';
  readonly rowsRead: number;
  readonly rowsEstimated?: number;
  readonly ranges: readonly { readonly state: 'done' | 'claimed' | 'unread'; readonly rows: number }[];
}

export interface CaptureProgress {
  readonly phase: 'snapshot' | 'streaming' | 'finished';
  readonly snapshotPaused: boolean;
  readonly position: { readonly file: string; readonly pos: number; readonly gtids?: string };
  readonly tables: readonly TableProgress[];
}

export type Operation = 'r' | 'c' | 'u' | 'd' | 't';

export interface TaskProgress {
  readonly capture?: CaptureProgress;
  readonly traffic: readonly { table: string; operation: Operation; rows: number; bytes: number }[];
  readonly commits: number;
  readonly commitSeconds: number;
  readonly queueBytes: number;
  readonly retries: number;
  readonly schemaChanges: readonly { at: number; tables: readonly string[]; ddl: string }[];
}

/** A figure that is not known is absent. */
export interface HealthFigures {
  readonly lagMs?: number;
  readonly delayMs?: number;
  readonly stalledMs?: number;
  readonly backlogBytes?: number;
  readonly purgeInMs?: number;
}

export interface Sample {
  readonly at: number;
  /** Rows a second, over the last few seconds. */
  readonly reads: number;
  readonly changes: number;
  readonly lagMs?: number | undefined;
}

export interface Progress extends Condition {
  readonly health?: HealthFigures;
  readonly progress?: TaskProgress | null;
}

export interface PartitionOffset {
  readonly partition: Readonly<Record<string, unknown>>;
  readonly offset: Readonly<Record<string, unknown>> | null;
}

export interface Finding {
  readonly severity: 'error' | 'warning';
  readonly subject: 'config' | 'connection' | 'grants' | 'binlog' | 'server-id' | 'tables';
  readonly message: string;
  readonly remedy: string;
}

export interface CheckReport {
  readonly connected: boolean;
  readonly findings: readonly Finding[];
}

export interface TableName {
  readonly database: string;
  readonly table: string;
}

export interface CatalogTable {
  readonly name: string;
  readonly rowsEstimated: number;
  readonly key: readonly string[];
  readonly captured: boolean;
}

export interface Catalog {
  readonly flavor: 'mysql' | 'mariadb';
  readonly databases: readonly { readonly name: string; readonly tables: readonly CatalogTable[] }[];
}

export interface RecordPart {
  readonly encoding: 'json' | 'avro' | 'text' | 'binary';
  readonly bytes: number;
  readonly text: string;
  readonly truncated: boolean;
  readonly readable: unknown;
  readonly typed: boolean;
  readonly problem?: string;
}

export interface RecordContent {
  readonly topic: string;
  readonly key: RecordPart | null;
  readonly value: RecordPart | null;
}

export interface TopicRecord extends RecordContent {
  readonly partition: number;
  readonly offset: number;
  readonly timestamp: number;
}

export interface Records {
  readonly topics: readonly string[];
  readonly topicsRead: readonly string[];
  readonly partial: boolean;
  readonly records: readonly TopicRecord[];
}

export interface Preview {
  readonly empty: boolean;
  readonly record: RecordContent | null;
}

export type Verdict = 'agree' | 'differ' | 'repaired' | 'unjudged';

export interface TableVerification {
  readonly table: string;
  readonly state: 'waiting' | 'reading-table' | 'reading-topic' | 'comparing' | 'repairing' | 'done';
  readonly verdict?: Verdict;
  readonly reason?: string;
  readonly rowsRead: number;
  readonly rowsEstimated?: number;
  readonly offsetsRead: number;
  readonly offsetsTotal?: number;
  readonly missing: number;
  readonly extra: number;
  readonly differing: number;
  readonly repaired: number;
  readonly doubled: number;
  readonly partlyCompared: number;
  readonly keys: readonly { readonly kind: string; readonly key: string }[];
}

export interface Verification {
  readonly state: 'running' | 'finished' | 'cancelled' | 'failed';
  readonly startedAt: number;
  readonly verdict?: Verdict;
  readonly error?: string;
  readonly tables: readonly TableVerification[];
}
