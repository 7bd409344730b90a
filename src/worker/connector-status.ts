import type { StoredConnector } from './config-state.ts';
import { describeForeignClass, sourceClassOf } from './connector-class.ts';
import type { LocalConnector } from './local-connector.ts';
import type { Condition, Conditions } from './status-records.ts';
import type { WorkerParts } from './worker-parts.ts';

export interface ConnectorStatus extends Conditions {
  readonly workerId: string;
}

/** What the connector's owner says of it: at first hand if that is this worker, else by the status topic. */
export function statusOf(
  { membership, statuses }: Pick<WorkerParts, 'membership' | 'statuses'>,
  { name, config, target }: StoredConnector,
  local: LocalConnector | undefined,
): ConnectorStatus {
  const self = membership.identity.id;
  if (sourceClassOf(config) === undefined) {
    return { workerId: self, connector: { state: 'FAILED', trace: describeForeignClass(config) }, task: undefined };
  }
  if (local?.tenure === 'owned') return { workerId: self, ...local.conditions };
  const owner = membership.ownerOf(name)?.id;
  const { connector, task } = statuses.get(name);
  // A worker that dies leaves its last status behind.
  if (connector !== undefined && connector.workerId === owner && (task === undefined || task.workerId === owner)) {
    return { workerId: owner, connector, task };
  }
  const { trouble } = membership;
  const trace = trouble && `WorkerIsolatedError: worker ${self} cannot say where the connector runs: ${trouble}`;
  const unassigned: Condition = { state: 'UNASSIGNED', trace };
  return { workerId: owner ?? self, connector: unassigned, task: target === 'STOPPED' ? undefined : unassigned };
}
