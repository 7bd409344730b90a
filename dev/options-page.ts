// Writes docs/options.md and docs/worker-options.md from the declarations in src/config.
import { writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { KAFKA_CLIENT } from '../src/config/client/kafka-client.ts';
import { IDLE_CLIENT_OPTIONS, REFUSED_CLIENT_OPTIONS } from '../src/config/client/leftover-rules.ts';
import { PRODUCER } from '../src/config/client/producer.ts';
import { SSL } from '../src/config/client/ssl.ts';
import type { Builtin } from '../src/config/connector/builtin.ts';
import { CONVERTER_CLASSES } from '../src/config/connector/converters.ts';
import { IDLE_CONNECTOR_OPTIONS, REFUSED_CONNECTOR_OPTIONS } from '../src/config/connector/leftover-rules.ts';
import { REGEX_NAMING } from '../src/config/connector/topics.ts';
import { TRANSFORM_CLASSES } from '../src/config/connector/transforms/chain.ts';
import { PREDICATE_CLASSES } from '../src/config/connector/transforms/connect.ts';
import { COLUMN_CONVERTER_CLASSES } from '../src/config/connector/types.ts';
import { MAX_JSON_DEPTH } from '../src/config/input/json.ts';
import { MAX_OPTIONS } from '../src/config/input/raw-config.ts';
import { MAX_INPUT_BYTES } from '../src/config/input/text.ts';
import type { IdleOptions, RefusedOptions } from '../src/config/options/leftovers.ts';
import { namesOf, type Option, type OptionGroup } from '../src/config/options/option.ts';
import { CONNECTOR_GROUPS } from '../src/config/plugins.ts';
import { MASK } from '../src/config/secrets.ts';
import { CLUSTER } from '../src/config/worker/cluster.ts';
import { IDLE_WORKER_OPTIONS, REFUSED_WORKER_OPTIONS } from '../src/config/worker/leftover-rules.ts';
import { PROVIDERS } from '../src/config/worker/provider-options.ts';
import { REST } from '../src/config/worker/rest.ts';
import { STORAGE } from '../src/config/worker/storage.ts';

const GENERATED = '<!-- Made by `npm run docs:options` from the declarations in src/config. -->';
const CLASS_NAMES: Readonly<Record<string, string>> = { flink: 'mysql-cdc', mariadb: 'MariaDB' };

const code = (text: string) => `\`${text}\``;

function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  return [head, head.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`)
    .join('\n');
}

function optionRow(option: Option): string[] {
  const { choices, label } = option.type;
  const words = choices && label !== 'boolean' && label !== 'class' ? choices.map(code).join(', ') : undefined;
  const defaults = [
    ...(option.required ? ['required'] : option.default ? [code(option.default)] : []),
    ...Object.entries(option.defaultFor ?? {}).map(([dialect, value]) => `${CLASS_NAMES[dialect]}: ${code(value)}`),
  ];
  const values = words === undefined ? label : label === 'list' ? `list of ${words}` : words;
  return [namesOf(option).map(code).join('<br>'), values, defaults.join('<br>'), option.help];
}

function optionTable(options: readonly Option[]): string {
  return options.length === 0
    ? 'It has no options.'
    : table(['Option', 'Values', 'Default', 'Meaning'], options.map(optionRow));
}

function groupSections(groups: readonly OptionGroup[]): string[] {
  return [...new Set(groups.map(({ title }) => title))].flatMap((title) => [
    `## ${title}`,
    optionTable(groups.filter((group) => group.title === title).flatMap(({ options }) => Object.values(options))),
  ]);
}

function classSections(title: string, classes: Readonly<Record<string, Builtin<unknown>>>): string[] {
  const entries = Object.entries(classes);
  const sections = [...new Set(entries.map(([, { group }]) => group))].flatMap((group) => [
    `### ${group.title}`,
    entries.flatMap(([name, each]) => (each.group === group ? [code(name)] : [])).join(', '),
    optionTable(Object.values(group.options)),
  ]);
  return [`## ${title}`, ...sections];
}

function unusedSections(idle: readonly IdleOptions[], refused: readonly RefusedOptions[]): string[] {
  const prose = (text: string) => text.replaceAll('*', '\\*');
  return [
    '## Options with no meaning here',
    'These are accepted, and reported once in the log.',
    table(
      ['Options', 'Why'],
      idle.map(({ names, reason }) => [names.map(code).join(', '), prose(reason)]),
    ),
    '## Options that are refused',
    'A value that asks for what happens anyway is accepted.',
    table(
      ['Options', 'Instead'],
      refused.map(({ names, remedy }) => [names.map(code).join(', '), prose(remedy)]),
    ),
  ];
}

