import { adjustSchemaName, physicalTableId, tableTopic } from '../../format/names.ts';
import type { FormatSettings } from '../../format/settings.ts';
import { parseReference } from '../../format/transforms/unwrap.ts';
import type { TableName } from '../../schema/table.ts';

/** What a mark proves, as bits. */
const CONNECTOR = 1;
const DATABASE = 2;
const TABLE = 4;
export const WHOLE_SOURCE = CONNECTOR | DATABASE | TABLE;

/** A part of a record that says where it came from. Any other text in its place means another table or connector. */
export interface Mark {
  readonly text: string;
  readonly proves: number;
}

export type Marks = ReadonlyMap<string, Mark>;

/** The marks of one table's records, each under the name of its field or header. */
export interface SourceMarks {
  /** In an envelope's `source`. */
  readonly source: Marks;
  /** In a row that ExtractNewRecordState has unwrapped. */
  readonly row: Marks;
  readonly key: Marks;
  readonly headers: Marks;
}

/** Whether the table's default topic spells out its name, so that no other table can have had that topic. */
export function isNamedByTopic(table: TableName, { topics }: FormatSettings): boolean {
  const spelledOut = [topics.prefix, table.database, table.name].join(topics.delimiter);
  return tableTopic(topics, table) === spelledOut && !`${table.database}${table.name}`.includes('.');
}

/** The name of the schema of the table's rows, unless a transform renames it. */
export function rowSchemaName(table: TableName, { topics, schemaNameAdjustment }: FormatSettings): string {
  return adjustSchemaName(`${tableTopic(topics, table)}.Value`, schemaNameAdjustment);
}

/** `neighbours` are the connector's other tables in the same topic. */
export function sourceMarks(table: TableName, neighbours: readonly TableName[], settings: FormatSettings): SourceMarks {
  const { topics, transforms } = settings;
  const connector = { text: topics.prefix, proves: CONNECTOR };
  const source = new Map([
    ['name', connector],
    ['db', { text: table.database, proves: DATABASE }],
    ['table', { text: table.name, proves: TABLE }],
  ]);
  const added = (items: readonly string[], prefix: string) =>
    items
      .map((item) => parseReference(item, prefix))
      .flatMap(({ parent, field, alias }) =>
        parent === 'source' && source.has(field) ? [[alias, source.get(field)!] as const] : [],
      );
  const unwraps = transforms.flatMap(({ transform }) =>
    transform.kind === 'ExtractNewRecordState' ? [transform] : [],
  );
  return {
    source,
    row: new Map(unwraps.flatMap(({ addFields, addFieldsPrefix }) => added(addFields, addFieldsPrefix))),
    key: keyMarks(table, neighbours, settings),
    headers: new Map([
      ['__debezium.context.connectorLogicalName', connector],
      ...unwraps.flatMap(({ addHeaders, addHeadersPrefix }) => added(addHeaders, addHeadersPrefix)),
    ]),
  };
}

/** A router that merges tables adds each one's default topic to its keys, unless an earlier router has changed that. */
function keyMarks(table: TableName, neighbours: readonly TableName[], settings: FormatSettings): Marks {
  const { topics, transforms } = settings;
  const first = transforms.find(({ transform }) => transform.kind.endsWith('Router'))?.transform;
  const router = topics.regexNaming ?? (first?.kind === 'ByLogicalTableRouter' ? first : undefined);
  if (!router?.enforceUniqueness) return new Map();
  const topic = tableTopic(topics, table);
  const text = physicalTableId(router, topic);
  const isUnique =
    text === topic && isNamedByTopic(table, settings) && neighbours.every((it) => tableTopic(topics, it) !== topic);
  return new Map([[router.keyFieldName, { text, proves: isUnique ? WHOLE_SOURCE : 0 }]]);
}
