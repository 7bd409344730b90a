import { Counter, Gauge, Registry } from 'prom-client';
import type { CaptureProgress } from '../capture/progress.ts';
import type { TaskProgress } from '../connector/task.ts';
import type { HealthFigures } from '../worker/health-figures.ts';
import { STATES } from '../worker/status-records.ts';
import type { Worker } from '../worker/worker.ts';

const PHASES = ['snapshot', 'streaming', 'finished'] as const;
const TABLE_STATES = ['waiting', 'reading', 'done'] as const;

/** Each metric's help, then its labels. A name that ends in `_total` is a counter. */
const METRICS = {
  tailrace_build_info: ['Always 1.', 'version'],
  tailrace_workers: ['Workers in the group; 0 while this worker is out of it.'],
  tailrace_connectors: ['Connectors in the whole cluster.'],
  tailrace_connector_state: ["1 for the state of the connector's task, and 0 for the others.", 'connector', 'state'],
  tailrace_connector_phase: ['1 for the phase of the capture, and 0 for the others.', 'connector', 'phase'],
  tailrace_connector_connected: ['0 while the task is starting, or waiting to retry.', 'connector'],
  tailrace_warnings: [
    'Warnings that stand. The table is empty if there is none, or too many.',
    'connector',
    'code',
    'table',
  ],
  tailrace_warnings_known: ['0 if the warnings could not be read from Kafka.', 'connector'],
  tailrace_drifted_tables: ['Tables whose topics may differ from them. Absent under reconcile.mode=off.', 'connector'],
  tailrace_table_verdict: ["1 for the verdict of the table's last verification.", 'connector', 'table', 'verdict'],
  tailrace_table_verified_timestamp_seconds: [
    'When that verification ended, since the Unix epoch.',
    'connector',
    'table',
  ],
  tailrace_lag_seconds: [
    'The age of the data in the topics, with the delay of a source that is a replica.',
    'connector',
  ],
  tailrace_capture_delay_seconds: ["The part of the lag that lies between the source's binlog and Kafka.", 'connector'],
  tailrace_stalled_seconds: ['Time since a task that has work last made progress; 0 while it has none.', 'connector'],
  tailrace_binlog_backlog_bytes: ['Bytes of binlog that are still to be read.', 'connector'],
  tailrace_binlog_time_to_purge_seconds: ['Time until the server may purge a file that is still needed.', 'connector'],
  tailrace_binlog_retention_seconds: ['Time for which the server keeps a binlog file.', 'connector'],
  tailrace_rows_total: ['Rows written.', 'connector', 'table', 'operation'],
  tailrace_bytes_total: ['Bytes of the records written.', 'connector', 'table', 'operation'],
  tailrace_commits_total: ['Commits to Kafka.', 'connector'],
  tailrace_commit_seconds_total: ['Time that commits to Kafka took.', 'connector'],
  tailrace_queue_bytes: ['Bytes of records that wait for Kafka.', 'connector'],
  tailrace_throttled_seconds_total: ['Time for which Kafka has throttled the task.', 'connector'],
  tailrace_retries_total: ['Times that the task started over after an error.', 'connector'],
  tailrace_snapshot_paused: ['1 while the snapshot is paused.', 'connector'],
  tailrace_snapshot_tables: ['Tables by the state of their snapshot.', 'connector', 'state'],
  tailrace_snapshot_rows_read: ['Rows that the snapshot of the table has read.', 'connector', 'table'],
  tailrace_snapshot_rows_estimated: ["The server's rough count of the table's rows.", 'connector', 'table'],
  tailrace_snapshot_chunks_total: ['Chunks read.', 'connector'],
  tailrace_snapshot_chunks_voided_total: ['Chunks that had to be read again.', 'connector'],
  process_cpu_seconds_total: ['User and system CPU time of the worker.'],
  process_resident_memory_bytes: ['Resident memory of the worker.'],
  process_start_time_seconds: ['When the worker started, since the Unix epoch.'],
} as const;

/** Takes the labels' values in the order of `METRICS`. */
type Sample = (name: keyof typeof METRICS, value: number | boolean, ...labels: string[]) => void;

function sampleCapture(sample: Sample, connector: string, capture: CaptureProgress): void {
  for (const phase of PHASES) sample('tailrace_connector_phase', capture.phase === phase, connector, phase);
  sample('tailrace_snapshot_paused', capture.snapshotPaused, connector);
  sample('tailrace_snapshot_chunks_total', capture.chunksRead, connector);
  sample('tailrace_snapshot_chunks_voided_total', capture.chunksVoided, connector);
  for (const state of TABLE_STATES) {
    const tables = capture.tables.filter((table) => table.state === state);
    sample('tailrace_snapshot_tables', tables.length, connector, state);
  }
  for (const { table, rowsRead, rowsEstimated } of capture.tables) {
    sample('tailrace_snapshot_rows_read', rowsRead, connector, table);
    if (rowsEstimated !== undefined) sample('tailrace_snapshot_rows_estimated', rowsEstimated, connector, table);
  }
}

