import { describeError, isRetriable, TailraceError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import { Code, hasCode } from '../error-codes.ts';
import type { KafkaRecord, PartitionRange } from '../kafka-record.ts';
import { type Brokers, backOffMs } from '../network/brokers.ts';
import { READ_UNCOMMITTED } from './fetch-request.ts';
import { Fetcher } from './fetcher.ts';
import { listRanges } from './offsets.ts';

export interface FollowOptions {
  /** Committed records, in order within each partition. If it throws, the follower stops and `catchUp()` rejects. */
  onRecords(records: readonly KafkaRecord[]): void;
}

export interface TopicFollower {
  /**
   * Resolves once all that was written before this call has been delivered. Rejects if Kafka stays away.
   * `witness` is the broker to ask who leads: see `RecordWriter.witness`.
   */
  catchUp(witness?: number): Promise<void>;
  close(): Promise<void>;
}

interface Waiter {
  readonly ranges: readonly PartitionRange[];
  readonly since: number;
  resolve(): void;
  reject(error: unknown): void;
}

const PARTITION_CHECK_MS = 300_000;

/** Reads a topic from its start until it is closed, through any outage. */
export class Follower implements TopicFollower {
  readonly #brokers: Brokers;
  readonly #topic: string;
  readonly #options: FollowOptions;
  readonly #log: Log;
  readonly #fetcher: Fetcher;
  readonly #waiters = new Set<Waiter>();
  /** Each partition's position as far as its records have been handed over. */
  readonly #delivered = new Map<number, number>();
  readonly #running: Promise<void>;
  #surveyAt = 0;
  #failure: unknown;

  constructor(brokers: Brokers, topic: string, options: FollowOptions, log: Log) {
    this.#brokers = brokers;
    this.#topic = topic;
    this.#options = options;
    this.#log = log.child({ topic });
    this.#fetcher = new Fetcher(brokers, topic);
    this.#running = this.#run().catch((error: unknown) => {
      if (!brokers.signal.aborted) this.#log.error('Stopped following a topic', { reason: describeError(error) });
      this.#failure = error;
      this.#rejectWaiters(error, Number.POSITIVE_INFINITY);
      brokers.close();
    });
  }

  async catchUp(witness?: number): Promise<void> {
    const ranges = await listRanges(this.#brokers, this.#topic, READ_UNCOMMITTED, { witness }).catch(
      (error: unknown) => {
        throw this.#failure ?? error;
      },
    );
    if (this.#failure) throw this.#failure;
    if (this.#delivered.size > 0 && ranges.length > this.#delivered.size) this.#surveyAt = 0;
    await new Promise<void>((resolve, reject) => {
      this.#waiters.add({ ranges, since: performance.now(), resolve, reject });
      this.#wakeWaiters();
    });
  }

  close(): Promise<void> {
    this.#brokers.close();
    return this.#running;
  }

  async #run(): Promise<void> {
    for (let failures = 0, healthyAt = performance.now(); ; ) {
      let records: KafkaRecord[] = [];
      try {
        if (performance.now() >= this.#surveyAt) await this.#survey();
        else records = await this.#fetcher.poll();
        failures = 0;
        healthyAt = performance.now();
      } catch (error) {
        await this.#recover(error, failures++, healthyAt);
        continue;
      }
      if (records.length > 0) this.#options.onRecords(records);
      for (const partition of this.#delivered.keys())
        this.#delivered.set(partition, this.#fetcher.position(partition)!);
      this.#wakeWaiters();
    }
  }

  async #recover(error: unknown, failures: number, healthyAt: number): Promise<void> {
    this.#brokers.signal.throwIfAborted();
    if (!(error instanceof TailraceError) || error.name === 'TopicTruncatedError') throw error;
    const overdueBefore = performance.now() - this.#brokers.requestTimeoutMs;
    if (hasCode(error, Code.OFFSET_OUT_OF_RANGE)) this.#surveyAt = 0;
    else if (!isRetriable(error)) this.#rejectWaiters(error, Number.POSITIVE_INFINITY);
    else if (healthyAt < overdueBefore) this.#rejectWaiters(error, overdueBefore);
    // The first few failures are the everyday ones: a new topic, a moved leader.
    if (failures === 5) this.#log.warn('Cannot read a topic, and will keep trying', { reason: error.message });
    await this.#brokers.pause(backOffMs(failures));
  }

  /** Finds the partitions, and checks that each still holds our position. */
  async #survey(): Promise<void> {
    const ranges = await listRanges(this.#brokers, this.#topic, READ_UNCOMMITTED);
    for (const { partition, start, end } of ranges) {
      const position = this.#fetcher.position(partition) ?? start;
      if (position > end) {
        const message = `partition ${partition} of "${this.#topic}" ends at ${end}, yet was read up to ${position}.`;
        throw new TailraceError('TopicTruncatedError', message, {
          remedy: 'The topic was recreated or lost records. Restore it if you can, then restart the worker.',
        });
      }
      if (position < start)
        this.#log.warn('Records were deleted before they were read', { partition, position, start });
      this.#fetcher.seek({ partition, start: Math.max(position, start), end: Number.POSITIVE_INFINITY });
      this.#delivered.set(partition, position);
    }
    this.#surveyAt = performance.now() + PARTITION_CHECK_MS;
  }

  #wakeWaiters(): void {
    for (const waiter of this.#waiters) {
      if (!waiter.ranges.every(({ partition, end }) => (this.#delivered.get(partition) ?? -1) >= end)) continue;
      this.#waiters.delete(waiter);
      waiter.resolve();
    }
  }

  #rejectWaiters(error: unknown, madeBefore: number): void {
    for (const waiter of this.#waiters) {
      if (waiter.since >= madeBefore) continue;
      this.#waiters.delete(waiter);
      waiter.reject(error);
    }
  }
}
