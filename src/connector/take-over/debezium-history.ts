import type { CaptureSettings } from '../../capture/settings.ts';
import type { Resumption } from '../../capture/state.ts';
import { TailraceError } from '../../errors.ts';
import { KafkaCluster } from '../../kafka/cluster.ts';
import { parseGtidSet } from '../../mysql/binlog/gtid-set.ts';
import { comparePositions } from '../../mysql/binlog/position.ts';
import type { ServerInfo } from '../../mysql/server-info.ts';
import type { Warnings } from '../../warnings.ts';
import { pointOf, type SourceOffset } from '../storage/source-offset.ts';
import type { TaskContext } from '../task-context.ts';

interface HistoryRecord {
  readonly source?: { readonly server?: string };
  readonly position?: SourceOffset;
  readonly databaseName?: string;
  readonly ddl?: string;
}

interface Entry {
  readonly position: SourceOffset;
  readonly database: string;
  readonly sql: string;
  /** Read from the binlog, and not made up by a snapshot. */
  readonly streamed: boolean;
}

const OR_DO_WITHOUT = 'or remove it to take the definitions from the server and its binlog.';

/** The DDL in Debezium's history topic that leads up to its offset. It may have written more before it stopped. */
export async function readDebeziumHistory(
  subject: TaskContext,
  offset: SourceOffset,
  server: ServerInfo,
): Promise<Resumption['history']> {
  const { capture, task } = subject.config;
  const { log, warnings } = subject;
  if (task.history === undefined || capture.recoverDefinitions) {
    warnOfMissingHistory(warnings, "Debezium's history is not read, so table definitions are taken");
    return [];
  }
  const precedes = precedence(offset, server, capture);
  const own = task.history.kafka && new KafkaCluster(task.history.kafka, log);
  try {
    const entries = await readEntries(own ?? subject.kafka, task.history.topic, task.topicPrefix, warnings);
    return withoutRepeats(entries).filter(precedes);
  } finally {
    await own?.close();
  }
}

async function readEntries(kafka: KafkaCluster, topic: string, prefix: string, warnings: Warnings): Promise<Entry[]> {
  if ((await kafka.describeTopic(topic)) === undefined) {
    throw new TailraceError('SchemaHistoryError', `Debezium left an offset, but its history topic ${topic} is gone.`, {
      remedy: `Correct schema.history.internal.kafka.topic, ${OR_DO_WITHOUT}`,
    });
  }
  const entries: Entry[] = [];
  let firstOffset: number | undefined;
  await kafka.readToEnd(topic, ({ value, offset }) => {
    firstOffset ??= offset;
    if (value === null) return;
    const { source, position, databaseName, ddl } = parseRecord(value, topic, offset);
    if (source?.server !== prefix || position === undefined || ddl === undefined) return;
    const streamed = position.server_id !== undefined && position.snapshot === undefined;
    entries.push({ position, database: databaseName ?? '', sql: ddl, streamed });
  });
  if (firstOffset === 0 && entries.length > 0) return entries;
  warnOfMissingHistory(warnings, `${topic} does not hold Debezium's whole history; what it lacks is taken`);
  // Without what came before it, a CREATE TABLE IF NOT EXISTS that did nothing would be believed.
  const snapshot = entries.findIndex(({ streamed }) => !streamed);
  return snapshot < 0 ? [] : entries.slice(snapshot);
}

function warnOfMissingHistory(warnings: Warnings, finding: string): void {
  warnings.raise({
    code: 'debezium-history-missing',
    message: `${finding} from the server and its binlog.`,
    remedy:
      'If the task catches up, it has found every definition that it needed, and this warning ends when it next starts. ' +
      'If it fails for want of one, its error says what to do.',
  });
}

/** The history is written ahead of the offset, so after a restart Debezium records some statements again. */
function withoutRepeats(entries: readonly Entry[]): Entry[] {
  const seen = new Set<string>();
  return entries.filter(({ position: { file, pos, gtids }, sql, streamed }) => {
    if (!streamed) {
      seen.clear();
      return true;
    }
    const places = [[file, pos], ...(gtids ? [[String(gtids).split(',').sort()]] : [])];
    const keys = places.map((place) => JSON.stringify([place, sql]));
    const repeated = keys.some((key) => seen.has(key));
    for (const key of keys) seen.add(key);
    return !repeated;
  });
}

/** A test that holds for exactly the statements that a stream from `offset` will not follow. */
function precedence(offset: SourceOffset, server: ServerInfo, settings: CaptureSettings): (entry: Entry) => boolean {
  const resumed = pointOf(offset);
  const byGtids = server.gtids && !settings.ignoreGtidsOnRecovery;
  const stored = byGtids && resumed.gtids ? parseGtidSet(server.flavor, resumed.gtids) : undefined;
  return ({ position, streamed }) => {
    const ddl = pointOf(position);
    // CREATE TABLE … SELECT has its statement inside a transaction, and so among the events to skip.
    const passed = !streamed || ddl.skip.events < resumed.skip.events;
    if (stored === undefined) {
      const order = comparePositions(ddl.position, resumed.position);
      return order < 0 || (order === 0 && (passed || ddl.skip.events === 0));
    }
    // A streamed statement's set is the one just before it.
    const recorded = parseGtidSet(server.flavor, ddl.gtids ?? '');
    if (!stored.contains(recorded.filter(settings.gtidSource ?? (() => true)))) return false;
    return passed || !recorded.contains(stored);
  };
}

function parseRecord(value: Buffer, topic: string, offset: number): HistoryRecord {
  try {
    return { ...(JSON.parse(value.toString()) as HistoryRecord) };
  } catch {
    throw new TailraceError('SchemaHistoryError', `the record at offset ${offset} of ${topic} is not JSON.`, {
      remedy: `Correct schema.history.internal.kafka.topic, ${OR_DO_WITHOUT}`,
    });
  }
}
