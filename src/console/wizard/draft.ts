import type { Catalog, Config, TableName } from '../rest/answers.ts';
import { optionOf, prefixFor, withOptions } from '../text/config-text.ts';
import { literalPattern, tablePattern } from '../text/table-patterns.ts';

// The wizard keeps nothing but the config itself, so a pasted one loses no option that it has no field for.

const JSON_CONVERTER = 'org.apache.kafka.connect.json.JsonConverter';
const AVRO_CONVERTER = 'io.confluent.connect.avro.AvroConverter';
const SIDES = ['key', 'value'];

const TABLE_SELECTORS =
  /^(?:(?:database|table)(?:\.(?:include\.list|exclude\.list|whitelist|blacklist)|-name)|tables(?:\.exclude)?)$/;
const START_OPTIONS = /^(?:snapshot\.mode|scan\.startup\.)/;

export interface Step {
  readonly config: Config;
  onChange(config: Config): void;
  onNext(): void;
  onBack(): void;
}

function without(config: Config, names: RegExp): Config {
  return Object.fromEntries(Object.entries(config).filter(([name]) => !names.test(name)));
}

/** The props of a field for one option. */
export function bound({ config, onChange }: Step, option: string) {
  return {
    value: optionOf(config, option),
    onChange: (value: string) => onChange(withOptions(config, { [option]: value })),
  };
}

/** The topic prefix follows the name until it is given a value of its own. */
export function withName(config: Config, name: string): Config {
  const follows = optionOf(config, 'topic.prefix') === prefixFor(config.name ?? '');
  return withOptions(config, { name, ...(follows && { 'topic.prefix': prefixFor(name) }) });
}

export const selectsTables = (config: Config): boolean =>
  Object.keys(config).some((name) => TABLE_SELECTORS.test(name));

export function capturedTables({ databases }: Catalog): TableName[] {
  return databases.flatMap(({ name: database, tables }) =>
    tables.filter(({ captured }) => captured).map(({ name: table }) => ({ database, table })),
  );
}

/** The databases in `whole` are captured with the tables that they gain later. */
export function withTables(config: Config, tables: readonly TableName[], whole: readonly string[]): Config {
  const patterns = tables.map((name) =>
    whole.includes(name.database) ? `${literalPattern(name.database)}\\..*` : tablePattern(name),
  );
  return withOptions(without(config, TABLE_SELECTORS), {
    'database.include.list': [...new Set(tables.map(({ database }) => literalPattern(database)))].join(','),
    'table.include.list': [...new Set(patterns)].join(','),
  });
}

const SNAPSHOT_MODE_OF_STARTUP: Config = {
  snapshot: 'initial_only',
  'latest-offset': 'no_data',
  'earliest-offset': 'never',
};

/** A value of `snapshot.mode`, or else `timestamp` or `specific-offset`. */
export function startOf(config: Config): string {
  const startup = config['scan.startup.mode'];
  return startup ? (SNAPSHOT_MODE_OF_STARTUP[startup] ?? startup) : (config['snapshot.mode'] ?? 'initial');
}

export function withStart(config: Config, start: string): Config {
  const option = start === 'timestamp' || start === 'specific-offset' ? 'scan.startup.mode' : 'snapshot.mode';
  return { ...without(config, START_OPTIONS), [option]: start };
}

/** `json`, `schemas` or `avro`; empty if the config leaves it to the worker, or names another converter. */
export function formatOf(config: Config): string {
  const converter = config['value.converter'] ?? '';
  if (converter.endsWith('AvroConverter')) return 'avro';
  if (!converter.endsWith('JsonConverter')) return '';
  return config['value.converter.schemas.enable'] === 'false' ? 'json' : 'schemas';
}

const forBothSides = (option: string, value: string): Config =>
  Object.fromEntries(SIDES.map((side) => [`${side}.${option}`, value]));

export function withFormat(config: Config, format: string): Config {
  const names = format === 'avro' ? 'avro' : '';
  const adjusts = format === 'avro' || formatOf(config) === 'avro';
  return withOptions(without(config, /^(?:key|value)\.converter/), {
    ...forBothSides('converter', format === 'avro' ? AVRO_CONVERTER : JSON_CONVERTER),
    ...forBothSides('converter.schemas.enable', format === 'avro' ? '' : String(format === 'schemas')),
    ...(adjusts && { 'schema.name.adjustment.mode': names, 'field.name.adjustment.mode': names }),
  });
}

export function withRegistry(config: Config, url: string): Config {
  return withOptions(config, forBothSides('converter.schema.registry.url', url));
}

export const NEW_CONFIG: Config = withFormat(
  { 'connector.class': 'io.debezium.connector.mysql.MySqlConnector' },
  'json',
);
