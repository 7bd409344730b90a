import type { OutboxSettings, TransformSettings, UnwrapSettings } from '../../../format/transforms/settings.ts';
import { BadValue, type ValueType } from '../../options/option.ts';
import { pattern } from '../../options/pattern-types.ts';
import { choice, flag, list, listOf, text, textOrEmpty } from '../../options/value-types.ts';
import { type Builtin, builtin } from '../builtin.ts';
import { checkReplacement, logicalTableOptions, toLogicalTable } from '../logical-table.ts';
import { nameAdjustment } from '../records.ts';
import { REPLACE_NULL } from './fields.ts';

const UNWRAP = builtin(
  'ExtractNewRecordState',
  {
    mode: {
      name: 'delete.tombstone.handling.mode',
      type: choice(['tombstone', 'delete-to-tombstone', 'drop', 'rewrite', 'rewrite-with-tombstone']),
      default: 'tombstone',
      help: 'A delete becomes a null value, is dropped, or is rewritten as the old row with `__deleted`.',
    },
    oldMode: {
      name: 'delete.handling.mode',
      type: choice(['drop', 'rewrite', 'none']),
      help: 'The older option; `none` makes a null value. Unset beside `drop.tombstones`, `drop`.',
    },
    dropTombstones: {
      name: 'drop.tombstones',
      type: flag,
      help: 'The older option for tombstones. Unset beside `delete.handling.mode`, true.',
    },
    addFields: {
      name: 'add.fields',
      type: list,
      default: '',
      help: 'Envelope and source fields to add, each as `name`, `struct.name` or `name:alias`.',
    },
    addFieldsPrefix: { name: 'add.fields.prefix', type: textOrEmpty, default: '__', help: 'The start of their names.' },
    addHeaders: { name: 'add.headers', type: list, default: '', help: 'The same, as headers.' },
    addHeadersPrefix: {
      name: 'add.headers.prefix',
      type: textOrEmpty,
      default: '__',
      help: 'The start of their names.',
    },
    routeByField: { name: 'route.by.field', type: text, help: 'A column whose value names the topic.' },
    replaceNullWithDefault: REPLACE_NULL,
  },
  ({ mode, oldMode, dropTombstones, ...values }, reader, options): UnwrapSettings => {
    const kind = 'ExtractNewRecordState';
    if (!reader.has(options.mode) && (oldMode !== undefined || dropTombstones !== undefined)) {
      return {
        ...values,
        kind,
        deletes: oldMode === 'none' ? 'tombstone' : (oldMode ?? 'drop'),
        keepTombstones: dropTombstones === false,
      };
    }
    reader.idle([options.oldMode, options.dropTombstones], `beside ${options.mode.name}`);
    const keepTombstones = mode === 'rewrite-with-tombstone';
    return { ...values, kind, deletes: keepTombstones ? 'rewrite' : mode, keepTombstones };
  },
);

const LOGICAL_TABLE_ROUTER = builtin(
  'ByLogicalTableRouter',
  {
    ...logicalTableOptions(''),
    schemaNameAdjustment: {
      name: 'schema.name.adjustment.mode',
      type: nameAdjustment,
      default: 'none',
      help: 'Replaces characters that Avro does not allow in the new schema names.',
    },
  },
  (values, reader, options) => ({
    ...toLogicalTable(values, reader, options),
    kind: 'ByLogicalTableRouter',
    schemaNameAdjustment: values.schemaNameAdjustment,
  }),
);

const placement: ValueType<OutboxSettings['additionalFields'][number]> = {
  ...text,
  blank: { column: '', placement: 'header', alias: '' },
  parse(value) {
    const [column = '', place, alias = column, ...rest] = value.split(':').map((part) => part.trim());
    if (column === '' || place === undefined || alias === '' || rest.length > 0) {
      throw new BadValue(
        'is not a list of placements',
        'Write column:header, column:envelope or column:partition, with :alias if need be.',
      );
    }
    return { column, placement: choice(['header', 'envelope', 'partition']).parse(place), alias };
  },
};

