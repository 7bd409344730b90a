import { connectorClassOf, findPlugin } from '../config/plugins.ts';
import type { RawConfig } from '../config/sources.ts';

/** The full name of the config's class, if it is one that Tailrace runs. */
export function sourceClassOf(config: RawConfig): string | undefined {
  const plugin = findPlugin(connectorClassOf(config) ?? '');
  return plugin?.type === 'source' ? plugin.class : undefined;
}

/** The config of a connector's one task. Java Connect starts the class that `task.class` names. */
export function taskConfigOf(config: RawConfig): RawConfig | undefined {
  const connectorClass = sourceClassOf(config);
  return connectorClass === undefined ? undefined : { ...config, 'task.class': `${connectorClass}Task` };
}

export function describeForeignClass(config: RawConfig): string {
  return (
    `UnsupportedConnectorError: Tailrace does not run connectors of class ${connectorClassOf(config)}. ` +
    'Its config and offsets are left as they are.\nRun it on a Kafka Connect cluster of its own, then delete it here.'
  );
}
