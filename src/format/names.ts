import type { TableName } from '../schema/table.ts';
import type { FormatSettings, LogicalTableSettings, NameAdjustment, TopicSettings } from './settings.ts';

const MAX_TOPIC_LENGTH = 249;

export function sanitizeTopic(name: string): string {
  return name.replace(/[^A-Za-z0-9._-]/g, '_').slice(0, MAX_TOPIC_LENGTH);
}

/** The topic of a table, before any routing. */
export function tableTopic({ prefix, delimiter }: TopicSettings, table: TableName): string {
  return sanitizeTopic([prefix, table.database, table.name].join(delimiter));
}

/** What a merged topic's keys say of the table that each came from. */
export function physicalTableId({ keyField }: LogicalTableSettings, topic: string): string {
  return keyField?.regex.replace(topic, keyField.replacement) ?? topic;
}

function unicodeEscape(character: string): string {
  const hex = character.charCodeAt(0).toString(16);
  return `_u${hex.length <= 2 ? '00' : ''}${hex}`;
}

export function adjustSchemaName(name: string, mode: NameAdjustment): string {
  if (mode === 'avro_unicode') return name.replace(/^[^A-Za-z]|[^A-Za-z0-9.]/g, unicodeEscape);
  return mode === 'avro' ? name.replace(/^\.|[^\w.]/g, '_').replace(/^\d/, '_$&') : name;
}

export function adjustFieldName(name: string, mode: NameAdjustment): string {
  if (mode === 'avro_unicode') return name.replace(/^[^A-Za-z]|[^A-Za-z0-9]/g, unicodeEscape);
  return mode === 'avro' ? name.replace(/\W/g, '_').replace(/^\d/, '_$&') : name;
}

/** How the Avro converter adjusts the names that are still invalid when they reach it. */
export type AvroAdjustments = Readonly<Record<'schema' | 'field', NameAdjustment>>;

export function avroAdjustments({
  schemaNameAdjustment,
  fieldNameAdjustment,
  transforms,
}: FormatSettings): AvroAdjustments {
  const ofRouters = transforms.map(({ transform }) =>
    transform.kind === 'ByLogicalTableRouter' ? transform.schemaNameAdjustment : 'none',
  );
  const schema = [schemaNameAdjustment, ...ofRouters].find((mode) => mode !== 'none') ?? 'none';
  return { schema, field: fieldNameAdjustment };
}

/**
 * Makes a field's name, or one part of a schema's name, valid in Avro. `adjustSchemaName` is not enough: like Debezium,
 * it allows a digit after a dot, and transforms make names that it never sees.
 */
export function adjustAvroName(name: string, mode: Exclude<NameAdjustment, 'none'>): string {
  if (name === '') return '_';
  // An underscore is left alone, since it may begin an escape that was made earlier.
  return mode === 'avro' ? adjustFieldName(name, mode) : name.replace(/^\d|\W/g, unicodeEscape);
}
