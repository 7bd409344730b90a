import { TailraceError } from '../errors.ts';

/** The name of the error of a writer whose transactional id has been given a newer epoch. */
export const FENCED = 'ProducerFencedError';

export const isFenced = (error: unknown): boolean => error instanceof TailraceError && error.name === FENCED;

/** Nothing was appended, and the writer stays usable. */
export class RecordTooLargeError extends TailraceError {
  readonly topic: string;
  readonly size: number;
  readonly limit: number;

  constructor(topic: string, size: number, limit: number, setting: string) {
    super('RecordTooLargeError', `a record of ${size} bytes does not fit topic "${topic}": ${setting} is ${limit}.`, {
      remedy: "Raise the topic's max.message.bytes and the producer's max.request.size, or make the record smaller.",
    });
    this.topic = topic;
    this.size = size;
    this.limit = limit;
  }
}

export function closedError(): TailraceError {
  return new TailraceError('KafkaClosedError', 'the Kafka client was closed.', { recovery: 'retry' });
}

export function topicMissingError(topic: string): TailraceError {
  return new TailraceError('TopicMissingError', `topic "${topic}" does not exist.`, {
    remedy: 'Create it, or let it be created with topic.creation.default.partitions and .replication.factor.',
  });
}