const EVENT_ROUTER = builtin(
  'EventRouter',
  {
    idField: {
      name: 'table.field.event.id',
      type: text,
      default: 'id',
      help: 'The column that becomes the `id` header.',
    },
    keyField: {
      name: 'table.field.event.key',
      type: text,
      default: 'aggregateid',
      help: 'The column that becomes the key.',
    },
    payloadField: {
      name: 'table.field.event.payload',
      type: text,
      default: 'payload',
      help: 'The column that becomes the value.',
    },
    timestampField: {
      name: 'table.field.event.timestamp',
      type: text,
      help: "The column that becomes the record's timestamp.",
    },
    schemaVersionField: {
      name: 'table.field.event.schema.version',
      type: text,
      help: "The column that becomes the schema's version, if a column is placed in the envelope.",
    },
    routeByField: {
      name: 'route.by.field',
      type: text,
      default: 'aggregatetype',
      help: 'The column whose value chooses the topic.',
    },
    routeRegex: {
      name: 'route.topic.regex',
      type: pattern,
      default: '(?<routedByValue>.*)',
      help: 'Matches that value.',
    },
    routeReplacement: {
      name: 'route.topic.replacement',
      type: text,
      default: 'outbox.event.${routedByValue}',
      help: 'The topic.',
    },
    tombstoneOnEmptyPayload: {
      name: 'route.tombstone.on.empty.payload',
      type: flag,
      default: 'false',
      help: 'An empty payload becomes a tombstone.',
    },
    expandJsonPayload: {
      name: 'table.expand.json.payload',
      type: flag,
      default: 'false',
      help: 'Writes a JSON payload as a structure, not as text.',
    },
    jsonNulls: {
      name: 'table.json.payload.null.behavior',
      type: choice(['ignore', 'optional_bytes']),
      default: 'ignore',
      help: 'Whether its nulls are left out or kept.',
    },
    additionalFields: {
      name: 'table.fields.additional.placement',
      type: listOf(placement),
      default: '',
      help: 'More columns, each as `column:header`, `column:envelope` or `column:partition`, with `:alias` if need be.',
    },
    onMissingField: {
      name: 'table.field.additional.missing',
      type: choice(['error', 'ignore']),
      default: 'error',
      help: 'What to do when the table lacks one of them.',
    },
    onUpdate: {
      name: 'table.op.invalid.behavior',
      aliases: ['debezium.op.invalid.behavior'],
      type: choice(['warn', 'error', 'fatal']),
      default: 'warn',
      help: 'An update of the outbox is dropped with a log line, or stops the task (`fatal`).',
    },
  },
  (values, reader, options) => {
    checkReplacement(reader, options.routeRegex, options.routeReplacement);
    if (!values.expandJsonPayload) reader.idle([options.jsonNulls], `unless ${options.expandJsonPayload.name} is true`);
    if (!values.additionalFields.some(({ placement }) => placement === 'envelope'))
      reader.idle([options.schemaVersionField], `unless ${options.additionalFields.name} has an envelope field`);
    return { ...values, kind: 'EventRouter' };
  },
);

export const DEBEZIUM_TRANSFORMS: Readonly<Record<string, Builtin<TransformSettings>>> = {
  'io.debezium.transforms.ExtractNewRecordState': UNWRAP,
  'io.debezium.transforms.ByLogicalTableRouter': LOGICAL_TABLE_ROUTER,
  'io.debezium.transforms.ToLogicalTopicRouter': LOGICAL_TABLE_ROUTER,
  'io.debezium.transforms.outbox.EventRouter': EVENT_ROUTER,
  'io.debezium.connector.mysql.transforms.ReadToInsertEvent': builtin('ReadToInsertEvent', {}, () => ({
    kind: 'ReadToInsertEvent',
  })),
};
