import type { CastType, FieldTransformSettings, Side } from '../../../format/transforms/settings.ts';
import { BadValue, type ValueType } from '../../options/option.ts';
import { choice, flag, integer, list, text, textOrEmpty } from '../../options/value-types.ts';
import { type Builtin, builtin } from '../builtin.ts';
import { dateFormat } from './date-format.ts';

type WithoutSide<Settings> = Settings extends unknown ? Omit<Settings, 'side'> : never;

export const REPLACE_NULL = {
  name: 'replace.null.with.default',
  type: flag,
  default: 'false',
  help: "Takes a column's default in place of a NULL.",
} as const;

const renames: ValueType<ReadonlyMap<string, string>> = {
  ...list,
  blank: new Map(),
  parse: (value) =>
    new Map(
      list.parse(value).map((item) => {
        const [from, to, ...rest] = item.split(':').map((part) => part.trim());
        if (from && to && rest.length === 0) return [from, to];
        throw new BadValue('is not a list of renames', 'Write old:new, with commas between.');
      }),
    ),
};

const castType = choice(['int8', 'int16', 'int32', 'int64', 'float32', 'float64', 'boolean', 'string']);

const casts: ValueType<{ readonly whole: CastType | undefined; readonly fields: ReadonlyMap<string, CastType> }> = {
  ...list,
  blank: { whole: undefined, fields: new Map() },
  parse(value) {
    if (!/[:,]/.test(value)) return { whole: castType.parse(value), fields: new Map() };
    const fields = list.parse(value).map((item): [string, CastType] => {
      const [field, type, ...rest] = item.split(':').map((part) => part.trim());
      if (field && type && rest.length === 0) return [field, castType.parse(type)];
      throw new BadValue('is not a list of casts', 'Write field:type with commas between, or one type alone.');
    });
    return { whole: undefined, fields: new Map(fields) };
  },
};

