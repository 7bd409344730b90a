import type { Connection, SqlValue } from '../connection.ts';
import { unlessRefused } from '../driver-error.ts';
import type { Variables } from '../server-info.ts';

/** The options by which a replica leaves changes out, under their names in the option file. */
export const FILTER_OPTIONS = [
  'replicate_do_db',
  'replicate_ignore_db',
  'replicate_do_table',
  'replicate_ignore_table',
  'replicate_wild_do_table',
  'replicate_wild_ignore_table',
] as const;

export type ReplicationFilters = Readonly<Record<(typeof FILTER_OPTIONS)[number], readonly string[]>>;

/** One server that this one replicates from. */
export interface ReplicationSource {
  /** Empty for the default channel. */
  readonly channel: string;
  /** Whether it fetches the source's binlog, and whether it applies what it has fetched. */
  readonly receiving: boolean;
  readonly applying: boolean;
  /** The number of the error that stopped either. Its text may hold a row's values. */
  readonly errno: number;
  readonly filters: ReplicationFilters;
  /** Its `server_id`, and how far behind it this server says it is. Absent if the server does not say. */
  readonly serverId?: number | undefined;
  readonly secondsBehind?: number | undefined;
  /** The user may not see the server's sources, so this is what its status variables suggest. */
  readonly inferred: boolean;
}

export interface ReplicationRole {
  /** Empty on a primary. */
  readonly sources: readonly ReplicationSource[];
  readonly readOnly: boolean;
}

export const SOURCE_VARIABLES = [...FILTER_OPTIONS, 'gtid_slave_pos', 'gtid_binlog_pos', 'read_only'];

export async function readRole(connection: Connection, variables: Variables): Promise<ReplicationRole> {
  return { sources: await readSources(connection, variables), readOnly: variables.get('read_only') !== 'OFF' };
}

async function readSources(connection: Connection, variables: Variables): Promise<ReplicationSource[]> {
  const { flavor, version } = connection.server;
  const mysqlStatement = version >= 80022 ? 'SHOW REPLICA STATUS' : 'SHOW SLAVE STATUS';
  const rows = await unlessRefused(connection.query(flavor === 'mysql' ? mysqlStatement : 'SHOW ALL SLAVES STATUS'));
  if (rows !== undefined) return rows.map(sourceOf);
  return flavor === 'mariadb' ? inferSource(connection, variables) : [];
}

function sourceOf(row: Record<string, SqlValue>): ReplicationSource {
  const fields = new Map(Object.entries(row).map(([name, value]) => [name.toLowerCase(), String(value ?? '')]));
  const isRunning = (thread: string): boolean =>
    (fields.get(`replica_${thread}_running`) ?? fields.get(`slave_${thread}_running`)) === 'Yes';
  const behind = fields.get('seconds_behind_source') ?? fields.get('seconds_behind_master');
  return {
    channel: fields.get('channel_name') ?? fields.get('connection_name') ?? '',
    receiving: isRunning('io'),
    applying: isRunning('sql'),
    errno: Number(fields.get('last_sql_errno')) || Number(fields.get('last_io_errno')),
    filters: filtersIn(fields),
    serverId: Number(fields.get('source_server_id') ?? fields.get('master_server_id')) || undefined,
    secondsBehind: behind ? Number(behind) : undefined,
    inferred: false,
  };
}

function filtersIn(fields: Variables): ReplicationFilters {
  const lists = FILTER_OPTIONS.map((name) => [name, (fields.get(name) ?? '').split(',').filter(Boolean)]);
  return Object.fromEntries(lists) as ReplicationFilters;
}

/** From 10.5 on, MariaDB shows its sources only with a further grant, but anyone may see these. */
async function inferSource(connection: Connection, variables: Variables): Promise<ReplicationSource[]> {
  const status = await connection.status(['Slave_running', 'Slaves_running', 'Slave_heartbeat_period']);
  const applying = Number(status.get('slaves_running')) > 0;
  // The other two speak only of the connection without a name. Both signs of a source outlast RESET SLAVE ALL.
  const hasDefaultSource = Number(status.get('slave_heartbeat_period')) > 0;
  const hadSource = hasDefaultSource || (variables.get('gtid_slave_pos') ?? '') !== '';
  const wroteLast = (variables.get('gtid_binlog_pos') ?? '')
    .split(',')
    .some((gtid) => Number(gtid.split('-')[1]) === connection.server.serverId);
  const isPromoted = wroteLast && variables.get('read_only') === 'OFF';
  if (!applying && (!hadSource || isPromoted)) return [];
  const receiving = status.get('slave_running') === 'ON' || (applying && !hasDefaultSource);
  return [{ channel: '', receiving, applying, errno: 0, filters: filtersIn(variables), inferred: true }];
}
