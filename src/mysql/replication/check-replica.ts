import { qualifiedName } from '../../schema/table.ts';
import type { Connection } from '../connection.ts';
import { type CheckScope, type Finding, HOSTED, nameList, tablesFinding } from '../finding.ts';
import type { Variables } from '../server-info.ts';
import { quoteAccount } from '../sql-text.ts';
import { listTableNames } from '../table-definitions.ts';
import { checkGroup, GROUP_VARIABLES, isGaleraNode } from './check-group.ts';
import { filterOn } from './filters.ts';
import { type ReplicationSource, SOURCE_VARIABLES } from './sources.ts';

export const REPLICA_VARIABLES = [
  ...SOURCE_VARIABLES,
  ...GROUP_VARIABLES,
  'log_slave_updates',
  'log_replica_updates',
  'lower_case_table_names',
];

export const UPDATES_NOT_LOGGED = 'replica-updates-not-logged';

/** Whether a server that takes its changes from others gets them all, and logs them. */
export async function checkReplica(
  connection: Connection,
  sources: readonly ReplicationSource[],
  variables: Variables,
  scope: CheckScope,
): Promise<Finding[]> {
  return [
    ...checkLogging(sources, variables),
    ...checkAppliers(connection, sources),
    ...(await checkReplicationFilters(connection, sources, variables, scope)),
    ...(await checkGroup(connection, variables)),
  ];
}

function checkLogging(sources: readonly ReplicationSource[], variables: Variables): Finding[] {
  const name = variables.has('log_replica_updates') ? 'log_replica_updates' : 'log_slave_updates';
  const isMember = isGaleraNode(variables);
  if (variables.get(name) === 'ON' || (sources.length === 0 && !isMember)) return [];
  const words = {
    code: UPDATES_NOT_LOGGED,
    subject: 'binlog',
    message:
      `The server is ${isMember ? 'a node of a Galera cluster' : 'set up as a replica'}, and ${name} is OFF, ` +
      'so the changes that it replicates are not in its binlog.',
    remedy: `Set ${name}=ON in the server's option file and restart it, or connect to the primary. ${HOSTED}`,
  } as const;
  // A promoted replica often keeps its old source, stopped. A cluster whose writes all go to this node loses none.
  return [{ ...words, severity: sources.some(({ applying }) => applying) ? 'error' : 'warning' }];
}

function checkAppliers(connection: Connection, sources: readonly ReplicationSource[]): Finding[] {
  const stopped = sources.filter(({ receiving, applying }) => !receiving || !applying);
  if (stopped.length === 0) return [];
  const { flavor, version } = connection.server;
  const [word, field] = flavor === 'mysql' && version >= 80022 ? ['REPLICA', 'Replica'] : ['SLAVE', 'Slave'];
  const states = stopped.map(({ channel, applying, errno }) =>
    [
      `${field}_${applying ? 'IO' : 'SQL'}_Running is not Yes`,
      channel === '' ? '' : ` on the channel ${channel}`,
      errno > 0 ? `, after error ${errno}` : '',
    ].join(''),
  );
  const promoted = stopped[0]!.inferred
    ? `If it has been promoted, this ends with its first write, or after RESET SLAVE ALL; and GRANT SLAVE MONITOR ON *.* TO ${quoteAccount(connection.peer.account)};`
    : `If it has been promoted, run RESET ${word} ALL;`;
  return [
    {
      severity: 'warning',
      code: 'replica-stopped',
      subject: 'binlog',
      message: `The server is a replica that is not replicating (${nameList(states)}), so its source's changes do not arrive.`,
      remedy: `Mend what SHOW ${word} STATUS names and run START ${word}; or connect to the primary. ${promoted}`,
    },
  ];
}

/** With several sources, filters often share the tables out. A table counts only if every source leaves it out. */
async function checkReplicationFilters(
  connection: Connection,
  sources: readonly ReplicationSource[],
  variables: Variables,
  scope: CheckScope,
): Promise<Finding[]> {
  const hasFilters = ({ filters }: ReplicationSource): boolean => Object.values(filters).some((it) => it.length > 0);
  if (sources.length === 0 || !sources.every(hasFilters)) return [];
  const ignoreCase = variables.get('lower_case_table_names') !== '0';
  const captured = (await listTableNames(connection, scope.capturesDatabase)).filter(scope.capturesTable);
  const filtered = captured.flatMap((table) => {
    const settings = sources.map(({ filters }) => filterOn(table, filters, ignoreCase));
    return settings.includes(undefined) ? [] : [{ ...table, setting: settings[0]! }];
  });
  return tablesFinding('replication-filter', filtered, (tables) => ({
    message:
      `The server is a replica that does not apply its source's changes to ${nameList(tables.map(qualifiedName))} ` +
      `(${nameList([...new Set(tables.map(({ setting }) => setting))])}).`,
    remedy:
      'Remove the filter and copy the table to the replica again, connect to the primary, or do not capture the table.',
  }));
}
