import type { WarningCode } from '../warning-codes.ts';
import { binlogStatusRow } from './binlog-status.ts';
import type { Connection } from './connection.ts';
import { type CheckScope, type Finding, nameList, unlessDenied } from './finding.ts';
import type { Variables } from './server-info.ts';
import { listDatabases } from './table-definitions.ts';

const DAY_SECONDS = 86_400;
const WEEK_DAYS = 7;
const HOSTED = 'On a hosted server, set it in the parameter group.';

export const BINLOG_VARIABLES = [
  'log_bin',
  'binlog_format',
  'binlog_row_image',
  'binlog_order_commits',
  'binlog_expire_logs_seconds',
  'binlog_expire_logs_auto_purge',
  'expire_logs_days',
  'log_slave_updates',
  'log_replica_updates',
  'basedir',
];

function problem(message: string, remedy: string): Finding {
  return { severity: 'error', subject: 'binlog', message, remedy };
}

function warning(code: WarningCode, message: string, remedy: string): Finding {
  return { severity: 'warning', code, subject: 'binlog', message, remedy };
}

function setGlobal(connection: Connection, assignment: string): string {
  const { flavor, version } = connection.server;
  return flavor === 'mysql' && version >= 80000
    ? `Run: SET PERSIST ${assignment}; ${HOSTED}`
    : `Run: SET GLOBAL ${assignment}; and put the same in the server's option file. ${HOSTED}`;
}

export function checkBinlogSettings(connection: Connection, variables: Variables): Finding[] {
  if (variables.get('log_bin') !== 'ON') {
    const remedy =
      "Set log_bin=mysql-bin, binlog_format=ROW and a server_id in the server's option file, and restart it. " +
      'On a hosted server, turn on automated backups or binary logging.';
    return [problem('The binlog is off (log_bin=OFF).', remedy)];
  }
  const findings: Finding[] = [];
  for (const [name, needed] of Object.entries({ binlog_format: 'ROW', binlog_row_image: 'FULL' })) {
    const value = variables.get(name) ?? needed;
    if (value.startsWith(needed)) continue;
    const remedy = `${setGlobal(connection, `${name} = '${needed}'`)} Then have the applications reconnect.`;
    findings.push(problem(`${name} is ${value}; only with ${needed} does the binlog hold whole rows.`, remedy));
  }
  if (variables.get('binlog_order_commits') === 'OFF' && !connection.server.gtids) {
    const message = 'binlog_order_commits is OFF and there are no GTIDs, so a snapshot could miss a committed row.';
    findings.push(problem(message, `${setGlobal(connection, 'binlog_order_commits = ON')} Or turn GTIDs on.`));
  }
  if (connection.server.serverId === 0) {
    const message = 'server_id is 0, so the server sends its binlog to nobody.';
    findings.push(problem(message, setGlobal(connection, 'server_id = 1')));
  }
  return findings;
}

export async function checkRetention(connection: Connection, variables: Variables): Promise<Finding[]> {
  const risk = 'A connector that is down for longer needs a new snapshot.';
  if (variables.get('basedir')?.startsWith('/rdsdbbin/')) {
    // Amazon RDS ignores the server's variables, and by default removes a file as soon as it can.
    const rows = await connection
      .query("SELECT value FROM mysql.rds_configuration WHERE name = 'binlog retention hours'")
      .catch(() => undefined);
    const hours = Number(rows?.[0]?.value ?? 0);
    if (rows === undefined || hours >= 24) return [];
    const remedy = `Run: CALL mysql.rds_set_configuration('binlog retention hours', ${WEEK_DAYS * 24});`;
    return [warning('short-binlog-retention', `Binlog files are kept for ${hours} hours. ${risk}`, remedy)];
  }
  const seconds =
    Number(variables.get('binlog_expire_logs_seconds') ?? 0) ||
    Number(variables.get('expire_logs_days') ?? 0) * DAY_SECONDS;
  if (seconds === 0 || seconds >= DAY_SECONDS || variables.get('binlog_expire_logs_auto_purge') === 'OFF') return [];
  const assignment = variables.has('binlog_expire_logs_seconds')
    ? `binlog_expire_logs_seconds = ${WEEK_DAYS * DAY_SECONDS}`
    : `expire_logs_days = ${WEEK_DAYS}`;
  return [
    warning(
      'short-binlog-retention',
      `Binlog files are kept for ${seconds} seconds. ${risk}`,
      setGlobal(connection, assignment),
    ),
  ];
}

