import type { TopicSettings } from '../../format/settings.ts';
import { javaClass } from '../options/java-class.ts';
import { optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { text, topicName } from '../options/value-types.ts';
import { builtin } from './builtin.ts';
import { logicalTableOptions, toLogicalTable } from './logical-table.ts';

export const TOPICS = optionGroup('Topics', {
  prefix: {
    name: 'topic.prefix',
    aliases: ['database.server.name'],
    type: topicName,
    importance: 'HIGH',
    help: "The start of every topic's name, as in `prefix.db.table`. Only `mysql-cdc` may leave it out, for the connector's name.",
  },
  delimiter: {
    name: 'topic.delimiter',
    type: { ...topicName, parse: (value: string) => (value === '.' ? value : topicName.parse(value)) },
    default: '.',
    help: "What separates the parts of a topic's name.",
  },
  transaction: {
    name: 'topic.transaction',
    type: topicName,
    default: 'transaction',
    help: 'The transaction topic, after the prefix.',
  },
  wholeTransaction: {
    name: 'transaction.topic',
    type: text,
    help: "That topic's whole name, as in Debezium 1.x. It must start with the prefix.",
  },
  heartbeatPrefix: {
    name: 'topic.heartbeat.prefix',
    aliases: ['heartbeat.topics.prefix'],
    type: topicName,
    default: '__debezium-heartbeat',
    help: 'The heartbeat topic, before the prefix.',
  },
  heartbeatName: { name: 'topic.heartbeat.name', type: topicName, help: "Or that topic's whole name." },
  naming: {
    name: 'topic.naming.strategy',
    type: javaClass({
      'io.debezium.schema.DefaultTopicNamingStrategy': 'default',
      'io.debezium.schema.DefaultRegexTopicNamingStrategy': 'regex',
    }),
    default: 'DefaultTopicNamingStrategy',
    help: 'The regex strategy merges tables into one topic, by its own options.',
  },
});

export const REGEX_NAMING = builtin('DefaultRegexTopicNamingStrategy', logicalTableOptions('topic.'), toLogicalTable);

function readTransaction(reader: OptionReader, prefix: string, delimiter: string): string {
  const { transaction, wholeTransaction } = TOPICS.options;
  reader.exclusive(transaction, wholeTransaction);
  const whole = reader.get(wholeTransaction)?.replace(/^\$\{database\.server\.name\}/, prefix);
  if (whole === undefined) return reader.get(transaction);
  if (!whole.startsWith(prefix + delimiter)) {
    reader.refuse(
      wholeTransaction,
      'does not start with the topic prefix',
      'Use topic.transaction, and a RegexRouter to rename the topic.',
    );
  }
  return whole.slice(prefix.length + delimiter.length);
}

export function readTopics(
  reader: OptionReader,
  name: string | undefined,
  notification: string | undefined,
): TopicSettings {
  const { delimiter, heartbeatPrefix, heartbeatName, naming, prefix: given } = reader.read(TOPICS);
  const prefix = given ?? (reader.dialect === 'flink' ? name?.replace(/[^\w.-]/g, '_') : undefined);
  if (prefix === undefined)
    reader.refuse(
      TOPICS.options.prefix,
      'is required',
      'Set it to a short name for the server: topics are named prefix.db.table.',
    );
  if (naming !== 'regex')
    reader.idle(
      Object.values(REGEX_NAMING.group.options),
      'unless topic.naming.strategy is DefaultRegexTopicNamingStrategy',
    );
  if (heartbeatName !== undefined) reader.idle([TOPICS.options.heartbeatPrefix], 'beside topic.heartbeat.name');
  return {
    prefix: prefix ?? '',
    delimiter,
    transaction: readTransaction(reader, prefix ?? '', delimiter),
    heartbeatPrefix,
    heartbeatName,
    notification,
    regexNaming: naming === 'regex' ? REGEX_NAMING.read(reader) : undefined,
  };
}
