import type { Capture } from '../capture/capture.ts';
import { commitWritten } from '../capture/output.ts';
import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import type { FormatContext } from '../format/settings.ts';
import type { KafkaCluster } from '../kafka/cluster.ts';
import type { RecordWriter } from '../kafka/record-writer.ts';
import type { Warnings } from '../warnings.ts';
import type { Committer } from './committer.ts';
import type { Orders } from './signals/orders.ts';
import type { TaskHost } from './task.ts';
import type { Verdicts } from './verify/verdicts.ts';

/** What commands and verifications borrow from one attempt of a task. It ends with that attempt. */
export interface RunningTask {
  readonly config: ConnectorConfig;
  readonly kafka: KafkaCluster;
  readonly capture: Capture;
  readonly committer: Committer;
  readonly orders: Orders;
  readonly warnings: Warnings;
  readonly verdicts: Verdicts;
  readonly sink: Pick<RecordWriter, 'open' | 'producerId'>;
  readonly formatContext: FormatContext;
  /** See `StateStore.earlierPrefixes`. */
  readonly earlierPrefixes: readonly string[];
  readonly otherWriters: TaskHost['otherWriters'];
  readonly onEvent: TaskHost['onEvent'];
}

/** Runs between source transactions. Afterwards the topics hold exactly what the stream has passed. */
export async function commitNow({ capture, committer }: RunningTask): Promise<void> {
  await commitWritten(committer, () => capture.checkpoint());
  await committer.settled();
}
