import { optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { choice, flag, listOf, topicName } from '../options/value-types.ts';

export const nameAdjustment = choice(['none', 'avro', 'avro_unicode']);

export const RECORDS = optionGroup('Records', {
  tombstones: {
    name: 'tombstones.on.delete',
    type: flag,
    default: 'true',
    defaultFor: { flink: 'false' },
    importance: 'MEDIUM',
    help: 'Follows each delete with a null value, so that compaction drops the key.',
  },
  skippedOperations: {
    name: 'skipped.operations',
    type: { ...listOf(choice(['c', 'u', 'd', 't', 'none'])), keepsEmpty: true },
    default: 't',
    help: 'Changes that are not published: creates, updates, deletes, truncates.',
  },
  skipUnchanged: {
    name: 'skip.messages.without.change',
    type: flag,
    default: 'false',
    help: 'Drops an update that changes no published column.',
  },
  includeQuery: {
    name: 'include.query',
    type: flag,
    default: 'false',
    help: 'Puts the statement in `source.query`, if the server logs it. It shows the values of masked and excluded columns.',
  },
  schemaChanges: {
    name: 'include.schema.changes',
    aliases: ['schema-change.enabled'],
    type: flag,
    default: 'true',
    defaultFor: { flink: 'false' },
    importance: 'MEDIUM',
    help: 'Publishes DDL to the topic named by the prefix alone.',
  },
  transactionMetadata: {
    name: 'provide.transaction.metadata',
    type: flag,
    default: 'false',
    help: "Publishes each transaction's BEGIN and END, and numbers its rows.",
  },
  contextHeaders: {
    name: 'extended.headers.enabled',
    type: flag,
    default: 'true',
    defaultFor: { flink: 'false' },
    help: 'Adds the `__debezium.context.*` headers.',
  },
  schemaNameAdjustment: {
    name: 'schema.name.adjustment.mode',
    type: nameAdjustment,
    default: 'none',
    help: 'Replaces characters that Avro does not allow in schema names, by `_` or by their code.',
  },
  fieldNameAdjustment: {
    name: 'field.name.adjustment.mode',
    aliases: [{ name: 'sanitize.field.names', values: { true: 'avro', false: 'none' } }],
    type: nameAdjustment,
    default: 'none',
    help: 'The same for field names.',
  },
  tolerance: {
    name: 'errors.tolerance',
    type: choice(['none', 'all']),
    default: 'none',
    help: '`all` leaves a dead-letter record for a row that cannot be written, and goes on.',
  },
  deadLetterTopic: {
    name: 'errors.deadletterqueue.topic.name',
    type: topicName,
    help: 'The topic of those records. Unset, the prefix and `.dead-letters`.',
  },
});

export function readRecords(reader: OptionReader) {
  const { tolerance, deadLetterTopic, skippedOperations, ...values } = reader.read(RECORDS);
  if (tolerance === 'none') reader.idle([RECORDS.options.deadLetterTopic], 'unless errors.tolerance is all');
  if (skippedOperations.length > 1 && skippedOperations.includes('none')) {
    reader.refuse(RECORDS.options.skippedOperations, 'lists none beside an operation', 'Keep one or the other.');
  }
  return {
    ...values,
    skippedOperations: skippedOperations.filter((operation) => operation !== 'none'),
    zeroSnapshotTime: reader.dialect === 'flink',
    deadLetters: tolerance === 'all' ? { topic: deadLetterTopic } : undefined,
  };
}
