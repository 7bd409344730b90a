import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { ConnectionPool } from '../mysql/connection-pool.ts';

/** Connects for one question. Somebody is waiting for the answer, so a failure is not retried. */
export async function visit<Answer>(
  { connection }: ConnectorConfig,
  ask: (pool: ConnectionPool) => Promise<Answer>,
): Promise<Answer> {
  const pool = new ConnectionPool({ ...connection, connectRetries: 0 });
  try {
    return await ask(pool);
  } finally {
    await pool.close();
  }
}
