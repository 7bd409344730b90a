import { setTimeout as delay } from 'node:timers/promises';
import type { Sequencer } from '../capture/sequencer.ts';
import type { TaskSettings } from '../config/task-settings.ts';
import type { RecordFormat } from '../format/record-format.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';
import type { Warnings } from '../warnings.ts';
import { HeartbeatQuery } from './heartbeat-query.ts';

/** Writes Debezium's heartbeat records, and runs the user's action query, until the capture ends. */
export async function beat(
  { heartbeatIntervalMs, heartbeatActionQuery }: TaskSettings,
  sequencer: Sequencer,
  format: RecordFormat,
  pool: ConnectionPool,
  warnings: Warnings,
): Promise<void> {
  const query =
    heartbeatActionQuery === undefined ? undefined : new HeartbeatQuery(heartbeatActionQuery, pool, warnings);
  while (heartbeatIntervalMs > 0) {
    await sequencer.between(() => format.heartbeat());
    void query?.run();
    await delay(heartbeatIntervalMs, undefined, { signal: sequencer.signal });
  }
}
