import { TailraceError } from '../../errors.ts';
import { appendPlain } from '../../kafka/plain-record.ts';
import type { RecordSink, TopicWriter } from '../../kafka/record-writer.ts';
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
  return hasOwnTopic && !ownOffsetsOnly && error instanceof TailraceError && error.name === 'KafkaAuthorizationError';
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
      erased: last !== undefined && last.value === undefined,
      resetElsewhere: own !== undefined && shared !== undefined && shared.value === undefined && shared.at > own.at,
    };
  }

  /** Gives the function that appends an offset. */
  async open(sink: RecordSink): Promise<(entry: PartitionOffset) => void> {
    await this.#createOwnTopic();
    const writers: TopicWriter[] = await Promise.all(this.#topics.map((topic) => sink.open(topic)));
    return ({ partition, offset }) => {
      const key = JSON.stringify([this.#subject.name, partition]);
      const value = offset && JSON.stringify(offset);
      // An erasure must reach both, or the worker's offset would return.
      const alone = value !== null && this.#subject.ownOffsetsOnly;
      for (const writer of alone ? writers.slice(0, 1) : writers) appendPlain(writer, key, value);
    };
  }

  async #read(signal: AbortSignal | undefined): Promise<Map<string, LastRecords>> {
    const { kafka, name, witness, worker } = this.#subject;
    const prefix = Buffer.from(`[${JSON.stringify(name)},`);
    const found = new Map<string, LastRecords>();
    await this.#createOwnTopic();
    for (const topic of this.#topics) {
      const role = topic === worker.topics.offset.name ? 'shared' : 'own';
      await kafka.readToEnd(
        topic,
        ({ key: bytes, value, timestamp }) => {
          if (!bytes?.subarray(0, prefix.length).equals(prefix)) return;
          const key = bytes.toString();
          found.set(key, { ...found.get(key), [role]: { value: value?.toString(), at: timestamp } });
        },
        { signal, witness },
      );
    }
    return found;
  }

  async #createOwnTopic(): Promise<void> {
    const { kafka, worker } = this.#subject;
    if (this.#topics.length > 1) await kafka.createTopic(this.#topics[0]!, worker.topics.offset);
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