export async function checkFilters(connection: Connection, scope: CheckScope): Promise<Finding[]> {
  const status = await unlessDenied(binlogStatusRow(connection));
  const only = String(status?.Binlog_Do_DB ?? '');
  const ignored = String(status?.Binlog_Ignore_DB ?? '');
  if (only === '' && ignored === '') return [];
  // Where there is a list of databases to log, the server does not look at the other.
  const isLogged = (name: string): boolean =>
    only === '' ? !ignored.split(',').includes(name) : only.split(',').includes(name);
  const hidden = (await listDatabases(connection))
    .map(({ name }) => name)
    .filter((name) => scope.capturesDatabase(name) && !isLogged(name));
  const filter = only === '' ? `binlog-ignore-db=${ignored}` : `binlog-do-db=${only}`;
  if (hidden.length === 0) return [hiddenDdl(filter)];
  const change = only === '' ? `Remove binlog-ignore-db=${hidden[0]} from` : `Add binlog-do-db=${hidden[0]} to`;
  return [
    problem(
      `The server logs no changes to ${nameList(hidden)} (${filter}).`,
      `${change} the server's option file and restart it, or leave the database out of database.include.list.`,
    ),
  ];
}

/** Rows are filtered by their table's database, but statements by the session's default one, whatever they name. */
function hiddenDdl(filter: string): Finding {
  return warning(
    'binlog-filter-hides-ddl',
    `The server filters its binlog (${filter}). It leaves out an ALTER, RENAME or TRUNCATE of a captured table ` +
      "if the session's default database is one that it does not log, and later values may then be published under the wrong columns.",
    "Remove binlog-do-db and binlog-ignore-db from the server's option file and restart it. " +
      "Until then, run USE with the table's own database before any DDL.",
  );
}

export async function checkReplica(connection: Connection, variables: Variables): Promise<Finding[]> {
  const name = variables.has('log_replica_updates') ? 'log_replica_updates' : 'log_slave_updates';
  if (variables.get(name) === 'ON') return [];
  const { flavor, version } = connection.server;
  const mysqlStatement = version >= 80022 ? 'SHOW REPLICA STATUS' : 'SHOW SLAVE STATUS';
  const sources = await unlessDenied(connection.query(flavor === 'mysql' ? mysqlStatement : 'SHOW ALL SLAVES STATUS'));
  const remedy = `Set ${name}=ON in the server's option file and restart it, or connect to the primary. ${HOSTED}`;
  const consequence = `${name} is OFF, so the changes that it replicates are not in its binlog.`;
  if (sources !== undefined) {
    if (sources.length === 0) return [];
    // A promoted replica often keeps its old source, stopped.
    const running = sources.some((source) => (source.Replica_SQL_Running ?? source.Slave_SQL_Running) === 'Yes');
    const message = `The server is set up as a replica, and ${consequence}`;
    return [running ? problem(message, remedy) : warning('replica-updates-not-logged', message, remedy)];
  }
  // From 10.5 on, MariaDB shows its sources only with a further grant, but anyone may see these.
  const [applier] = await connection.query("SHOW GLOBAL STATUS LIKE 'Slaves_running'");
  if (Number(applier?.Value ?? 0) > 0) return [problem(`The server is a replica, and ${consequence}`, remedy)];
  const replicated = (await connection.variables(['gtid_slave_pos'])).get('gtid_slave_pos') ?? '';
  return replicated === ''
    ? []
    : [warning('replica-updates-not-logged', `The server has been a replica, and ${consequence}`, remedy)];
}

/** Only replicas register with the server. A clash with another reader shows when one of the two is evicted. */
export async function checkServerId(connection: Connection, serverId: number | undefined): Promise<Finding[]> {
  if (serverId === undefined) return [];
  const { flavor, version } = connection.server;
  const statement = flavor === 'mysql' && version >= 80022 ? 'SHOW REPLICAS' : 'SHOW SLAVE HOSTS';
  const replicas = (await unlessDenied(connection.query(statement))) ?? [];
  const own = serverId === connection.server.serverId;
  if (!own && !replicas.some((replica) => Number(replica.Server_id ?? replica.Server_Id) === serverId)) return [];
  return [
    {
      // The server sends its binlog to a reader with its own id, but a failover would make the two meet.
      ...(own ? { severity: 'warning', code: 'server-id-in-use' } : { severity: 'error' }),
      subject: 'server-id',
      message: `Server id ${serverId} is in use by ${own ? 'the server itself' : 'one of its replicas'}.`,
      remedy: 'Set database.server.id to a number that no server, replica or other connector has.',
    },
  ];
}
