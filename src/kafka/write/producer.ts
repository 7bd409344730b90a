import type { Log } from '../../log.ts';
import { type Codec, loadCodec } from '../compression.ts';
import { closedError, isFenced, tooSlowError } from '../kafka-errors.ts';
import type { Brokers } from '../network/brokers.ts';
import type { RecordWriter, TopicWriter } from '../record-writer.ts';
import type { WriterSettings } from '../settings.ts';
import type { TopicMark } from '../topic-marks.ts';
import { Accumulator } from './accumulator.ts';
import type { SealedBatch, Transaction } from './partition.ts';
import { ProducerEpoch, startPlainProducer } from './producer-epoch.ts';
import type { ProducerIdentity } from './record-batch.ts';
import { Sender } from './sender.ts';
import { Throughput } from './throughput.ts';
import { TopicDirectory } from './topic-directory.ts';
import { TopicWatch } from './topic-watch.ts';
import { TransactionTimer } from './transaction-timer.ts';

const DEFAULTS = {
  transactionTimeoutMs: 60_000,
  maxRequestBytes: 1024 * 1024,
  bufferBytes: 16 * 1024 * 1024,
  deliveryTimeoutMs: 120_000,
};
/** How long closing waits for a tidy end. After that the next epoch, or the timeout, aborts the transaction. */
const CLOSE_TIMEOUT_MS = 3000;

/** Takes over `brokers`, and closes them when it is closed. */
export async function openProducer(brokers: Brokers, settings: WriterSettings, log: Log): Promise<RecordWriter> {
  const { transactionalId, compression = 'none', transactionTimeoutMs = DEFAULTS.transactionTimeoutMs } = settings;
  const codec = compression === 'none' ? undefined : await loadCodec(compression);
  const epoch =
    transactionalId === undefined
      ? undefined
      : await ProducerEpoch.start(brokers, transactionalId, transactionTimeoutMs);
  const identity = epoch?.identity ?? (await startPlainProducer(brokers));
  return new Producer(brokers, settings, log, { epoch, identity, codec });
}

interface Start {
  readonly epoch: ProducerEpoch | undefined;
  readonly identity: ProducerIdentity;
  readonly codec: Codec | undefined;
}

/** Takes transactions through their steps one after the other: announce partitions, send, await every batch, end. */
class Producer implements RecordWriter {
  readonly failed: Promise<never>;
  onTopicEntered: RecordWriter['onTopicEntered'];
  readonly #brokers: Brokers;
  readonly #settings: WriterSettings;
  readonly #deliveryTimeoutMs: number;
  readonly #epoch: ProducerEpoch | undefined;
  readonly producerId: number;
  readonly #accumulator: Accumulator;
  readonly #directory: TopicDirectory;
  readonly #sender: Sender;
  readonly #watch: TopicWatch;
  readonly #timer: TransactionTimer;
  /** Those whose commit was asked for, oldest first. */
  readonly #committing: Transaction[] = [];
  /** Woken whenever something was answered. */
  readonly #waiters: (() => void)[] = [];
  #coordinating: 'announcing' | 'ending' | undefined;
  /** The coordinator has an open transaction of ours, and has not been asked to end it. */
  #abortable = false;
  #failure: Error | undefined;
  #rejectFailed: (error: Error) => void = () => {};
  #closing: Promise<void> | undefined;

