import { named, type Option } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { text } from '../options/value-types.ts';

/** Kafka's own. They are listed so that a misspelt option is not taken for one. */
const TOPIC_SETTINGS = [
  'cleanup.policy',
  'compression.type',
  'delete.retention.ms',
  'file.delete.delay.ms',
  'flush.messages',
  'flush.ms',
  'index.interval.bytes',
  'local.retention.bytes',
  'local.retention.ms',
  'max.compaction.lag.ms',
  'max.message.bytes',
  'min.cleanable.dirty.ratio',
  'min.compaction.lag.ms',
  'min.insync.replicas',
  'preallocate',
  'retention.bytes',
  'retention.ms',
  'segment.bytes',
  'segment.index.bytes',
  'segment.jitter.ms',
  'segment.ms',
  'unclean.leader.election.enable',
];
const FAMILIES = /^(?:message|remote|compression|follower|leader|confluent|redpanda)\./;

const SETTING = { name: '<setting>', type: text, help: "One of Kafka's topic settings." } satisfies Option;

/** The broker's settings for a new topic, from the options under the reader's prefix. */
export function readTopicSettings(reader: OptionReader): Record<string, string> {
  const names = [...TOPIC_SETTINGS, ...reader.unread().filter((name) => FAMILIES.test(name))];
  const settings: Record<string, string> = {};
  for (const name of names) {
    const value = reader.get(named(SETTING, name));
    if (value !== undefined) settings[name] = value;
  }
  return settings;
}
