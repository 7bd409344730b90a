import { FirstLogin } from '../connector/first-login.ts';
import { KafkaMemory } from '../connector/kafka-memory.ts';
import { Warnings } from '../warnings.ts';
import { unlessAborted } from './bounded-waits.ts';
import { requireValid } from './config-reader.ts';
import type { StoredConnector } from './config-state.ts';
import { connectorLog } from './log-levels.ts';
import { otherWriters } from './other-writers.ts';
import { notOwnedHere, type TaskLauncher } from './task-run.ts';
import type { WorkerParts } from './worker-parts.ts';

/** How often the group is asked again when no rebalance has been seen to end. */
const CONFIRM_INTERVAL_MS = 1000;

async function confirmOwnership(
  { configs, membership, changes }: WorkerParts,
  { name, revision }: StoredConnector,
  signal: AbortSignal,
): Promise<void> {
  for (;;) {
    const { generation } = membership;
    const [confirmed] = await unlessAborted(signal, Promise.all([membership.confirm(), configs.catchUp()]));
    signal.throwIfAborted();
    const stored = configs.connectors.get(name);
    if (!membership.owns(name) || stored?.revision !== revision || stored.target !== 'STARTED')
      throw notOwnedHere(name);
    if (confirmed) return;
    const rebalanced = changes.until(() => membership.generation !== generation, CONFIRM_INTERVAL_MS);
    await unlessAborted(signal, rebalanced);
  }
}

export function taskLauncher(parts: WorkerParts): TaskLauncher {
  const { config: worker, kafka, statuses, timeline, duplicates, readConfig } = parts;
  return {
    async prepare({ name, config: raw }) {
      // The database drivers are loaded with the first task, so that they do not delay the worker's start.
      const [parsed, { startTask }] = await Promise.all([readConfig(raw), import('../connector/start-task.ts')]);
      const log = connectorLog(parts.log, name);
      for (const { code, option, message } of parsed.notices) log.warn(message, { code, option });
      const config = requireValid(parsed);
      return (host) => {
        const warnings = new Warnings(log, host.onWarnings, name);
        warnings.remember(statuses.warnings(name)?.warnings ?? []);
        const kafkaMemory = new KafkaMemory(config.writer.transactionTimeoutMs);
        const has = (id: string) => parts.configs.connectors.get(name)?.skips?.some((skip) => skip.id === id) ?? false;
        const skipRequests = { connector: name, has };
        const firstLogin = new FirstLogin(config.connection, warnings);
        return startTask({ name, config, worker, kafka, log, warnings, host, kafkaMemory, skipRequests, firstLogin });
      };
    },
    confirmOwnership: (connector, signal) => confirmOwnership(parts, connector, signal),
    otherWriters: (name, topic) => otherWriters(parts, name, topic),
    onEvent: (name, event) => timeline.record(name, event),
    onOutputs: (connector, outputs) => duplicates.report(connector, outputs),
    onTopic(name, topic) {
      if (worker.topicTracking.enabled) statuses.addTopic(name, topic);
    },
  };
}
