import { TailraceError } from '../../errors.ts';
import { isUnauthorized } from '../../kafka/broker-error.ts';
import { KafkaCluster } from '../../kafka/cluster.ts';
import type { KafkaRecord } from '../../kafka/kafka-record.ts';
import { appendPlain } from '../../kafka/plain-record.ts';
import type { RecordSink, TopicWriter } from '../../kafka/record-writer.ts';
import { silentLog } from '../../log.ts';
import type { NewWarning } from '../../warnings.ts';
import type { TaskSubject } from '../task-subject.ts';
import { GENERATION, type SourceOffset } from './source-offset.ts';

export interface PartitionOffset {
  readonly partition: Readonly<Record<string, unknown>>;
  readonly offset: SourceOffset | null;
}

type StoredOffset = PartitionOffset & { readonly offset: SourceOffset };

export interface OffsetSurvey {
  readonly own: SourceOffset | undefined;
  /** The time of its last record. */
  readonly writtenAt: number | undefined;
  /** Its last record is a tombstone. */
  readonly erased: boolean;
  /** The offset is in the connector's own topic, but was erased from the worker's later. */
  readonly resetElsewhere: boolean;
}

interface LastRecord {
  /** Undefined for a tombstone. */
  readonly value: string | undefined;
  readonly at: number;
}

/** A key's last record in the connector's own topic (`offsets.storage.topic`), and in the worker's. */
interface LastRecords {
  readonly own?: LastRecord;
  readonly shared?: LastRecord;
}

/** One key's last record in each partition of a topic. When partitions are added, the key may move to any other. */
type Placed = Map<number, LastRecord>;

function newest(placed: Placed | undefined): LastRecord | undefined {
  return [...(placed?.values() ?? [])].sort((a, b) => b.at - a.at)[0];
}

/**
 * The connector's own topic decides, as in Connect, unless Tailrace has since written to the worker's alone: then the
 * option was away for a while. Connect's later record there proves nothing, since it copies offsets after their commit.
 */
function current({ own, shared }: LastRecords): LastRecord | undefined {
  if (own === undefined || shared === undefined) return own ?? shared;
  return shared.at > own.at && shared.value?.includes(`"${GENERATION}"`) ? shared : own;
}

/** Whether the error may be a refusal of the offset's copy in the worker's topic. Trying without that copy will tell. */
export function mayBeRefusedCopy({ config, worker, ownOffsetsOnly }: TaskSubject, error: unknown): boolean {
  const hasOwnTopic = (config.task.offsetsTopic ?? worker.topics.offset.name) !== worker.topics.offset.name;
  return hasOwnTopic && !ownOffsetsOnly && isUnauthorized(error);
}

export function uncopiedOffsets({ config, worker }: TaskSubject): NewWarning {
  const shared = worker.topics.offset.name;
  return {
    code: 'offsets-not-copied',
    message:
      `The connector's Kafka user may not write ${shared}, so its offsets are in ${config.task.offsetsTopic} alone. ` +
      'If offsets.storage.topic were changed or removed now, the task would fail or publish changes again.',
    remedy: `Before changing that option, grant the user Write on ${shared} and restart the task.`,
  };
}

/** One connector's records in Connect's offsets topic. */
export class OffsetStore {
  readonly #subject: TaskSubject;
  /** The connector's own, if it has one, and the worker's. Both are written, so that the option can be changed or removed. */
  readonly #topics: readonly string[];
  /** What was last read: for each of those topics, by key. */
  #found: Map<string, Placed>[] | undefined;

  constructor(subject: TaskSubject) {
    this.#subject = subject;
    const shared = subject.worker.topics.offset.name;
    this.#topics = [...new Set([subject.config.task.offsetsTopic ?? shared, shared])];
  }

