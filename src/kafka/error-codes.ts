import { TailraceError } from '../errors.ts';
import { FENCED } from './kafka-errors.ts';

export const Code = {
  NONE: 0,
  OFFSET_OUT_OF_RANGE: 1,
  CORRUPT_MESSAGE: 2,
  UNKNOWN_TOPIC_OR_PARTITION: 3,
  LEADER_NOT_AVAILABLE: 5,
  NOT_LEADER_OR_FOLLOWER: 6,
  REQUEST_TIMED_OUT: 7,
  BROKER_NOT_AVAILABLE: 8,
  REPLICA_NOT_AVAILABLE: 9,
  MESSAGE_TOO_LARGE: 10,
  NETWORK_EXCEPTION: 13,
  COORDINATOR_LOAD_IN_PROGRESS: 14,
  COORDINATOR_NOT_AVAILABLE: 15,
  NOT_COORDINATOR: 16,
  INVALID_TOPIC: 17,
  RECORD_LIST_TOO_LARGE: 18,
  NOT_ENOUGH_REPLICAS: 19,
  NOT_ENOUGH_REPLICAS_AFTER_APPEND: 20,
  ILLEGAL_GENERATION: 22,
  INCONSISTENT_GROUP_PROTOCOL: 23,
  INVALID_GROUP_ID: 24,
  UNKNOWN_MEMBER_ID: 25,
  INVALID_SESSION_TIMEOUT: 26,
  REBALANCE_IN_PROGRESS: 27,
  TOPIC_AUTHORIZATION_FAILED: 29,
  GROUP_AUTHORIZATION_FAILED: 30,
  CLUSTER_AUTHORIZATION_FAILED: 31,
  INVALID_TIMESTAMP: 32,
  TOPIC_ALREADY_EXISTS: 36,
  INVALID_PARTITIONS: 37,
  INVALID_REPLICATION_FACTOR: 38,
  INVALID_CONFIG: 40,
  NOT_CONTROLLER: 41,
  INVALID_REQUEST: 42,
  POLICY_VIOLATION: 44,
  OUT_OF_ORDER_SEQUENCE_NUMBER: 45,
  DUPLICATE_SEQUENCE_NUMBER: 46,
  INVALID_PRODUCER_EPOCH: 47,
  INVALID_TXN_STATE: 48,
  INVALID_PRODUCER_ID_MAPPING: 49,
  INVALID_TRANSACTION_TIMEOUT: 50,
  CONCURRENT_TRANSACTIONS: 51,
  TRANSACTIONAL_ID_AUTHORIZATION_FAILED: 53,
  OPERATION_NOT_ATTEMPTED: 55,
  KAFKA_STORAGE_ERROR: 56,
  UNKNOWN_PRODUCER_ID: 59,
  FENCED_LEADER_EPOCH: 74,
  UNKNOWN_LEADER_EPOCH: 75,
  OFFSET_NOT_AVAILABLE: 78,
  MEMBER_ID_REQUIRED: 79,
  GROUP_MAX_SIZE_REACHED: 81,
  FENCED_INSTANCE_ID: 82,
  INVALID_RECORD: 87,
  THROTTLING_QUOTA_EXCEEDED: 89,
  PRODUCER_FENCED: 90,
} as const;

/** The very same request may be sent again, perhaps to another broker. */
const TRANSIENT: ReadonlySet<number> = new Set([
  Code.UNKNOWN_TOPIC_OR_PARTITION,
  Code.LEADER_NOT_AVAILABLE,
  Code.NOT_LEADER_OR_FOLLOWER,
  Code.REQUEST_TIMED_OUT,
  Code.BROKER_NOT_AVAILABLE,
  Code.REPLICA_NOT_AVAILABLE,
  Code.NETWORK_EXCEPTION,
  Code.COORDINATOR_LOAD_IN_PROGRESS,
  Code.COORDINATOR_NOT_AVAILABLE,
  Code.NOT_COORDINATOR,
  Code.NOT_ENOUGH_REPLICAS,
  Code.NOT_ENOUGH_REPLICAS_AFTER_APPEND,
  Code.NOT_CONTROLLER,
  Code.CONCURRENT_TRANSACTIONS,
  Code.KAFKA_STORAGE_ERROR,
  Code.FENCED_LEADER_EPOCH,
  Code.UNKNOWN_LEADER_EPOCH,
  Code.OFFSET_NOT_AVAILABLE,
  Code.THROTTLING_QUOTA_EXCEEDED,
]);

