import type { CaptureState } from '../capture/state.ts';
import { BrokerError } from '../kafka/broker-error.ts';
import { isFenced, TopicDeletedError } from '../kafka/kafka-errors.ts';
import type { TopicMark } from '../kafka/topic-marks.ts';
import { Throughput } from '../kafka/write/throughput.ts';
import type { SourceOffset } from './storage/source-offset.ts';
import type { StoredTopic } from './storage/state-records.ts';
import type { StoredVerdict } from './verify/report.ts';

export interface Commit {
  readonly offset: SourceOffset;
  readonly state: CaptureState;
  readonly topics: ReadonlyMap<string, StoredTopic>;
  readonly verdicts: ReadonlyMap<string, StoredVerdict>;
}

/** A refusal leaves no doubt, unless it shows that another producer has had its turn. */
function mayHideCommit(error: unknown): boolean {
  return isFenced(error) || !(error instanceof TopicDeletedError || error instanceof BrokerError);
}

/** What a task's attempts hand on to the next about Kafka, beside what they store there. */
export class KafkaMemory {
  readonly throughput: Throughput;
  /** Of the topics that the task has written, other than its tables'. */
  readonly marks = new Map<string, TopicMark>();
  #deletedTopics = new Set<string>();
  #lastCommit: Commit | undefined;

  constructor(transactionTimeoutMs: number | undefined) {
    this.throughput = new Throughput(transactionTimeoutMs);
  }

  /** Those that a producer has found deleted, until a later producer has committed, and so has dealt with that. */
  get deletedTopics(): ReadonlySet<string> {
    return this.#deletedTopics;
  }

  /** Undefined while it is in doubt which commit was the last. */
  get lastCommit(): Commit | undefined {
    return this.#lastCommit;
  }

  noteFailure(error: unknown): void {
    if (error instanceof TopicDeletedError) this.#deletedTopics = new Set([...this.#deletedTopics, ...error.topics]);
  }

  /** Follows a commit that has just been asked for. */
  async follow(commit: Promise<Commit>): Promise<void> {
    const dealtWith = this.#deletedTopics;
    try {
      this.#lastCommit = await commit;
      if (dealtWith === this.#deletedTopics && dealtWith.size > 0) this.#deletedTopics = new Set();
    } catch (error) {
      if (mayHideCommit(error)) this.#lastCommit = undefined;
      throw error;
    }
  }
}
