import { optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { choice, duration, flag, neverEmpty, text } from '../options/value-types.ts';

export const CLUSTER = optionGroup('Cluster', {
  groupId: {
    name: 'group.id',
    type: neverEmpty(text),
    default: 'connect-cluster',
    importance: 'HIGH',
    help: 'Workers with the same id share their connectors.',
  },
  sessionTimeoutMs: {
    name: 'session.timeout.ms',
    type: duration(1),
    default: '10000',
    help: 'How long a worker may be silent before its connectors move.',
  },
  heartbeatIntervalMs: {
    name: 'heartbeat.interval.ms',
    type: duration(1),
    default: '3000',
    help: 'How often a worker tells the group that it lives.',
  },
  rebalanceTimeoutMs: {
    name: 'rebalance.timeout.ms',
    type: duration(1),
    default: '60000',
    help: 'How long the group waits for its workers to join again.',
  },
  taskShutdownMs: {
    name: 'task.shutdown.graceful.timeout.ms',
    type: duration(),
    default: '5000',
    help: 'How long a task may take to commit when it is stopped.',
  },
  exactlyOnce: {
    name: 'exactly.once.source.support',
    type: choice(['enabled', 'disabled'], { synonyms: { preparing: 'enabled' } }),
    default: 'enabled',
    help: '`disabled` writes without Kafka transactions, so records may repeat after a crash. `preparing` counts as `enabled`.',
  },
  overridePolicy: {
    name: 'connector.client.config.override.policy',
    type: choice(['All', 'Principal', 'None'], {
      synonyms: {
        'org.apache.kafka.connect.connector.policy.allconnectorclientconfigoverridepolicy': 'All',
        'org.apache.kafka.connect.connector.policy.principalconnectorclientconfigoverridepolicy': 'Principal',
        'org.apache.kafka.connect.connector.policy.noneconnectorclientconfigoverridepolicy': 'None',
      },
    }),
    default: 'All',
    help: 'Which `producer.override.*` options a connector may set. `Principal` allows the protocol and the SASL login.',
  },
  topicCreation: {
    name: 'topic.creation.enable',
    type: flag,
    default: 'true',
    help: "Whether tasks create their topics. False leaves that to the broker's auto.create.topics.enable.",
  },
  trackTopics: {
    name: 'topic.tracking.enable',
    type: flag,
    default: 'true',
    help: 'Whether the topics that each connector writes to are recorded.',
  },
  allowTrackingReset: {
    name: 'topic.tracking.allow.reset',
    type: flag,
    default: 'true',
    help: 'Whether that record may be reset over REST.',
  },
  spillDirectory: {
    name: 'spill.directory',
    type: text,
    help: "Where a transaction too large for memory waits for its commit. Unset, the system's temporary directory.",
  },
  logLevel: {
    name: 'log.level',
    aliases: ['log4j.root.loglevel'],
    type: choice(['debug', 'info', 'warn', 'error'], { synonyms: { trace: 'debug', warning: 'warn', fatal: 'error' } }),
    default: 'info',
    help: 'The least severe lines that are logged.',
  },
  logFormat: {
    name: 'log.format',
    type: choice(['auto', 'json', 'pretty']),
    default: 'auto',
    help: '`auto` is readable lines on a terminal, and JSON otherwise.',
  },
});

export function readCluster(reader: OptionReader) {
  const { options } = CLUSTER;
  const values = reader.read(CLUSTER);
  if (values.heartbeatIntervalMs >= values.sessionTimeoutMs) {
    reader.refuse(options.heartbeatIntervalMs, 'must be below session.timeout.ms', 'Use a third of it or less.');
  }
  return { ...values, exactlyOnce: values.exactlyOnce === 'enabled' };
}
