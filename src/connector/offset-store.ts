import { TailraceError } from '../errors.ts';
import { appendPlain } from '../kafka/plain-record.ts';
import type { RecordSink, TopicWriter } from '../kafka/record-writer.ts';
import type { SourceOffset } from './source-offset.ts';
import type { TaskSubject } from './task-subject.ts';

export interface PartitionOffset {
  readonly partition: Readonly<Record<string, unknown>>;
  readonly offset: SourceOffset | null;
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

  /** Every source partition that has an offset. */
  async read(signal?: AbortSignal): Promise<(PartitionOffset & { readonly offset: SourceOffset })[]> {
    const { kafka, name } = this.#subject;
    const prefix = Buffer.from(`[${JSON.stringify(name)},`);
    const found = new Map<string, string | undefined>();
    await this.#createOwnTopic();
    for (const topic of this.#topics.toReversed()) {
      await kafka.readToEnd(
        topic,
        ({ key, value }) => {
          if (key?.subarray(0, prefix.length).equals(prefix)) found.set(key.toString(), value?.toString());
        },
        { signal },
      );
    }
    return [...found].flatMap(([key, value]) => (value === undefined ? [] : [parse(key, value)]));
  }

  async readOwn(signal?: AbortSignal): Promise<SourceOffset | undefined> {
    const own = JSON.stringify(this.partition);
    return (await this.read(signal)).find(({ partition }) => JSON.stringify(partition) === own)?.offset;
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

  async #createOwnTopic(): Promise<void> {
    const { kafka, worker } = this.#subject;
    if (this.#topics.length > 1) await kafka.createTopic(this.#topics[0]!, worker.topics.offset);
  }
}

function parse(key: string, value: string): PartitionOffset & { readonly offset: SourceOffset } {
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
