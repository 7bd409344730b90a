import type { OtherWriter } from '../connector/task.ts';
import { sourceClassOf } from './connector-class.ts';
import type { WorkerParts } from './worker-parts.ts';

/** The connectors beside `name` that have written to a topic. Without topic tracking, those with its `topic.prefix`. */
export async function otherWriters(
  { config: worker, configs, statuses, readConfig }: WorkerParts,
  name: string,
  topic: string,
): Promise<OtherWriter[]> {
  const { enabled } = worker.topicTracking;
  await Promise.all([configs.catchUp(), statuses.catchUp()]);
  const writers: OtherWriter[] = [];
  for (const { name: other, config } of [...configs.connectors.values()]) {
    // Connect also tracks the topics that a sink connector reads.
    const isSink = sourceClassOf(config) === undefined && ('topics' in config || 'topics.regex' in config);
    if (isSink || (enabled && (other === name || !statuses.topics(other).includes(topic)))) continue;
    const parsed = sourceClassOf(config) === undefined ? undefined : await readConfig(config);
    writers.push({ name: other, prefix: parsed?.ok ? parsed.config.format.topics.prefix : undefined });
  }
  const own = writers.find((writer) => writer.name === name);
  return writers.filter((writer) => writer !== own && (enabled || writer.prefix === own?.prefix));
}
