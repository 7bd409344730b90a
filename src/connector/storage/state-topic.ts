import { TailraceError } from '../../errors.ts';
import type { TaskSubject } from '../task-subject.ts';
import { inScope, keyOf, parseKey, parseRecord, type StateRecord } from './state-records.ts';

/** A connector's records share a partition, so that they are read in the order in which they were written. */
export const STATE_PARTITION = 0;

/** The records of one state, by key. */
export interface StateRecords {
  readonly latest: ReadonlyMap<string, StateRecord>;
  /** As they were after the last write that reached its task record. Without transactions, one can be cut short. */
  readonly finished: ReadonlyMap<string, StateRecord>;
}

interface Reading {
  readonly values: Map<string, string>;
  /** For the keys written since the last task record, what they held then. */
  readonly replaced: Map<string, string | undefined>;
}

/** The connector's states by their scope (see `inScope`). The keys within each are without it. */
export async function readStates(
  subject: TaskSubject,
  signal: AbortSignal | undefined,
): Promise<Map<string | undefined, StateRecords>> {
  const first = Buffer.from(`[${JSON.stringify(subject.name)},`);
  const further = Buffer.from(`[${first}`);
  const taskKey = keyOf(subject.name, 'task');
  const readings = new Map<string | undefined, Reading>();
  await requireStateTopic(subject);
  await subject.kafka.readToEnd(
    subject.worker.topics.state.name,
    ({ key: bytes, value }) => {
      if (bytes === null) return;
      const scope = bytes.subarray(0, further.length).equals(further) ? parseKey(bytes.toString())?.scope : undefined;
      if (scope === undefined && !bytes.subarray(0, first.length).equals(first)) return;
      if (!readings.has(scope)) readings.set(scope, { values: new Map(), replaced: new Map() });
      const { values, replaced } = readings.get(scope)!;
      const key = scope === undefined ? bytes.toString() : inScope(bytes.toString(), undefined);
      if (key === taskKey) replaced.clear();
      else if (!replaced.has(key)) replaced.set(key, values.get(key));
      if (value === null) values.delete(key);
      else values.set(key, value.toString());
    },
    { partitions: [STATE_PARTITION], signal, witness: subject.witness },
  );
  const held = [...readings].filter(([, { values }]) => values.size > 0);
  return new Map(held.map(([scope, reading]) => [scope, recordsOf(reading, taskKey)]));
}

function recordsOf({ values, replaced }: Reading, taskKey: string): StateRecords {
  const latest = new Map([...values].map(([key, value]) => [key, parseRecord(key, value)]));
  const finished = new Map(latest);
  for (const [key, earlier] of replaced) {
    if (!isOfLaterWrite(latest.get(key), latest.get(taskKey))) continue;
    // If compaction has taken the earlier value, the state is found incomplete.
    if (earlier === undefined) finished.delete(key);
    else finished.set(key, parseRecord(key, earlier));
  }
  return { latest, finished };
}

/** Of a record, or a tombstone, that follows the task record. A restored backup may hold one write in any order. */
function isOfLaterWrite(record: StateRecord | undefined, task: StateRecord | undefined): boolean {
  if (record === undefined || task === undefined) return true;
  return record.format > 0 && (record.generation !== task.generation || record.revision > task.revision);
}

/**
 * The worker checked the topic at its start, but it may have been deleted or changed since. A missing one is made anew
 * and empty, so that an offset that needs it is refused, and each way out has somewhere to write.
 */
async function requireStateTopic({ kafka, worker }: TaskSubject): Promise<void> {
  const { name, ...spec } = worker.topics.state;
  const description = await kafka.describeTopic(name);
  if (description === undefined) await kafka.createTopic(name, spec);
  const policy = description?.configs['cleanup.policy'];
  if (!policy?.includes('delete')) return;
  throw new TailraceError(
    'StorageTopicError',
    `topic "${name}" (state.storage.topic) has cleanup.policy=${policy}, so Kafka would delete what the task stores there.`,
    {
      remedy: `Run kafka-configs.sh --alter --topic ${name} --add-config cleanup.policy=compact, and restart the task.`,
    },
  );
}