const TOO_LARGE = "Raise the topic's max.message.bytes and segment.bytes, or lower the producer's max.request.size.";
const TOPIC_SETTINGS = 'Correct the settings that the topic is created with, or create it yourself.';

/** The codes that wait for a person. Any other, known or not, is worth a fresh start. */
const REMEDIES: ReadonlyMap<number, string> = new Map([
  [Code.OFFSET_OUT_OF_RANGE, "Records were deleted while they were being read. Check the topic's retention."],
  [Code.MESSAGE_TOO_LARGE, TOO_LARGE],
  [Code.RECORD_LIST_TOO_LARGE, TOO_LARGE],
  [Code.INVALID_TOPIC, "Use a name of at most 249 letters, digits, '.', '_' and '-' that collides with no other."],
  [Code.INCONSISTENT_GROUP_PROTOCOL, 'Stop the other kind of client that uses this group, or choose another group.id.'],
  [Code.INVALID_GROUP_ID, 'Set a group.id that is not empty.'],
  [Code.INVALID_SESSION_TIMEOUT, "Keep session.timeout.ms within the broker's group.min and .max.session.timeout.ms."],
  [Code.TOPIC_AUTHORIZATION_FAILED, 'Grant this Kafka user Create, Describe, DescribeConfigs, Read and Write on it.'],
  [Code.GROUP_AUTHORIZATION_FAILED, 'Grant this Kafka user Read and Describe on the group.'],
  [Code.CLUSTER_AUTHORIZATION_FAILED, 'Grant this Kafka user Write on its topics, or IdempotentWrite on the cluster.'],
  [Code.TRANSACTIONAL_ID_AUTHORIZATION_FAILED, 'Grant this Kafka user Write and Describe on the transactional id.'],
  [Code.INVALID_TIMESTAMP, "Widen the topic's message.timestamp limits, or correct the record's timestamp."],
  [Code.INVALID_PARTITIONS, TOPIC_SETTINGS],
  [Code.INVALID_REPLICATION_FACTOR, 'Lower the replication factor, or start more brokers.'],
  [Code.INVALID_CONFIG, TOPIC_SETTINGS],
  [Code.POLICY_VIOLATION, TOPIC_SETTINGS],
  [Code.INVALID_REQUEST, "The broker's log has the reason."],
  [Code.INVALID_TRANSACTION_TIMEOUT, "Lower transaction.timeout.ms to the broker's transaction.max.timeout.ms."],
  [Code.GROUP_MAX_SIZE_REACHED, "Raise the broker's group.max.size, or run fewer workers."],
  [Code.FENCED_INSTANCE_ID, 'Another process joined under the same identity. Give each worker its own address.'],
  [Code.INVALID_RECORD, 'A compacted topic takes no record without a key: give the table a key, or do not compact.'],
]);

const NAMES = new Map<number, string>(Object.entries(Code).map(([name, code]) => [code, name]));

function errorName(code: number): string {
  if (code === Code.INVALID_PRODUCER_EPOCH || code === Code.PRODUCER_FENCED) return FENCED;
  return NAMES.get(code)?.endsWith('AUTHORIZATION_FAILED') ? 'KafkaAuthorizationError' : 'KafkaError';
}

/** A broker's refusal. `action` completes "Kafka refused to". */
export class BrokerError extends TailraceError {
  readonly code: number;

  constructor(code: number, action: string, detail?: string | null) {
    const name = errorName(code);
    const reason = name === FENCED ? 'a newer producer has its id, or its transaction timed out' : detail;
    const remedy = REMEDIES.get(code);
    super(name, `Kafka refused to ${action}: ${NAMES.get(code) ?? `error ${code}`}${reason ? ` (${reason})` : ''}.`, {
      remedy,
      recovery: remedy === undefined ? 'retry' : 'fail',
    });
    this.code = code;
  }
}

/** No answer came. A request that was sent may or may not have taken effect, and may still do so. */
export class ConnectionError extends TailraceError {
  constructor(address: string, reason: string) {
    super('KafkaConnectionError', `no answer from the Kafka broker at ${address}: ${reason}.`, {
      recovery: 'retry',
      remedy: 'Check that it runs, and that bootstrap.servers and security.protocol match its listener.',
    });
  }
}

export function check(code: number, action: string, detail?: string | null): void {
  if (code !== Code.NONE) throw new BrokerError(code, action, detail);
}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof BrokerError && codes.includes(error.code);
}

export function isTransient(error: unknown): boolean {
  return error instanceof ConnectionError || (error instanceof BrokerError && TRANSIENT.has(error.code));
}
