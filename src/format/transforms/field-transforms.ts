import {
  CONNECT_TIMESTAMP,
  type Datum,
  DECIMAL,
  INT32,
  logical,
  type Schema,
  Slice,
  STRING,
  scaleOf,
} from '../plan/connect-schema.ts';
import type { RecordPlan } from '../plan/record-plan.ts';
import {
  absent,
  constant,
  type Field,
  fieldOf,
  fieldsOf,
  isAbsent,
  mapValue,
  struct,
  type Value,
  withDefault,
} from '../plan/value.ts';
import { TransformError } from '../record-errors.ts';
import { instantOf } from '../writers/java-text.ts';
import { cast, castDatum } from './cast.ts';
import { basics, rebuild, requireField, requireStruct } from './reshaping.ts';
import type { CastType, FieldTransformSettings } from './settings.ts';
import { convertTimestamp } from './timestamp-converter.ts';

type Settings<Kind> = Extract<FieldTransformSettings, { kind: Kind }>;

function maskOf(schema: Schema, replacement: string | undefined): Datum {
  if (replacement === undefined) {
    if (schema.type === 'array' || schema.type === 'map') return [];
    if (schema.type === 'string') return '';
    if (schema.type === 'boolean') return false;
    if (schema.type === 'bytes' && schema.name !== DECIMAL) return new Slice(Buffer.alloc(0));
    if (schema.type !== 'struct') return 0;
  } else if (schema.name === DECIMAL) {
    const [, whole, fraction = ''] = /^([+-]?\d+)(?:\.(\d*))?$/.exec(replacement) ?? [];
    if (whole !== undefined && fraction.length <= scaleOf(schema))
      return BigInt(whole + fraction.padEnd(scaleOf(schema), '0'));
  } else if (/^(int|float|string)/.test(schema.type) && instantOf(schema, 0) === undefined) {
    return castDatum(STRING, replacement, schema.type as CastType);
  }
  throw new TransformError(
    `a value of type ${schema.name ?? schema.type} cannot be masked${replacement === undefined ? '' : ' with that replacement'}.`,
  );
}

function insertedFields(plan: RecordPlan, settings: Settings<'InsertField'>): Field[] {
  const timestamp = logical('int64', CONNECT_TIMESTAMP);
  const candidates: [string | undefined, Schema, Value | undefined][] = [
    [settings.topicField, STRING, constant(STRING, plan.topic)],
    [settings.partitionField, INT32, plan.partition],
    [settings.timestampField, timestamp, plan.timestamp],
    [settings.staticField?.name, STRING, settings.staticField && constant(STRING, settings.staticField.value)],
  ];
  return candidates.flatMap(([spec, schema, value]): Field[] => {
    if (spec === undefined) return [];
    const required = spec.endsWith('!');
    if (required && value === undefined)
      throw new TransformError(`"${spec}" is required, and the record has no such value yet.`);
    return [
      [spec.replace(/[!?]$/, ''), { ...(value ?? constant(schema, null)), schema: { ...schema, optional: !required } }],
    ];
  });
}

function flatten(parent: Value, prefix: string, delimiter: string, optional: boolean): Field[] {
  return fieldsOf(parent).flatMap(([name]): Field[] => {
    const field = fieldOf(parent, name)!;
    const isOptional = optional || field.schema.optional === true;
    if (field.schema.type === 'struct') return flatten(field, prefix + name + delimiter, delimiter, isOptional);
    return [[prefix + name, { ...field, schema: { ...field.schema, optional: isOptional } }]];
  });
}

function reshape(value: Value, plan: RecordPlan, settings: FieldTransformSettings): Value {
  const { schema } = value;
  const orDefault = settings.replaceNullWithDefault ? withDefault : (field: Value) => field;
  const fields = () =>
    fieldsOf(requireStruct(value, settings.side)).map(([name, field]): Field => [name, orDefault(field)]);
  const changing = (change: (field: Value, name: string) => Value) =>
    struct(
      schema,
      fields().map(([name, field]) => [name, change(field, name)]),
    );
  switch (settings.kind) {
    case 'ExtractField':
      return orDefault(settings.path.reduce(requireField, value));
    case 'HoistField':
      return struct({}, [[settings.field, value]]);
    case 'ReplaceField': {
      const { include, exclude, renames } = settings;
      const kept = fields().filter(
        ([name]) => !exclude.includes(name) && (include.length === 0 || include.includes(name)),
      );
      return rebuild(
        basics(schema),
        kept.map(([name, field]) => [renames.get(name) ?? name, field]),
      );
    }
    case 'MaskField':
      return changing((field, name) => {
        if (!settings.fields.includes(name)) return field;
        const mask = maskOf(field.schema, settings.replacement);
        return mapValue(field, field.schema, () => mask);
      });
    case 'InsertField':
      return rebuild(basics(schema), [...fields(), ...insertedFields(plan, settings)]);
    case 'Cast':
      if (settings.whole !== undefined) return cast(value, settings.whole);
      return changing((field, name) => (settings.fields.has(name) ? cast(field, settings.fields.get(name)!) : field));
    case 'Flatten':
      return rebuild(
        basics(schema),
        flatten(requireStruct(value, settings.side), '', settings.delimiter, schema.optional === true),
      );
    case 'TimestampConverter':
      if (!settings.field) return convertTimestamp(value, settings);
      return changing((field, name) => (name === settings.field ? convertTimestamp(field, settings) : field));
    case 'SetSchemaMetadata': {
      const renamed = { ...schema, name: settings.name ?? schema.name, version: settings.version ?? schema.version };
      const fillsDefaults = settings.replaceNullWithDefault && schema.type === 'struct' && !isAbsent(value);
      return fillsDefaults ? struct(renamed, fields()) : { ...value, schema: renamed };
    }
    case 'HeaderFrom':
      return settings.operation === 'copy'
        ? value
        : struct(
            basics(schema),
            fields().filter(([name]) => !settings.fields.includes(name)),
          );
  }
}

/** Connect's transforms of a key or a value. A tombstone passes through them all. */
export function transformFields(plan: RecordPlan, settings: FieldTransformSettings): RecordPlan {
  const value = plan[settings.side];
  if (value === undefined) return plan;
  if (isAbsent(value) && settings.kind === 'TimestampConverter' && value.schema.type === 'struct') {
    return { ...plan, [settings.side]: absent(reshape(struct(value.schema, fieldsOf(value)), plan, settings)) };
  }
  if (isAbsent(value) && !['ExtractField', 'HoistField', 'SetSchemaMetadata'].includes(settings.kind)) return plan;
  const headers = [...plan.headers];
  if (settings.kind === 'HeaderFrom') {
    settings.fields.forEach((name, index) => {
      const field = requireField(value, name);
      headers.push([settings.headers[index]!, settings.replaceNullWithDefault ? withDefault(field) : field]);
    });
  }
  return { ...plan, headers, [settings.side]: reshape(value, plan, settings) };
}
