import type { CaptureSettings } from '../capture/settings.ts';
import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { TailraceError } from '../errors.ts';
import { checkServer, type Finding } from '../mysql/check-server.ts';
import { ConnectionPool } from '../mysql/connection-pool.ts';

/** What the live server has to say about a config. A server that cannot be reached is a finding too. */
export async function checkConnector(config: ConnectorConfig): Promise<Finding[]> {
  const pool = new ConnectionPool({ ...config.connection, connectRetries: 0 });
  try {
    return await findingsOf(pool, config.capture, config.serverIdGiven ? config.capture.serverId : undefined);
  } catch (error) {
    if (!(error instanceof TailraceError)) throw error;
    return [
      {
        severity: 'error',
        subject: 'connection',
        message: error.message,
        remedy: error.remedy ?? 'Check the address, and try again.',
      },
    ];
  } finally {
    await pool.close();
  }
}

/** Throws if the server cannot be captured, and gives the warnings. */
export async function requireUsableServer(pool: ConnectionPool, settings: CaptureSettings): Promise<Finding[]> {
  // The server id is left out: the server may not yet have noticed that this task's last connection is gone.
  const findings = await findingsOf(pool, settings, undefined);
  const errors = findings.filter(({ severity }) => severity === 'error');
  if (errors.length === 0) return findings;
  throw new TailraceError('ServerSetupError', errors.map(({ message }) => message).join(' '), {
    remedy: errors.map(({ remedy }) => remedy).join('\n'),
  });
}

function findingsOf(pool: ConnectionPool, settings: CaptureSettings, serverId: number | undefined): Promise<Finding[]> {
  return checkServer(pool, {
    serverId,
    capturesDatabase: (database) => settings.capturesDatabase(database),
    capturesTable: (table) => settings.captures(table),
  });
}
