import { setTimeout as delay } from 'node:timers/promises';
import { describeError } from '../errors.ts';
import type { KafkaCluster } from '../kafka/cluster.ts';
import type { RecordWriter } from '../kafka/record-writer.ts';
import type { Log } from '../log.ts';
import { commitRecords, type StoredRecord } from './stored-record.ts';

const RETRY_DELAY_MS = 1000;

/** Writes the status topic in the background. While Kafka is away it keeps only the newest record of each key. */
export class StatusWriter {
  readonly #kafka: KafkaCluster;
  readonly #topic: string;
  readonly #log: Log;
  readonly #pending = new Map<string, StoredRecord>();
  #writer: RecordWriter | undefined;
  #flushing: Promise<void> | undefined;
  #closed = false;

  constructor(kafka: KafkaCluster, topic: string, log: Log) {
    this.#kafka = kafka;
    this.#topic = topic;
    this.#log = log;
  }

  put(record: StoredRecord): void {
    this.#pending.set(record.key, record);
    this.#flushing ??= this.#flush();
  }

  isPending(key: string): boolean {
    return this.#pending.has(key);
  }

  async flushed(): Promise<void> {
    await this.#flushing;
  }

  close(): void {
    this.#closed = true;
  }

  async #flush(): Promise<void> {
    // Records that are put in one turn go in one request.
    await Promise.resolve();
    while (this.#pending.size > 0 && !this.#closed) {
      try {
        await this.#writePending();
      } catch (error) {
        if (!this.#closed) this.#log.warn(`Cannot write the status topic; trying again. ${describeError(error)}`);
        await this.#writer?.close().catch(() => {});
        this.#writer = undefined;
        await delay(RETRY_DELAY_MS, undefined, { ref: false });
      }
    }
    this.#flushing = undefined;
  }

  async #writePending(): Promise<void> {
    this.#writer ??= await this.#kafka.openWriter({});
    const records = [...this.#pending.values()];
    await commitRecords(this.#writer, this.#topic, records);
    for (const record of records) {
      if (this.#pending.get(record.key) === record) this.#pending.delete(record.key);
    }
  }
}
