import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { TailraceError } from '../errors.ts';
import type { Pattern } from '../format/pattern.ts';
import type { ColumnSettings } from '../format/settings.ts';
import { type CheckScope, checkReplicationGrants, checkServer, type Finding } from '../mysql/check-server.ts';
import { checkTables } from '../mysql/check-tables.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';
import { listTableNames } from '../mysql/table-definitions.ts';
import { qualifiedName, type TableName } from '../schema/table.ts';
import { checkTimeZone } from './format-context.ts';
import { visit } from './visit.ts';

/** What the live server has to say about a config. A server that cannot be reached is a finding too. */
export async function checkConnector(config: ConnectorConfig): Promise<Finding[]> {
  try {
    return await visit(config, (pool) => findingsOf(pool, config));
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
  // A reader with the task's server id may be its last connection, which the server still lists.
  const findings = await findingsOf(
    pool,
    config,
    ({ severity, subject }) => severity !== 'error' || subject !== 'server-id',
  );
  const errors = findings.filter(({ severity }) => severity === 'error');
  if (errors.length === 0) return findings;
  // During a switchover, a name can lead for a moment to a replica that is not set up for capture.
  const mayPass = errors.some(isAboutSettings) && (await pool.use(async ({ server }) => server.readOnly));
  const message = errors.map(({ message }) => message).join(' ');
  throw new TailraceError(
    'ServerSetupError',
    mayPass ? `${message} The server is read-only, as during a switchover.` : message,
    {
      recovery: mayPass ? 'retry' : 'fail',
      remedy: errors.map(({ remedy }) => remedy).join('\n'),
    },
  );
}

/** Whether `checkSettings` is what finds it. */
export function isAboutSettings(finding: Finding): boolean {
  return finding.subject === 'binlog' || finding.subject === 'server-id' || finding.code === 'replication-filter';
}

/** The findings other than those, while a task captures. Its stream proves that it may read the binlog. */
export async function recheckTables(pool: ConnectionPool, config: ConnectorConfig): Promise<Finding[]> {
  try {
    const findings = await pool.use(async (connection) => [
      ...(await checkReplicationGrants(connection)),
      ...(await checkTables(connection, checkScope(config))),
    ]);
    return [...findings, ...(await checkOptions(pool, config))];
  } catch (error) {
    // The stream's session outlives a changed password or a locked account, but the next one will be refused.
    if (!(error instanceof TailraceError) || error.name !== 'MysqlLoginError') throw error;
    return [{ severity: 'error', subject: 'connection', message: error.message, remedy: error.remedy ?? '' }];
  }
}

export function checkScope({ capture: settings, format, serverIdGiven }: ConnectorConfig): CheckScope {
  return {
    serverId: serverIdGiven ? settings.serverId : undefined,
    capturesDatabase: (database) => settings.capturesDatabase(database),
    capturesTable: (table) => settings.captures(table),
    unmatchedPatterns: (tables) => [
      ...new Set([...settings.unmatchedPatterns(tables), ...settings.snapshot.unmatchedPatterns(tables)]),
    ],
    chunkColumn: (table) => settings.snapshot.chunkColumn(table),
    excludedBeside: (table, granted) => excludedBeside(table, granted, format.columns),
  };
}

/**
 * The server does not tell the names of denied columns, so the words of each excluding pattern are tried as names.
 * A list of the columns to include leaves out all others.
 */
function excludedBeside(table: TableName, granted: readonly string[], { include, exclude }: ColumnSettings): number {
  const known = new Set(granted.map((name) => name.toLowerCase()));
  const isNamedBy = (pattern: Pattern, word: string): boolean =>
    !known.has(word.toLowerCase()) && pattern.matches(`${qualifiedName(table)}.${word}`);
  const named = (patterns: readonly Pattern[]): string[] =>
    patterns.flatMap((pattern) =>
      (pattern.source.match(/[\p{L}\p{N}_$]+/gu) ?? []).filter((word) => isNamedBy(pattern, word)),
    );
  if (include === undefined) return new Set(named(exclude)).size;
  return named(include).length > 0 ? 0 : Number.POSITIVE_INFINITY;
}

async function findingsOf(
  pool: ConnectionPool,
  config: ConnectorConfig,
  keep = (_: Finding) => true,
): Promise<Finding[]> {
  const findings = (await checkServer(pool, checkScope(config))).filter(keep);
  if (findings.some(({ severity }) => severity === 'error')) return findings;
  return [...findings, ...(await checkOptions(pool, config))];
}

async function checkOptions(pool: ConnectionPool, config: ConnectorConfig): Promise<Finding[]> {
  return [...(await checkTimeZone(pool, config)), ...(await checkSignalTable(pool, config))];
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
