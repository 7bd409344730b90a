import type { KafkaSettings } from '../kafka/settings.ts';

/** Debezium's history topic, read once when its offset is taken over. */
export interface HistorySettings {
  readonly topic: string;
  /** Set if the topic is not on the worker's brokers. */
  readonly kafka: KafkaSettings | undefined;
}

export interface RetrySettings {
  /** Failures in a row before the task is FAILED; `Infinity` retries for ever. */
  readonly attempts: number;
  /** The delay doubles from the first to the longest. */
  readonly firstDelayMs: number;
  readonly longestDelayMs: number;
}

/** What a task does by itself about topics that may differ from their tables. */
export interface ReconcileSettings {
  readonly mode: 'report' | 'repair' | 'off';
  /** How often each table is verified; 0 is never. */
  readonly intervalMs: number;
}

/** How one task commits, retries and takes orders. */
export interface TaskSettings {
  readonly topicPrefix: string;
  /** The longest that a Kafka transaction stays open while the stream is behind. */
  readonly commitIntervalMs: number;
  /** A source transaction with more record bytes than this is split over several Kafka transactions. */
  readonly atomicTransactionBytes: number;
  /** How often the offset is stored while captured tables are quiet; 0 is never. */
  readonly idleOffsetIntervalMs: number;
  /** How often a record goes to the heartbeat topic, and the action query runs; 0 is never. */
  readonly heartbeatIntervalMs: number;
  readonly heartbeatActionQuery: string | undefined;
  readonly retry: RetrySettings;
  readonly reconcile: ReconcileSettings;
  /** The connector's own offsets topic. */
  readonly offsetsTopic: string | undefined;
  readonly history: HistorySettings | undefined;
  /** `db.table`, when the source channel is on. */
  readonly signalTable: string | undefined;
  /** Set when the Kafka channel is on. */
  readonly signalTopic: string | undefined;
  readonly notifyByLog: boolean;
  readonly notifyByTopic: boolean;
}
