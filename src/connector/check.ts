import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { TailraceError } from '../errors.ts';
import { checkServer, type Finding } from '../mysql/check-server.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';
import { listTableNames } from '../mysql/table-definitions.ts';
import { qualifiedName } from '../schema/table.ts';
import { checkTimeZone } from './format-context.ts';
import { visit } from './visit.ts';

/** What the live server has to say about a config. A server that cannot be reached is a finding too. */
export async function checkConnector(config: ConnectorConfig): Promise<Finding[]> {
  try {
    return await visit(config, (pool) => findingsOf(pool, config, 'apart'));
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
  }
}

/** Throws if the server cannot be captured, and gives the warnings. */
export async function requireUsableServer(pool: ConnectionPool, config: ConnectorConfig): Promise<Finding[]> {
  const findings = await findingsOf(pool, config, 'starting');
  const errors = findings.filter(({ severity }) => severity === 'error');
  if (errors.length === 0) return findings;
  throw new TailraceError('ServerSetupError', errors.map(({ message }) => message).join(' '), {
    remedy: errors.map(({ remedy }) => remedy).join('\n'),
  });
}

/** The findings while a task captures. Throws if the check was cut short. */
export async function recheckServer(pool: ConnectionPool, config: ConnectorConfig): Promise<Finding[]> {
  const findings = await findingsOf(pool, config, 'streaming');
  const failure = findings.find(({ severity, subject }) => severity === 'error' && subject === 'connection');
  if (failure === undefined) return findings;
  throw new TailraceError('ServerSetupError', failure.message, { remedy: failure.remedy });
}

/** `task` is what the connector's task is doing, or `apart` for a check outside any task. */
async function findingsOf(
  pool: ConnectionPool,
  config: ConnectorConfig,
  task: 'apart' | 'starting' | 'streaming',
): Promise<Finding[]> {
  const settings = config.capture;
  const found = await checkServer(pool, {
    serverId: config.serverIdGiven ? settings.serverId : undefined,
    streaming: task === 'streaming',
    capturesDatabase: (database) => settings.capturesDatabase(database),
    capturesTable: (table) => settings.captures(table),
    unmatchedPatterns: (tables) => settings.unmatchedPatterns(tables),
    chunkColumn: (table) => settings.snapshot.chunkColumn(table),
  });
  // A reader with the task's server id may be the task itself, or its last connection, which the server still lists.
  const findings = found.filter(
    ({ severity, subject }) => task === 'apart' || severity !== 'error' || subject !== 'server-id',
  );
  if (findings.some(({ severity }) => severity === 'error')) return findings;
  return [...findings, ...(await checkTimeZone(pool, config)), ...(await checkSignalTable(pool, config))];
}

async function checkSignalTable(pool: ConnectionPool, { task }: ConnectorConfig): Promise<Finding[]> {
  const wanted = task.signalTable?.toLowerCase();
  if (wanted === undefined) return [];
  const tables = await pool.use((it) =>
    listTableNames(it, (database) => wanted.startsWith(`${database.toLowerCase()}.`)),
  );
  if (tables.some((table) => qualifiedName(table).toLowerCase() === wanted)) return [];
  return [
    {
      severity: 'warning',
      code: 'signal-table-missing',
      subject: 'tables',
      message: `The signal table ${task.signalTable} does not exist, or the user may not read it.`,
      remedy: `Run: CREATE TABLE ${task.signalTable} (id VARCHAR(42) PRIMARY KEY, type VARCHAR(32) NOT NULL, data VARCHAR(2048));`,
    },
  ];
}
