import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import type { WorkerConfig } from '../config/worker/worker-config.ts';
import type { KafkaCluster } from '../kafka/cluster.ts';

/** A connector, and the cluster that keeps its state. */
export interface TaskSubject {
  readonly name: string;
  readonly config: ConnectorConfig;
  readonly worker: WorkerConfig;
  readonly kafka: KafkaCluster;
  /** The connector's Kafka user may not write the worker's offsets topic, so its offsets go to its own topic alone. */
  readonly ownOffsetsOnly?: boolean;
  /** Set once the task's producer is fenced: see `RecordWriter.witness`. */
  readonly witness?: number | undefined;
}

/** Connect's id for the connector's one task, so that we fence a Java worker's producer too. */
export function transactionalIdOf({ name, worker }: TaskSubject): string | undefined {
  return worker.exactlyOnce ? `${worker.groupId}-${name}-0` : undefined;
}