  get partition(): PartitionOffset['partition'] {
    return { server: this.#subject.config.task.topicPrefix };
  }

  get topic(): string {
    return this.#topics[0]!;
  }

  /** Every source partition that has an offset. */
  async read(signal?: AbortSignal): Promise<StoredOffset[]> {
    return [...(await this.#read(signal))].flatMap(([key, records]) => {
      const value = current(records)?.value;
      return value === undefined ? [] : [parse(key, value)];
    });
  }

  async survey(signal?: AbortSignal): Promise<OffsetSurvey> {
    const key = JSON.stringify([this.#subject.name, this.partition]);
    const records = (await this.#read(signal)).get(key) ?? {};
    const last = current(records);
    const { own, shared } = records;
    return {
      own: last?.value === undefined ? undefined : parse(key, last.value).offset,
      writtenAt: last?.at,
      erased: last !== undefined && last.value === undefined,
      resetElsewhere: own !== undefined && shared !== undefined && shared.value === undefined && shared.at > own.at,
    };
  }

  /** Gives the function that appends an offset. `erases`: it will also be given null offsets. */
  async open(sink: RecordSink, erases = false): Promise<(entry: PartitionOffset) => void> {
    const found = this.#found ?? (await this.#readTopics(undefined));
    // An erasure must reach a copy in the worker's topic, or that offset would return.
    const hasCopy = [...found.at(-1)!.values()].some((placed) => newest(placed)?.value !== undefined);
    const topics = this.#subject.ownOffsetsOnly && !(erases && hasCopy) ? [this.topic] : this.#topics;
    const writers: TopicWriter[] = await Promise.all(topics.map((topic) => sink.open(topic)));
    const times = found.flatMap((keys) => [...keys.values()].map((placed) => newest(placed)!.at));
    let timestamp = Math.max(0, ...times);
    return ({ partition, offset }) => {
      const key = JSON.stringify([this.#subject.name, partition]);
      const value = offset && JSON.stringify(offset);
      // Only timestamps order the records of two partitions, so they rise even if the last writer's clock was ahead.
      timestamp = Math.max(Date.now(), timestamp + 1);
      const alone = value !== null && this.#subject.ownOffsetsOnly;
      for (const [index, writer] of (alone ? writers.slice(0, 1) : writers).entries()) {
        appendPlain(writer, key, value, { timestamp });
        // A partition that the key has left must not keep an offset, which would outlast the tombstone's compaction.
        const holders = value === null ? [...(found[index]!.get(key)?.keys() ?? [])] : [];
        for (const left of holders.filter((it) => it !== writer.partitionOf?.(key))) {
          appendPlain(writer, key, null, { timestamp, partition: left });
        }
      }
    };
  }

  async #read(signal: AbortSignal | undefined): Promise<Map<string, LastRecords>> {
    const found = await this.#readTopics(signal);
    const [own, shared] = found.length > 1 ? found : [undefined, found[0]];
    const keys = found.flatMap((ofTopic) => [...ofTopic.keys()]);
    return new Map(keys.map((key) => [key, { own: newest(own?.get(key)), shared: newest(shared?.get(key)) }]));
  }

  async #readTopics(signal: AbortSignal | undefined): Promise<Map<string, Placed>[]> {
    const shared = await this.#readSharedTopic(signal);
    this.#found = this.#topics.length > 1 ? [await this.#readOwnTopic(signal), shared] : [shared];
    return this.#found;
  }

  #readSharedTopic(signal: AbortSignal | undefined): Promise<Map<string, Placed>> {
    const topic = this.#topics.at(-1)!;
    return this.#readTopic(this.#subject.kafka, topic, signal).catch((error: unknown) => {
      if ((error as Error).name !== 'TopicMissingError') throw error;
      throw new TailraceError('StorageTopicError', `topic "${topic}" (offset.storage.topic) has been deleted.`, {
        remedy: 'Restore it, or create it with cleanup.policy=compact.',
      });
    });
  }

  /** Connect's manual gives the rights on it to the connector's Kafka user, who need not be the worker's. */
  async #readOwnTopic(signal: AbortSignal | undefined): Promise<Map<string, Placed>> {
    const { kafka, worker, config } = this.#subject;
    const read = async (client: KafkaCluster): Promise<Map<string, Placed>> => {
      await client.createTopic(this.topic, worker.topics.offset);
      return this.#readTopic(client, this.topic, signal);
    };
    return read(kafka).catch((error: unknown) => {
      if (!isUnauthorized(error)) throw error;
      const own = new KafkaCluster(config.kafka, silentLog);
      return read(own).finally(() => own.close());
    });
  }

  async #readTopic(kafka: KafkaCluster, topic: string, signal: AbortSignal | undefined): Promise<Map<string, Placed>> {
    const { name, witness } = this.#subject;
    const prefix = Buffer.from(`[${JSON.stringify(name)},`);
    const found = new Map<string, Placed>();
    const note = ({ key: bytes, value, timestamp, partition }: KafkaRecord): void => {
      if (!bytes?.subarray(0, prefix.length).equals(prefix)) return;
      const key = bytes.toString();
      found.set(key, (found.get(key) ?? new Map()).set(partition, { value: value?.toString(), at: timestamp }));
    };
    await kafka.readToEnd(topic, note, { signal, witness });
    return found;
  }
}

function parse(key: string, value: string): StoredOffset {
  try {
    const [, partition] = JSON.parse(key) as [string, PartitionOffset['partition']];
    const offset: unknown = JSON.parse(value);
    if (typeof offset === 'object' && offset !== null) return { partition, offset: offset as SourceOffset };
  } catch {
    // Reported below, with the remedy.
  }
  throw new TailraceError('StoredStateError', `the offset stored under ${key} is not a JSON object.`, {
    remedy: 'Write a valid offset, or a tombstone, under that key in the offsets topic.',
  });
}
