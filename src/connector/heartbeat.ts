import { setTimeout as delay } from 'node:timers/promises';
import type { Sequencer } from '../capture/sequencer.ts';
import type { TaskSettings } from '../config/task-settings.ts';
import type { RecordFormat } from '../format/record-format.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';

/** Writes Debezium's heartbeat records, and runs the user's action query, until the capture ends. */
export async function beat(
  settings: TaskSettings,
  sequencer: Sequencer,
  format: RecordFormat,
  pool: ConnectionPool,
): Promise<void> {
  const { heartbeatIntervalMs, heartbeatActionQuery } = settings;
  while (heartbeatIntervalMs > 0) {
    await sequencer.between(() => format.heartbeat());
    if (heartbeatActionQuery !== undefined) await pool.use((connection) => connection.query(heartbeatActionQuery));
    await delay(heartbeatIntervalMs, undefined, { signal: sequencer.signal });
  }
}
