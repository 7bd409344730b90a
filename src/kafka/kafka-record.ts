export interface RecordHeader {
  readonly key: string;
  readonly value: Buffer | null;
}

/** A committed record. Its buffers are views of a whole fetch: copy those that are kept for long. */
export interface KafkaRecord {
  readonly partition: number;
  readonly offset: number;
  readonly timestamp: number;
  /** -1 if the producer was not idempotent. A transactional id keeps its producer id from one start to the next. */
  readonly producerId: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly headers: readonly RecordHeader[];
}

/** From `start` up to, and without, `end`. */
export interface PartitionRange {
  readonly partition: number;
  readonly start: number;
  readonly end: number;
}
