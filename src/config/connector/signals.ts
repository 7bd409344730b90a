import { BadValue, optionGroup, type ValueType } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { choice, listOf, text, topicName } from '../options/value-types.ts';

const tableName: ValueType<string> = {
  ...text,
  parse(value) {
    if (/^[^.]+\../.test(value)) return value.replace(/[`"]/g, '');
    throw new BadValue('does not name a table', 'Write db.table.');
  },
};

export const SIGNALS = optionGroup('Signals and notifications', {
  channels: {
    name: 'signal.enabled.channels',
    type: listOf(
      choice(['source', 'kafka', 'jmx'], {
        refused: { file: 'Use the source or the kafka channel, or the REST API.' },
      }),
    ),
    default: 'source',
    help: 'Where signals come from, beside the REST API. `jmx` has no effect.',
  },
  table: {
    name: 'signal.data.collection',
    type: tableName,
    help: 'The table of the `source` channel, as `db.table`. It is only read.',
  },
  topic: {
    name: 'signal.kafka.topic',
    type: topicName,
    help: 'The topic of the `kafka` channel. Unset, the prefix and `-signal`.',
  },
  notifications: {
    name: 'notification.enabled.channels',
    type: listOf(choice(['sink', 'log', 'jmx'])),
    default: '',
    help: "Where a snapshot's progress is announced. `jmx` has no effect.",
  },
  notificationTopic: {
    name: 'notification.sink.topic.name',
    type: topicName,
    help: 'The topic of the `sink` channel.',
  },
});

export function readNotificationTopic(reader: OptionReader): string | undefined {
  const { notifications, notificationTopic } = SIGNALS.options;
  if (!reader.get(notifications).includes('sink')) {
    reader.idle([notificationTopic], 'unless notification.enabled.channels has sink');
    return undefined;
  }
  if (!reader.has(notificationTopic)) reader.missing(notificationTopic, 'by the sink channel');
  return reader.get(notificationTopic);
}

export function readSignals(reader: OptionReader, topicPrefix: string) {
  const { options } = SIGNALS;
  const { channels, table, topic, notifications } = reader.read(SIGNALS);
  if (channels.includes('jmx')) reader.idle([options.channels], 'for jmx; the REST API takes the same commands');
  if (notifications.includes('jmx')) reader.idle([options.notifications], 'for jmx; progress is at /metrics');
  // Debezium 1.x had no list of channels: naming the topic turned its channel on.
  const byKafka = channels.includes('kafka') || (topic !== undefined && !reader.has(options.channels));
  if (!byKafka) reader.idle([options.topic], 'unless signal.enabled.channels has kafka');
  if (!channels.includes('source')) reader.idle([options.table], 'unless signal.enabled.channels has source');
  return {
    signalTable: channels.includes('source') ? table : undefined,
    signalTopic: byKafka ? (topic ?? `${topicPrefix}-signal`) : undefined,
    notifyByLog: notifications.includes('log'),
    notifyByTopic: notifications.includes('sink'),
  };
}
