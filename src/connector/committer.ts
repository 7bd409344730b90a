import type { Output, OutputPace } from '../capture/output.ts';
import type { Checkpoint } from '../capture/state.ts';
import type { TaskSettings } from '../config/task-settings.ts';
import type { RecordFormat } from '../format/record-format.ts';
import type { RecordWriter } from '../kafka/record-writer.ts';
import type { Throughput } from '../kafka/write/throughput.ts';

export interface CommitterParts {
  readonly writer: RecordWriter;
  readonly throughput: Throughput;
  readonly format: RecordFormat;
  readonly settings: TaskSettings;
  readonly transactionTimeoutMs?: number | undefined;
  /** Whether the checkpoint says something that must be stored even without records. */
  isNews(checkpoint: Checkpoint): boolean;
  /** Appends the offset and the state. It settles when they, and the records before them, are committed. */
  store(checkpoint: Checkpoint): Promise<void>;
  /** Makes the capture call `offer` again. */
  wake(): void;
  fail(error: unknown): void;
}

/** Decides when to commit: at once when the stream is idle, by time while it is behind. One commit is under way at most. */
export class Committer implements Output {
  readonly format: RecordFormat;
  readonly atomicBytes: number;
  readonly pace: OutputPace;
  readonly #parts: CommitterParts;
  readonly #ticker: NodeJS.Timeout;
  #underWay: Promise<void> | undefined;
  #deferred = false;
  #committedAt = performance.now();
  #committed: Checkpoint | undefined;

  constructor(parts: CommitterParts) {
    this.#parts = parts;
    this.format = parts.format;
    const { atomicTransactionBytes, commitIntervalMs, idleOffsetIntervalMs } = parts.settings;
    this.atomicBytes = atomicTransactionBytes;
    this.pace = {
      get commitBytes() {
        return parts.throughput.transactionBytes;
      },
      get quietMs() {
        return parts.throughput.quietMs;
      },
      expect: (bytes) => parts.writer.expect(bytes),
    };
    this.#ticker = setInterval(() => parts.wake(), Math.min(commitIntervalMs, idleOffsetIntervalMs || 1000, 1000));
  }

  get longestOpenMs(): number {
    const { transactionTimeoutMs = Number.POSITIVE_INFINITY, throughput } = this.#parts;
    return (transactionTimeoutMs / 2) * throughput.share;
  }

  get congested(): boolean {
    return this.#parts.writer.congested || this.format.pending !== undefined;
  }

  get uncommittedBytes(): number {
    return this.#parts.writer.uncommittedBytes;
  }

  get committing(): boolean {
    return this.#underWay !== undefined;
  }

  async drain(): Promise<void> {
    await this.format.pending;
    await this.#parts.writer.drain();
  }

  async offer(checkpointNow: () => Checkpoint, idle: boolean): Promise<void> {
    const { commitIntervalMs, idleOffsetIntervalMs } = this.#parts.settings;
    const age = performance.now() - this.#committedAt;
    if (!idle && !this.#deferred && age < commitIntervalMs && this.#committed !== undefined && !this.#isFull) return;
    this.#deferred = this.#underWay !== undefined;
    if (this.#deferred) return;
    if (this.format.pending !== undefined) await this.format.pending;
    const checkpoint = checkpointNow();
    const stale = idleOffsetIntervalMs > 0 && age >= idleOffsetIntervalMs && this.#moved(checkpoint);
    if (stale || this.uncommittedBytes > 0 || this.#parts.isNews(checkpoint)) this.#start(checkpoint);
  }

  async commit(checkpoint: Checkpoint): Promise<void> {
    await this.format.pending;
    await this.#underWay;
    if (this.uncommittedBytes > 0 || this.#moved(checkpoint) || this.#parts.isNews(checkpoint)) this.#start(checkpoint);
  }

  /** Waits for the commit that is under way. */
  async settled(): Promise<void> {
    await this.#underWay;
  }

  close(): void {
    clearInterval(this.#ticker);
  }

  /** Where Kafka sets the pace, waiting out a long interval would leave too little time for what comes next. */
  get #isFull(): boolean {
    const { throughput } = this.#parts;
    return throughput.limited && this.uncommittedBytes >= throughput.transactionBytes / 2;
  }

  #moved({ position }: Checkpoint): boolean {
    return position.pos !== this.#committed?.position.pos || position.file !== this.#committed.position.file;
  }

  #start(checkpoint: Checkpoint): void {
    this.#committedAt = performance.now();
    this.#committed = checkpoint;
    this.#underWay = this.#parts.store(checkpoint).then(() => {
      this.#underWay = undefined;
      if (this.#deferred) this.#parts.wake();
    });
    this.#underWay.catch((error: unknown) => this.#parts.fail(error));
  }
}
