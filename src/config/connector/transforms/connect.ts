import type { PredicateSettings, TransformSettings } from '../../../format/transforms/settings.ts';
import { pattern } from '../../options/pattern-types.ts';
import { list, text, textOrEmpty } from '../../options/value-types.ts';
import { type Builtin, builtin } from '../builtin.ts';
import { checkReplacement } from '../logical-table.ts';
import { dateFormat } from './date-format.ts';
import { REPLACE_NULL } from './fields.ts';

function inPackage<Settings>(
  name: string,
  builtins: readonly Builtin<Settings>[],
): Readonly<Record<string, Builtin<Settings>>> {
  return Object.fromEntries(builtins.map((each) => [`${name}.${each.group.title}`, each]));
}

/** Connect's transforms of a whole record. */
export const RECORD_TRANSFORMS = inPackage<TransformSettings>('org.apache.kafka.connect.transforms', [
  builtin(
    'RegexRouter',
    {
      regex: { name: 'regex', type: pattern, required: true, help: 'The topics to rename, matched whole.' },
      replacement: { name: 'replacement', type: text, required: true, help: 'Their new name, with `$1` for a group.' },
    },
    (values, reader, options) => {
      checkReplacement(reader, options.regex, options.replacement);
      return { ...values, kind: 'RegexRouter' };
    },
  ),
  builtin(
    'TimestampRouter',
    {
      topicFormat: { name: 'topic.format', type: text, default: '${topic}-${timestamp}', help: 'The new topic.' },
      timestampFormat: {
        name: 'timestamp.format',
        type: dateFormat,
        default: 'yyyyMMdd',
        help: 'A SimpleDateFormat pattern for the timestamp in it.',
      },
    },
    (values) => ({ ...values, kind: 'TimestampRouter' }),
  ),
  builtin(
    'ValueToKey',
    {
      fields: { name: 'fields', type: list, required: true, help: 'The fields of the value that become the key.' },
      replaceNullWithDefault: REPLACE_NULL,
    },
    (values) => ({ ...values, kind: 'ValueToKey' }),
  ),
  builtin(
    'InsertHeader',
    {
      header: { name: 'header', type: text, required: true, help: "The header's name." },
      literal: { name: 'value.literal', type: textOrEmpty, required: true, help: 'Its value.' },
    },
    (values) => ({ ...values, kind: 'InsertHeader' }),
  ),
  builtin(
    'DropHeaders',
    { headers: { name: 'headers', type: list, required: true, help: 'The headers to drop.' } },
    (values) => ({ ...values, kind: 'DropHeaders' }),
  ),
  builtin('Filter', {}, () => ({ kind: 'Filter' })),
]);

export const PREDICATE_CLASSES = inPackage<PredicateSettings>('org.apache.kafka.connect.transforms.predicates', [
  builtin(
    'TopicNameMatches',
    { pattern: { name: 'pattern', type: pattern, required: true, help: 'The topics, matched whole.' } },
    (values) => ({ ...values, kind: 'TopicNameMatches' }),
  ),
  builtin(
    'HasHeaderKey',
    { name: { name: 'name', type: text, required: true, help: "The header's name." } },
    (values) => ({ ...values, kind: 'HasHeaderKey' }),
  ),
  builtin('RecordIsTombstone', {}, () => ({ kind: 'RecordIsTombstone' })),
]);
