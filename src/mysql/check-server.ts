import { TailraceError } from '../errors.ts';
import { scanBinlog } from './binlog/binlog-reader.ts';
import { FIRST_EVENT_POS } from './binlog/position.ts';
import { currentPosition } from './binlog-status.ts';
import { BINLOG_VARIABLES, checkBinlogSettings, checkFilters, checkServerId } from './check-binlog.ts';
import { checkTables } from './check-tables.ts';
import type { Connection } from './connection.ts';
import type { ConnectionPool } from './connection-pool.ts';
import { type CheckScope, type Finding, unlessDenied } from './finding.ts';
import { checkReplica, REPLICA_VARIABLES } from './replication/check-replica.ts';
import { type ReplicationRole, readRole } from './replication/sources.ts';
import { checkRetention, RETENTION_VARIABLES, type Retention, readRetention } from './retention.ts';
import { quoteAccount } from './sql-text.ts';

export type { CheckScope, Finding } from './finding.ts';

/**
 * What stands in the way of capture. It needs no privilege beyond those that it checks for, and tries them instead of
 * reading grants, so roles count. A failure that may pass, such as a server that is down, is thrown.
 */
export async function checkServer(pool: ConnectionPool, scope: CheckScope): Promise<Finding[]> {
  const findings: Finding[] = [];
  try {
    await pool.use(async (connection) => {
      const { findings: found, sendsBinlog } = await checkSettings(connection, scope);
      findings.push(...found);
      if (sendsBinlog) findings.push(...(await checkReplicationGrants(connection, pool)));
      findings.push(...(await checkTables(connection, scope)));
    });
  } catch (error) {
    if (!(error instanceof TailraceError) || error.recovery === 'retry') throw error;
    findings.push({ severity: 'error', subject: 'connection', message: error.message, remedy: error.remedy ?? '' });
  }
  return findings;
}

export interface CheckedSettings {
  readonly findings: Finding[];
  readonly sendsBinlog: boolean;
  readonly retention: Retention | undefined;
  readonly role?: ReplicationRole;
}

/** The server's settings and its role. These are a few cheap statements, none of which waits for a table's lock. */
export async function checkSettings(connection: Connection, scope: CheckScope): Promise<CheckedSettings> {
  const variables = await connection.variables([...BINLOG_VARIABLES, ...REPLICA_VARIABLES, ...RETENTION_VARIABLES]);
  const findings = checkBinlogSettings(connection, variables);
  if (variables.get('log_bin') !== 'ON') return { findings, sendsBinlog: false, retention: undefined };
  const retention = await readRetention(connection, variables);
  const role = await readRole(connection, variables);
  findings.push(
    ...(await checkFilters(connection, scope)),
    ...(await checkReplica(connection, role.sources, variables, scope)),
    ...checkRetention(retention),
    ...(await checkServerId(connection, scope.serverId)),
  );
  return { findings, sendsBinlog: connection.server.serverId !== 0, retention, role };
}

/** A dump is tried only if there is a pool for it. */
export async function checkReplicationGrants(connection: Connection, pool?: ConnectionPool): Promise<Finding[]> {
  const position = await unlessDenied(currentPosition(connection));
  // With no name, the server starts at its oldest file.
  const from = { file: position?.file ?? '', pos: FIRST_EVENT_POS };
  const dumped =
    !pool || (await unlessDenied(scanBinlog(pool, { from, wants: () => false }, () => true).then(() => true)));
  const missing = [...(dumped ? [] : ['REPLICATION SLAVE']), ...(position ? [] : ['REPLICATION CLIENT'])];
  if (missing.length === 0) return [];
  const account = quoteAccount(connection.peer.account);
  return [
    {
      severity: 'error',
      subject: 'grants',
      message: `${account} lacks ${missing.join(' and ')}, and so cannot read the binlog.`,
      remedy: `Run: GRANT ${missing.join(', ')} ON *.* TO ${account}; If a role has that, make it a default role.`,
    },
  ];
}
