import type { TopicMark } from './topic-marks.ts';

/** A record whose parts lie in a buffer that the caller reuses. A start of -1 stands for null. */
export interface RecordBytes {
  bytes: Buffer;
  keyStart: number;
  keyEnd: number;
  valueStart: number;
  valueEnd: number;
  /** In wire form, count included, as `encodeHeaders` gives them. */
  headers: Buffer | undefined;
  /** Left out, the key chooses it as in the Java client. */
  partition: number | undefined;
  /** Left out, it is the time of writing. */
  timestamp: number | undefined;
}

export interface TopicWriter {
  /** Copies the record into its partition's batch. Throws `RecordTooLargeError` when the topic cannot take it. */
  append(record: RecordBytes): void;
  /** Where a record with this key goes. Absent for a sink without partitions. */
  partitionOf?(key: string): number;
}

export interface RecordSink {
  /** It has failed or was closed, and opens nothing more. */
  readonly closed?: boolean | undefined;
  /** Creates the topic if need be and learns its partitions. The answer is kept. `table` is the one that asks. */
  open(topic: string, table?: string): Promise<TopicWriter>;
}

/** One task's producer. After any doubtful send or commit it stays failed, and its owner must open a new one. */
export interface RecordWriter extends RecordSink {
  /**
   * With a transactional id, the broker that gave the epoch. As the coordinator, it knows of every change of leader up
   * to the id's last commit. Pass it to a read to be sure of seeing that commit.
   */
  readonly witness: number | undefined;
  /** As its records carry it: see `KafkaRecord.producerId`. */
  readonly producerId: number;
  /** Bytes appended since the last call of `commit()`. */
  readonly uncommittedBytes: number;
  /** Bytes of batches that are not yet acknowledged. */
  readonly queuedBytes: number;
  /** The queue is full: await `drain()` before appending more. */
  readonly congested: boolean;
  drain(): Promise<void>;
  /** About this many more bytes will be appended before the next commit. If they cannot arrive in time, it fails early. */
  expect(bytes: number): void;
  /** It fails with a `TopicDeletedError` when one of these topics is deleted, as it does for those that it has written to. */
  watch(marks: readonly TopicMark[]): void;
  /** It is called from within `append`, for each partition's first record of a transaction. */
  onTopicEntered: ((mark: TopicMark) => void) | undefined;
  /**
   * Commits all that was appended before this call, together with what `appendState` appends; it is called at once.
   * Records appended afterwards belong to the next transaction and wait for this one, so the caller need not.
   * Without transactions, the state is sent only after the records before it are acknowledged.
   */
  commit(appendState: () => void): Promise<void>;
  /** Rejects when the writer fails; never resolves. */
  readonly failed: Promise<never>;
  /** Drops what is uncommitted, and aborts the open transaction if its state is not in doubt. */
  close(): Promise<void>;
}
