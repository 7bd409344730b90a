import type { Resumption } from '../capture/state.ts';
import { TailraceError } from '../errors.ts';
import type { Log } from '../log.ts';
import { parseGtidSet } from '../mysql/binlog/gtid-set.ts';
import { comparePositions } from '../mysql/binlog/position.ts';
import type { Flavor } from '../mysql/server-info.ts';
import { pointOf, type SourceOffset } from './source-offset.ts';
import type { TaskSubject } from './task-subject.ts';

interface HistoryRecord {
  readonly source?: { readonly server?: string };
  readonly position?: SourceOffset;
  readonly databaseName?: string;
  readonly ddl?: string;
}

/** The DDL in Debezium's history topic that leads up to its offset. It may have written more before it stopped. */
export async function readDebeziumHistory(
  { kafka, config }: TaskSubject,
  offset: SourceOffset,
  flavor: Flavor,
  log: Log,
): Promise<Resumption['history']> {
  const topic = config.task.historyTopic;
  if (topic === undefined || (await kafka.describeTopic(topic)) === undefined) {
    log.warn("Debezium's history topic is not there, so table definitions are taken from the server and its binlog");
    return [];
  }
  const history: { sql: string; database: string }[] = [];
  await kafka.readToEnd(topic, ({ value, offset: at }) => {
    if (value === null) return;
    const { source, position, databaseName, ddl } = parseRecord(value, topic, at);
    if (source?.server !== config.task.topicPrefix || position === undefined || ddl === undefined) return;
    if (isAtOrBefore(position, offset, flavor)) history.push({ sql: ddl, database: databaseName ?? '' });
  });
  return history;
}

function isAtOrBefore(recorded: SourceOffset, offset: SourceOffset, flavor: Flavor): boolean {
  const [ddl, stored] = [pointOf(recorded), pointOf(offset)];
  if (ddl.gtids && stored.gtids) return parseGtidSet(flavor, stored.gtids).contains(parseGtidSet(flavor, ddl.gtids));
  return comparePositions(ddl.position, stored.position) <= 0;
}

function parseRecord(value: Buffer, topic: string, offset: number): HistoryRecord {
  try {
    return JSON.parse(value.toString()) as HistoryRecord;
  } catch {
    throw new TailraceError('SchemaHistoryError', `the record at offset ${offset} of ${topic} is not JSON.`, {
      remedy: 'Correct schema.history.internal.kafka.topic, or remove it to take the definitions from the server.',
    });
  }
}
