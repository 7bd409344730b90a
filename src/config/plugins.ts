import { BINLOG } from './connector/binlog.ts';
import type { Builtin } from './connector/builtin.ts';
import { COLUMNS, MASKS } from './connector/columns.ts';
import { CONNECTION } from './connector/connection.ts';
import { CONVERTER_CLASSES, CONVERTERS, HEADER_CONVERTER_CLASSES } from './connector/converters.ts';
import { DATABASE_TLS } from './connector/database-tls.ts';
import { HISTORY } from './connector/history.ts';
import { CONNECTOR_CLASSES, IDENTITY, plainName } from './connector/identity.ts';
import { RECONCILE } from './connector/reconcile.ts';
import { RECORDS } from './connector/records.ts';
import { SIGNALS } from './connector/signals.ts';
import { SELECT_OVERRIDE, SNAPSHOT } from './connector/snapshot.ts';
import { START } from './connector/start.ts';
import { TABLES } from './connector/tables.ts';
import { TASK } from './connector/task.ts';
import { TOPIC_CREATION } from './connector/topic-creation.ts';
import { TOPICS } from './connector/topics.ts';
import { CHAIN, TRANSFORM_CLASSES } from './connector/transforms/chain.ts';
import { PREDICATE_CLASSES } from './connector/transforms/connect.ts';
import { COLUMN_CONVERTER, TYPES } from './connector/types.ts';
import { simpleClassName } from './options/java-class.ts';
import { type Dialect, namesOf, type OptionGroup } from './options/option.ts';
import type { RawConfig } from './sources.ts';

export interface Plugin {
  readonly class: string;
  readonly type: 'source' | 'converter' | 'header_converter' | 'transformation' | 'predicate';
  /** Whose defaults its options have. */
  readonly dialect: Dialect;
  readonly groups: readonly OptionGroup[];
}

/** In the order of a form and of the manual. */
export const CONNECTOR_GROUPS: readonly OptionGroup[] = [
  IDENTITY,
  CONNECTION,
  DATABASE_TLS,
  TABLES,
  TOPICS,
  START,
  SNAPSHOT,
  SELECT_OVERRIDE,
  BINLOG,
  RECORDS,
  COLUMNS,
  MASKS,
  TYPES,
  COLUMN_CONVERTER,
  CONVERTERS,
  CHAIN,
  TOPIC_CREATION,
  TASK,
  RECONCILE,
  SIGNALS,
  HISTORY,
];

function pluginsOf(type: Plugin['type'], classes: Readonly<Record<string, Builtin<unknown>>>): Plugin[] {
  return Object.entries(classes).map(([name, { group }]) => ({ class: name, type, dialect: 'mysql', groups: [group] }));
}

export const PLUGINS: readonly Plugin[] = [
  ...Object.entries(CONNECTOR_CLASSES).map(
    ([name, dialect]): Plugin => ({ class: name, type: 'source', dialect, groups: CONNECTOR_GROUPS }),
  ),
  ...pluginsOf('converter', CONVERTER_CLASSES),
  ...pluginsOf('header_converter', HEADER_CONVERTER_CLASSES),
  ...pluginsOf('transformation', TRANSFORM_CLASSES),
  ...pluginsOf('predicate', PREDICATE_CLASSES),
];

/** By its full class name, its simple one, or that without `Connector` or `Converter`. */
export function findPlugin(name: string): Plugin | undefined {
  const trimmed = name.trim();
  const simpleNames = ['', 'Connector', 'Converter'].map((suffix) => (trimmed + suffix).toLowerCase());
  return PLUGINS.find(
    (plugin) => plugin.class === trimmed || simpleNames.includes(simpleClassName(plugin.class).toLowerCase()),
  );
}

/** The class that a config names, under any of that option's names: Flink's is `connector`. */
export function connectorClassOf(raw: RawConfig): string | undefined {
  const names = namesOf(IDENTITY.options.dialect);
  const given = Object.entries(raw).filter(([name]) => names.includes(plainName(name)));
  return given.map(([, value]) => value.trim()).find((value) => value !== '');
}
