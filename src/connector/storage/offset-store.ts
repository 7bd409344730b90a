import { TailraceError } from '../../errors.ts';
import { appendPlain } from '../../kafka/plain-record.ts';
import type { RecordSink, TopicWriter } from '../../kafka/record-writer.ts';
import type { TaskSubject } from '../task-subject.ts';
import type { SourceOffset } from './source-offset.ts';

export interface PartitionOffset {
  readonly partition: Readonly<Record<string, unknown>>;
  readonly offset: SourceOffset | null;
}

type StoredOffset = PartitionOffset & { readonly offset: SourceOffset };

export interface OffsetSurvey {
  readonly own: SourceOffset | undefined;
  /** Its last record is a tombstone. */
  readonly erased: boolean;
  /** Those of other source partitions. */
  readonly others: readonly SourceOffset[];
}

/** One connector's records in Connect's offsets topic. */
export class OffsetStore {
  readonly #subject: TaskSubject;
  /** The first is written; the worker's is only read, for what a connector's own topic lacks. */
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
    return (await this.#read(signal)).offsets;
  }

  async survey(signal?: AbortSignal): Promise<OffsetSurvey> {
    const { offsets, erased } = await this.#read(signal);
    const own = offsets.find(({ partition }) => JSON.stringify(partition) === JSON.stringify(this.partition));
    return { own: own?.offset, erased, others: offsets.filter((it) => it !== own).map(({ offset }) => offset) };
  }

  /** Gives the function that appends an offset. An erasure also goes to the worker's topic, or its offset would return. */
  async open(sink: RecordSink): Promise<(entry: PartitionOffset) => void> {
    await this.#createOwnTopic();
    const writers: TopicWriter[] = await Promise.all(this.#topics.map((topic) => sink.open(topic)));
    return ({ partition, offset }) => {
      const key = JSON.stringify([this.#subject.name, partition]);
      if (offset !== null) appendPlain(writers[0]!, key, JSON.stringify(offset));
      else for (const writer of writers) appendPlain(writer, key, null);
    };
  }

  async #read(signal: AbortSignal | undefined): Promise<{ offsets: StoredOffset[]; erased: boolean }> {
    const { kafka, name, witness } = this.#subject;
    const prefix = Buffer.from(`[${JSON.stringify(name)},`);
    const ownKey = JSON.stringify([name, this.partition]);
    const found = new Map<string, string | undefined>();
    let erased = false;
    await this.#createOwnTopic();
    for (const topic of this.#topics.toReversed()) {
      await kafka.readToEnd(
        topic,
        ({ key, value }) => {
          if (!key?.subarray(0, prefix.length).equals(prefix)) return;
          found.set(key.toString(), value?.toString());
          if (topic === this.topic && key.toString() === ownKey) erased = value === null;
        },
        { signal, witness },
      );
    }
    return { offsets: [...found].flatMap(([key, value]) => (value === undefined ? [] : [parse(key, value)])), erased };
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