/** In the V2 syntax dots separate nested fields, and backticks keep a name with a dot whole. */
function nestedPath(path: string): string[] {
  return [...path.matchAll(/`([^`]+)`(?=\.|$)|[^.]+/g)].map(([bare, quoted]) => quoted ?? bare);
}

const TRANSFORMS: readonly Builtin<WithoutSide<FieldTransformSettings>>[] = [
  builtin(
    'ExtractField',
    {
      field: { name: 'field', type: text, required: true, help: 'The field that replaces the whole.' },
      syntax: {
        name: 'field.syntax.version',
        type: choice(['V1', 'V2']),
        default: 'V1',
        help: 'Under `V2`, dots separate nested fields.',
      },
      replaceNullWithDefault: REPLACE_NULL,
    },
    ({ field, syntax, ...values }) => ({
      ...values,
      kind: 'ExtractField',
      path: syntax === 'V2' ? nestedPath(field) : [field],
    }),
  ),
  builtin(
    'HoistField',
    { field: { name: 'field', type: text, required: true, help: 'The one field of a new struct around the whole.' } },
    ({ field }) => ({ kind: 'HoistField', field, replaceNullWithDefault: false }),
  ),
  builtin(
    'ReplaceField',
    {
      include: {
        name: 'include',
        aliases: ['whitelist'],
        type: list,
        default: '',
        help: 'The fields to keep. Unset, all.',
      },
      exclude: { name: 'exclude', aliases: ['blacklist'], type: list, default: '', help: 'The fields to drop.' },
      renames: { name: 'renames', type: renames, default: '', help: 'New names, each as `old:new`.' },
      replaceNullWithDefault: REPLACE_NULL,
    },
    (values) => ({ ...values, kind: 'ReplaceField' }),
  ),
  builtin(
    'MaskField',
    {
      fields: { name: 'fields', type: list, required: true, help: 'The fields to mask.' },
      replacement: {
        name: 'replacement',
        type: text,
        help: "Their new value. Unset, their type's zero or empty value.",
      },
      replaceNullWithDefault: REPLACE_NULL,
    },
    (values) => ({ ...values, kind: 'MaskField' }),
  ),
  builtin(
    'InsertField',
    {
      topicField: {
        name: 'topic.field',
        type: text,
        help: 'A field for the topic. A `!` after any of these names makes the field required.',
      },
      partitionField: {
        name: 'partition.field',
        type: text,
        help: 'A field for the partition, if a transform has set it.',
      },
      timestampField: {
        name: 'timestamp.field',
        type: text,
        help: 'A field for the timestamp, if a transform has set it.',
      },
      name: { name: 'static.field', type: text, help: 'A field for a constant.' },
      value: { name: 'static.value', type: textOrEmpty, help: 'That constant.' },
      replaceNullWithDefault: REPLACE_NULL,
    },
    ({ name, value, ...values }, reader, options) => {
      if (name !== undefined && value === undefined) reader.missing(options.value, 'beside static.field');
      if (
        name === undefined &&
        (value !== undefined || !(values.topicField ?? values.partitionField ?? values.timestampField))
      ) {
        reader.missing(options.name, 'by static.value, or when no other field is inserted');
      }
      return {
        ...values,
        kind: 'InsertField',
        staticField: name === undefined ? undefined : { name, value: value ?? '' },
      };
    },
  ),
  builtin(
    'Cast',
    {
      spec: {
        name: 'spec',
        type: casts,
        required: true,
        help: 'Casts, each as `field:type`, or one type for the whole.',
      },
      replaceNullWithDefault: REPLACE_NULL,
    },
    ({ spec, ...values }) => ({ ...values, ...spec, kind: 'Cast' }),
  ),
  builtin(
    'Flatten',
    {
      delimiter: { name: 'delimiter', type: textOrEmpty, default: '.', help: 'What joins the names of nested fields.' },
    },
    ({ delimiter }) => ({ kind: 'Flatten', delimiter, replaceNullWithDefault: false }),
  ),
  builtin(
    'TimestampConverter',
    {
      field: { name: 'field', type: text, help: 'The field to convert. Unset, the whole.' },
      target: {
        name: 'target.type',
        type: choice(['string', 'unix', 'Date', 'Time', 'Timestamp']),
        required: true,
        help: 'What it becomes.',
      },
      format: { name: 'format', type: dateFormat, help: 'A SimpleDateFormat pattern, to write or read text.' },
      unixPrecision: {
        name: 'unix.precision',
        type: choice(['seconds', 'milliseconds', 'microseconds', 'nanoseconds']),
        default: 'milliseconds',
        help: 'The unit of a number.',
      },
      replaceNullWithDefault: REPLACE_NULL,
    },
    (values, reader, options) => {
      if (values.target === 'string' && values.format === undefined && !reader.failed(options.target))
        reader.missing(options.format, 'to write text');
      return { ...values, kind: 'TimestampConverter' };
    },
  ),
  builtin(
    'SetSchemaMetadata',
    {
      name: { name: 'schema.name', type: text, help: "The schema's new name." },
      version: { name: 'schema.version', type: integer(0), help: 'Its new version.' },
      replaceNullWithDefault: REPLACE_NULL,
    },
    (values, reader, options) => {
      if (!reader.has(options.name) && !reader.has(options.version))
        reader.missing(options.name, 'without schema.version');
      return { ...values, kind: 'SetSchemaMetadata' };
    },
  ),
  builtin(
    'HeaderFrom',
    {
      fields: { name: 'fields', type: list, required: true, help: 'The fields that become headers.' },
      headers: { name: 'headers', type: list, required: true, help: 'Their headers, in the same order.' },
      operation: {
        name: 'operation',
        type: choice(['move', 'copy']),
        required: true,
        help: 'Whether the fields go or stay.',
      },
      replaceNullWithDefault: REPLACE_NULL,
    },
    (values, reader, options) => {
      if (values.fields.length !== values.headers.length)
        reader.refuse(options.headers, 'is not as long as the list of fields', 'Name one header a field.');
      return { ...values, kind: 'HeaderFrom' };
    },
  ),
];

const SIDES: Readonly<Record<string, Side>> = { Key: 'key', Value: 'value' };

/** Connect's transforms of a key or a value, each under both its class names. */
export const FIELD_TRANSFORMS: Readonly<Record<string, Builtin<FieldTransformSettings>>> = Object.fromEntries(
  TRANSFORMS.flatMap(({ group, read }) =>
    Object.entries(SIDES).map(([suffix, side]): [string, Builtin<FieldTransformSettings>] => [
      `org.apache.kafka.connect.transforms.${group.title}$${suffix}`,
      { group, read: (reader) => ({ ...read(reader), side }) },
    ]),
  ),
);
