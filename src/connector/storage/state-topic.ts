import { TailraceError } from '../../errors.ts';
import type { TaskSubject } from '../task-subject.ts';
import { keyOf, parseRecord, type StateRecord } from './state-records.ts';

/** A connector's records share a partition, so that they are read in the order in which they were written. */
export const STATE_PARTITION = 0;

/** One connector's records, by key. */
export interface StateRecords {
  readonly latest: ReadonlyMap<string, StateRecord>;
  /** As they were after the last write that reached its task record. Without transactions, one can be cut short. */
  readonly finished: ReadonlyMap<string, StateRecord>;
}

export async function readStateRecords(subject: TaskSubject, signal: AbortSignal | undefined): Promise<StateRecords> {
  const prefix = Buffer.from(`[${JSON.stringify(subject.name)},`);
  const taskKey = keyOf(subject.name, 'task');
  const values = new Map<string, string>();
  /** For the keys written since the last task record, what they held then. */
  const replaced = new Map<string, string | undefined>();
  await requireStateTopic(subject);
  await subject.kafka.readToEnd(
    subject.worker.topics.state.name,
    ({ key: bytes, value }) => {
      if (!bytes?.subarray(0, prefix.length).equals(prefix)) return;
      const key = bytes.toString();
      if (key === taskKey) replaced.clear();
      else if (!replaced.has(key)) replaced.set(key, values.get(key));
      if (value === null) values.delete(key);
      else values.set(key, value.toString());
    },
    { partitions: [STATE_PARTITION], signal, witness: subject.witness },
  );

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