function sampleTask(sample: Sample, connector: string, progress: TaskProgress): void {
  sample('tailrace_connector_connected', progress.capture !== undefined, connector);
  sample('tailrace_commits_total', progress.commits, connector);
  sample('tailrace_commit_seconds_total', progress.commitSeconds, connector);
  sample('tailrace_queue_bytes', progress.queueBytes, connector);
  sample('tailrace_throttled_seconds_total', progress.throttledSeconds, connector);
  sample('tailrace_retries_total', progress.retries, connector);
  for (const { table, operation, rows, bytes } of progress.traffic) {
    sample('tailrace_rows_total', rows, connector, table, operation);
    sample('tailrace_bytes_total', bytes, connector, table, operation);
  }
  if (progress.capture) sampleCapture(sample, connector, progress.capture);
}

function sampleHealth(sample: Sample, connector: string, figures: HealthFigures): void {
  const seconds = (name: keyof typeof METRICS, ms: number | undefined): void => {
    if (ms !== undefined) sample(name, ms / 1000, connector);
  };
  seconds('tailrace_lag_seconds', figures.lagMs);
  seconds('tailrace_capture_delay_seconds', figures.delayMs);
  seconds('tailrace_stalled_seconds', figures.stalledMs);
  seconds('tailrace_binlog_time_to_purge_seconds', figures.purgeInMs);
  seconds('tailrace_binlog_retention_seconds', figures.retentionMs);
  if (figures.backlogBytes !== undefined) sample('tailrace_binlog_backlog_bytes', figures.backlogBytes, connector);
}

function sampleWorker(sample: Sample, worker: Worker): void {
  const { user, system } = process.cpuUsage();
  sample('process_cpu_seconds_total', (user + system) / 1e6);
  sample('process_resident_memory_bytes', process.memoryUsage.rss());
  sample('process_start_time_seconds', Math.round(performance.timeOrigin / 1000));
  sample('tailrace_build_info', 1, worker.identity.version);
  sample('tailrace_workers', worker.group.workers.length);
  sample('tailrace_connectors', worker.connectors.list().length);
  for (const name of worker.owned) {
    const { connector, task } = worker.connectors.status(name);
    const { state: current } = task ?? connector;
    for (const state of STATES) sample('tailrace_connector_state', state === current, name, state);
    sampleHealth(sample, name, worker.connectorHealth.figures(name));
    const location = worker.locate(name);
    if (location && 'task' in location) sampleTask(sample, name, location.task.progress());
  }
}

async function sampleWarnings(sample: Sample, worker: Worker, connector: string): Promise<void> {
  const warnings = await worker.warnings.list(connector).catch(() => undefined);
  sample('tailrace_warnings_known', warnings !== undefined, connector);
  for (const { code, table = '', omitted = 1 } of warnings ?? [])
    sample('tailrace_warnings', omitted, connector, code, table);
}

async function sampleVerdicts(sample: Sample, worker: Worker, connector: string): Promise<void> {
  const { reconcile, tables } = (await worker.warnings.verdicts(connector).catch(() => undefined)) ?? {};
  if (tables === undefined) return;
  const drifted = tables.filter(({ drifts }) => drifts.length > 0);
  if (reconcile?.mode !== 'off') sample('tailrace_drifted_tables', drifted.length, connector);
  for (const { table, verdict, at } of tables) {
    if (verdict !== undefined) sample('tailrace_table_verdict', 1, connector, table, verdict);
    if (at !== undefined) sample('tailrace_table_verified_timestamp_seconds', at / 1000, connector, table);
  }
}

/** Tasks keep plain counters, which are read only here. A fresh registry a scrape forgets connectors that have left. */
export async function collectMetrics(worker: Worker): Promise<Registry> {
  const registry = new Registry();
  const metrics = new Map<string, Counter | Gauge>();
  for (const [name, [help, ...labelNames]] of Object.entries(METRICS)) {
    const Metric = name.endsWith('_total') ? Counter : Gauge;
    metrics.set(name, new Metric<string>({ name, help, labelNames, registers: [registry] }));
  }
  const sample: Sample = (name, value, ...labels) => {
    const metric = metrics.get(name)!;
    metric.labels(...labels).inc(Number(value));
  };
  sampleWorker(sample, worker);
  await Promise.all(
    worker.owned.flatMap((name) => [sampleWarnings(sample, worker, name), sampleVerdicts(sample, worker, name)]),
  );
  return registry;
}