const CONNECTOR_INTRODUCTION = `# Connector options

A config may use the names of Debezium 3.x, Debezium 1.x or Flink CDC, in any mix. [\`connectors/\`](../connectors) has one
for each common job, and the worker has [its own options](worker-options.md).

| Subject | Rule |
|---|---|
| Names | Those in one cell are one option; different values under two of them are an error. Any option may start with \`debezium.\`. \`jdbc.properties.x\` and \`driver.x\` are \`database.x\`, and \`database.history\` is \`schema.history.internal\`. |
| Unknown names | Refused when they are close to a known name, or lie among the options that shape the data. Any other is reported once in the log. |
| Values | Booleans and choices are read in any case, and spaces around all but secrets are dropped. An empty value leaves most options unset. A duration is milliseconds, or has a unit: \`30s\`, \`5min\`. A class may go by its simple name. |
| Regexes | Java's syntax, run in linear time: no look-around, back-references, possessive quantifiers or nested classes. They match a whole name; databases, tables and columns match in any case. A list splits at commas outside brackets. |
| Files and bodies | UTF-8 or UTF-16, at most ${MAX_INPUT_BYTES / 2 ** 20} MiB, ${MAX_OPTIONS} options and ${MAX_JSON_DEPTH} levels deep. JSON may have comments, trailing commas, unquoted numbers and booleans, and arrays for lists. |
| Secrets | REST shows them as \`${MASK}\`. Sending that back keeps the stored secret, unless its server's address has changed. A [config provider](worker-options.md#config-providers) keeps it out of the config altogether. |
| Kafka | \`producer.override.\` may precede the worker's [Kafka](worker-options.md#kafka), [store](worker-options.md#trust-and-key-stores) and [producer](worker-options.md#producer) options, but cannot name another cluster. |`;

const WORKER_INTRODUCTION = `# Worker options

\`tailrace start [file]\` takes Kafka Connect's distributed-worker properties, or the same as JSON. Every option has a default, so
no file is needed. Values are written as in a [connector's config](options.md).

| Subject | Rule |
|---|---|
| Files | Java's properties syntax, in UTF-8 or UTF-16; other code pages only in comments. Quotes are a part of a value, and spaces at a line's end are dropped. |
| Environment | \`CONNECT_GROUP_ID\` sets \`group.id\`, and overrides the file. \`__\` stands for \`_\`, and \`___\` for \`-\`. When \`CONFIG_STORAGE_TOPIC\` is set, the unprefixed variables of Debezium's image are read too. |
| Tasks | \`producer.\` precedes the [producer](#producer) options, and any Kafka or store option that tasks need another value for. |
| Converters | \`key.converter\`, \`value.converter\` and \`header.converter\`, with [their options](options.md#converter-classes), serve each connector that names none. |
| HTTPS | A listener takes the [store options](#trust-and-key-stores) under \`listeners.https.\`, or else those without a prefix. |
| Placeholders | \`\${env:VARIABLE}\`, \`\${file:/path:key}\` and \`\${directory:/path:file}\` are filled in by a [provider](#config-providers) that the worker lists. Scopes bind connectors, not the worker's own file. Validation never quotes what a provider gives. |`;

function page(parts: readonly string[]): string {
  return `${[GENERATED, ...parts].join('\n\n')}\n`;
}

export const OPTION_PAGES: Readonly<Record<string, string>> = {
  'docs/options.md': page([
    CONNECTOR_INTRODUCTION,
    ...groupSections(CONNECTOR_GROUPS),
    ...classSections('Converter classes', CONVERTER_CLASSES),
    ...classSections('Transform classes', TRANSFORM_CLASSES),
    ...classSections('Predicate classes', PREDICATE_CLASSES),
    ...classSections('Column converter classes', COLUMN_CONVERTER_CLASSES),
    ...classSections('Topic naming', { 'io.debezium.schema.DefaultRegexTopicNamingStrategy': REGEX_NAMING }),
    ...unusedSections(IDLE_CONNECTOR_OPTIONS, REFUSED_CONNECTOR_OPTIONS),
  ]),
  'docs/worker-options.md': page([
    WORKER_INTRODUCTION,
    ...groupSections([KAFKA_CLIENT, SSL, PRODUCER, CLUSTER, STORAGE, REST, PROVIDERS]),
    ...unusedSections(
      [...IDLE_WORKER_OPTIONS, ...IDLE_CLIENT_OPTIONS],
      [...REFUSED_WORKER_OPTIONS, ...REFUSED_CLIENT_OPTIONS],
    ),
  ]),
};

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [path, text] of Object.entries(OPTION_PAGES))
    await writeFile(new URL(`../${path}`, import.meta.url), text);
}
