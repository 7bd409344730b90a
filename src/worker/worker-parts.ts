import type { WorkerConfig } from '../config/worker/worker-config.ts';
import type { KafkaCluster } from '../kafka/cluster.ts';
import type { Log } from '../log.ts';
import type { Changes } from './changes.ts';
import type { ConfigReader } from './config-reader.ts';
import type { ConfigStore } from './config-store.ts';
import type { Duplicates } from './duplicates.ts';
import type { Membership } from './membership.ts';
import type { StatusStore } from './status-store.ts';
import type { StorageWatch } from './storage-watch.ts';
import type { Timeline } from './timeline/timeline.ts';

/** What a worker knows of its cluster. Each consumer picks the parts that it uses. */
export interface WorkerParts {
  readonly config: WorkerConfig;
  readonly kafka: KafkaCluster;
  readonly configs: ConfigStore;
  readonly statuses: StatusStore;
  readonly storage: StorageWatch;
  readonly timeline: Timeline;
  readonly duplicates: Duplicates;
  readonly membership: Membership;
  readonly changes: Changes;
  readonly readConfig: ConfigReader;
  readonly log: Log;
}
