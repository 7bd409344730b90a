import { maskSecrets } from '../config/secrets.ts';
import type { StoredConnector } from '../worker/config-state.ts';
import { sourceClassOf, taskConfigOf } from '../worker/connector-class.ts';
import type { ConnectorStatus } from '../worker/connector-status.ts';
import type { Condition } from '../worker/status-records.ts';

const typeOf = ({ config }: StoredConnector) => (sourceClassOf(config) === undefined ? 'unknown' : 'source');

export function taskEntities({ name, config, target }: StoredConnector) {
  const taskConfig = target === 'STOPPED' ? undefined : taskConfigOf(config);
  return taskConfig ? [{ id: { connector: name, task: 0 }, config: maskSecrets(taskConfig) }] : [];
}

export function infoEntity(connector: StoredConnector) {
  const tasks = taskEntities(connector).map(({ id }) => id);
  return { name: connector.name, config: maskSecrets(connector.config), tasks, type: typeOf(connector) };
}

export function statusEntity(stored: StoredConnector, { workerId, connector, task }: ConnectorStatus, version: string) {
  const entity = ({ state, trace }: Condition) => ({ state, worker_id: workerId, trace, version });
  const tasks = task ? [{ id: 0, ...entity(task) }] : [];
  return { name: stored.name, connector: entity(connector), tasks, type: typeOf(stored) };
}