  constructor(brokers: Brokers, settings: WriterSettings, log: Log, { epoch, identity, codec }: Start) {
    const maxRequestBytes = settings.maxRequestBytes ?? DEFAULTS.maxRequestBytes;
    const onError = (error: unknown): void => this.#fail(error as Error);
    this.#brokers = brokers;
    this.#settings = settings;
    this.#epoch = epoch;
    this.producerId = Number(identity.id);
    this.#deliveryTimeoutMs = settings.deliveryTimeoutMs ?? DEFAULTS.deliveryTimeoutMs;
    this.failed = new Promise((_, reject) => {
      this.#rejectFailed = reject;
    });
    this.failed.catch(() => {});
    const { transactionTimeoutMs = DEFAULTS.transactionTimeoutMs, throughput = new Throughput(transactionTimeoutMs) } =
      settings;
    this.#watch = new TopicWatch(brokers, onError);
    this.#timer = new TransactionTimer(transactionTimeoutMs, throughput, () =>
      onError(tooSlowError(transactionTimeoutMs, this.#sender.obstacle)),
    );
    this.#accumulator = new Accumulator({
      producer: identity,
      throughput,
      onEntered: (partition) => this.onTopicEntered?.(this.#directory.markOf(partition)),
      bufferBytes: settings.bufferBytes ?? DEFAULTS.bufferBytes,
      compression: settings.compression ?? 'none',
      codec,
      onSealed: (batch) => this.#sender.enqueue(batch),
      onSendable: () => this.#advance(),
      onError,
    });
    this.#directory = new TopicDirectory(brokers, this.#accumulator, maxRequestBytes, (t) => settings.topicSpec?.(t));
    this.#sender = new Sender({
      brokers,
      log,
      transactionalId: settings.transactionalId,
      maxRequestBytes,
      deliveryTimeoutMs: this.#deliveryTimeoutMs,
      idempotent: identity.idempotent,
      throughput,
      split: async (batch) => {
        const halves = await this.#accumulator.split(batch);
        if (halves.length === 0) throw await this.#directory.refusedRecord(batch);
        return halves;
      },
      refreshLeaders: (topics) => this.#directory.refresh(topics),
      onAcknowledged: (batch) => this.#acknowledge(batch),
      onProgress: () => this.#progress(),
      onError,
    });
  }

  get witness(): number | undefined {
    return this.#epoch?.grantedBy;
  }

  get closed(): boolean {
    return this.#failure !== undefined;
  }

  get uncommittedBytes(): number {
    return this.#accumulator.uncommittedBytes;
  }

  get queuedBytes(): number {
    return this.#accumulator.queuedBytes;
  }

  get congested(): boolean {
    return this.#accumulator.congested;
  }

  open(topic: string): Promise<TopicWriter> {
    return this.#failure ? Promise.reject(this.#failure) : this.#directory.open(topic);
  }

  watch(marks: readonly TopicMark[]): void {
    for (const mark of marks) this.#watch.add(mark);
  }

  expect(bytes: number): void {
    this.#accumulator.transaction.expectedBytes = this.uncommittedBytes + bytes;
  }

  async drain(): Promise<void> {
    while (!this.#failure && this.congested) {
      this.#accumulator.relieve();
      const progress = this.#nextProgress();
      this.#advance();
      await progress;
    }
    if (this.#failure) throw this.#failure;
  }

  commit(appendState: () => void): Promise<void> {
    const committed = new Promise<void>((resolve, reject) => {
      if (this.#failure) throw this.#failure;
      if (!this.#epoch) this.#cut({ resolve() {}, reject() {} });
      try {
        appendState();
      } catch (error) {
        // Records without their whole state must never be committed.
        this.#fail(error as Error);
      }
      if (this.#failure) throw this.#failure;
      this.#cut({ resolve, reject });
      this.#directory.refreshIfStale();
      this.#advance();
    });
    // The caller need not wait for a commit, and then hears of its failure through `failed`.
    committed.catch(() => {});
    return committed;
  }

  close(): Promise<void> {
    this.#closing ??= this.#shutDown();
    return this.#closing;
  }

  #cut(outcome: Transaction['outcome']): void {
    const transaction = this.#accumulator.cut();
    transaction.outcome = outcome;
    this.#committing.push(transaction);
  }

  #advance(): void {
    while (!this.#failure && this.#coordinating !== 'ending') {
      const transaction = this.#committing[0] ?? this.#accumulator.transaction;
      if (transaction.unacknowledged > 0) {
        if (transaction.unannounced.size > 0 && !this.#coordinating) void this.#announce(transaction);
        this.#sender.send(transaction);
        return;
      }
      if (!transaction.outcome || this.#coordinating) return;
      if (this.#epoch && transaction.partitions.size > 0) void this.#end(transaction);
      else this.#committing.shift()!.outcome!.resolve();
    }
  }

  async #announce(transaction: Transaction): Promise<void> {
    const partitions = [...transaction.unannounced];
    this.#coordinating = 'announcing';
    this.#timer.start(transaction);
    try {
      await this.#epoch!.addPartitions(partitions, this.#deliveryTimeoutMs);
      this.#abortable = true;
      for (const partition of partitions) transaction.unannounced.delete(partition);
    } catch (error) {
      this.#fail(error as Error);
    }
    this.#coordinating = undefined;
    this.#progress();
  }

  async #end(transaction: Transaction): Promise<void> {
    this.#committing.shift();
    this.#timer.stop();
    this.#coordinating = 'ending';
    this.#abortable = false;
    try {
      await this.#epoch!.end('commit', this.#deliveryTimeoutMs);
      this.#timer.noteCommit();
      transaction.outcome!.resolve();
    } catch (error) {
      transaction.outcome!.reject(error as Error);
      this.#fail(error as Error);
    }
    this.#coordinating = undefined;
    this.#progress();
  }

  #acknowledge(batch: SealedBatch): void {
    batch.transaction.unacknowledged--;
    batch.transaction.acknowledgedBytes += batch.size;
    this.#accumulator.release(batch);
    this.#accumulator.refit();
    this.#watch.add(this.#directory.markOf(batch.partition));
    try {
      this.#settings.onTopicWritten?.(batch.partition.topic);
    } catch (error) {
      this.#fail(error as Error);
    }
  }

  #nextProgress(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  #progress(): void {
    this.#advance();
    for (const wake of this.#waiters.splice(0)) wake();
  }

  #fail(error: Error): void {
    if (this.#failure) return;
    if (isFenced(error)) this.#timer.noteFenced();
    this.#rejectFailed(error);
    this.#stop(error);
  }

  #stop(error: Error): void {
    if (this.#failure) return;
    this.#failure = error;
    this.#timer.stop();
    this.#accumulator.discard(error);
    for (const transaction of this.#committing.splice(0)) transaction.outcome!.reject(error);
    this.#progress();
  }

  async #shutDown(): Promise<void> {
    this.#stop(closedError());
    const timer = setTimeout(() => this.#brokers.close(), CLOSE_TIMEOUT_MS);
    while (this.#coordinating || !this.#sender.idle) await this.#nextProgress();
    // A batch that arrives after the abort would open a transaction that older brokers never end.
    if (this.#abortable && !this.#sender.inDoubt && !isFenced(this.#failure)) {
      await this.#epoch!.end('abort', CLOSE_TIMEOUT_MS).catch(() => {});
    }
    clearTimeout(timer);
    this.#sender.clear();
    this.#brokers.close();
  }
}
