import { randomUUID } from 'node:crypto';
import { compileTable } from '../../capture/captured-table.ts';
import { MysqlSource } from '../../capture/mysql-source.ts';
import { snapshotOrigin } from '../../capture/snapshot/row-publisher.ts';
import type { ConnectorConfig } from '../../config/connector/connector-config.ts';
import { TailraceError } from '../../errors.ts';
import { avroSchema } from '../../format/avro/avro-schema.ts';
import { createRecordFormat } from '../../format/create-record-format.ts';
import { type AvroAdjustments, avroAdjustments } from '../../format/names.ts';
import type { Schema } from '../../format/plan/connect-schema.ts';
import { recordSchemas } from '../../format/reading/record-schemas.ts';
import type { ConverterSettings, JsonConverterSettings } from '../../format/settings.ts';
import type { RecordSink } from '../../kafka/record-writer.ts';
import { silentLog } from '../../log.ts';
import type { ConnectionPool } from '../../mysql/connection-pool.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import { formatContext } from '../format-context.ts';
import { visit } from '../visit.ts';
import { PartReader, type ShownPart } from './shown-part.ts';

export interface Preview {
  /** Whether the table has no row to show. */
  readonly empty: boolean;
  /** Null also if a transform drops the row. */
  readonly record: { readonly topic: string; readonly key: ShownPart | null; readonly value: ShownPart | null } | null;
}

interface Written {
  readonly topic: string;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
}

const TIMEOUT_MS = 30_000;
const AVRO_AS_JSON: JsonConverterSettings = {
  kind: 'json',
  schemas: false,
  decimalFormat: 'base64',
  replaceNullWithDefault: false,
};

/** Writing Avro would register its schema, so JSON stands in. A name that Avro refuses is still reported. */
function standIn(
  converter: ConverterSettings,
  schema: Schema | undefined,
  adjustments: AvroAdjustments,
): ConverterSettings {
  if (converter.kind !== 'avro') return converter;
  if (schema !== undefined) avroSchema(schema, { ...converter, adjustments });
  return { ...AVRO_AS_JSON, replaceNullWithDefault: converter.replaceNullWithDefault };
}

function sinkInto(written: Written[]): RecordSink {
  const copy = (bytes: Buffer, start: number, end: number) =>
    start < 0 ? null : Buffer.from(bytes.subarray(start, end));
  return {
    open: async (topic) => ({
      append({ bytes, keyStart, keyEnd, valueStart, valueEnd }) {
        written.push({ topic, key: copy(bytes, keyStart, keyEnd), value: copy(bytes, valueStart, valueEnd) });
      },
    }),
  };
}

function refusal(table: TableName, fault: string, remedy: string): TailraceError {
  return new TailraceError('PreviewError', `table ${qualifiedName(table)} ${fault}.`, { remedy });
}

async function previewOn(pool: ConnectionPool, config: ConnectorConfig, name: TableName): Promise<Preview> {
  const { snapshot } = config.capture;
  const source = await MysqlSource.open(pool, snapshot);
  const definition = await source.definitionAt(name, undefined);
  if (definition === undefined) throw refusal(name, 'does not exist', 'Name a table of the catalog.');
  const context = await formatContext(source, config, randomUUID(), silentLog);
  const schemas = recordSchemas(definition, config.format, context);
  const adjustments = avroAdjustments(config.format);
  const keyConverter = standIn(config.format.keyConverter, schemas?.key, adjustments);
  const valueConverter = standIn(config.format.valueConverter, schemas?.value, adjustments);
  const written: Written[] = [];
  const settings = { ...config.format, keyConverter, valueConverter };
  const format = await createRecordFormat(settings, sinkInto(written), context);
  const { codec, key, encoder } = await compileTable(definition, source, format, snapshot);
  const origin = snapshotOrigin({ position: await source.position() }, Date.now());

  const select = snapshot.selectOverride(name);
  const scan = source.scan(codec, key, select === undefined ? undefined : { select });
  // Without a bound, closing the pages ends the SELECT.
  const bound = key.unique ? await scan.split({ from: undefined, to: undefined }, 1, true) : undefined;
  const empty = await pool.use(async (connection) => {
    const range = { from: undefined, to: bound === 'altered' || select !== undefined ? undefined : bound };
    const pages = scan.pagesOn(connection, { range, pageBytes: 1, signal: AbortSignal.timeout(TIMEOUT_MS) });
    try {
      const page = await pages.next();
      if (page === 'altered') throw refusal(name, 'was altered just now', 'Try again.');
      if (page === undefined || page.count === 0) return true;
      encoder.read(page.row(0), origin, 'true');
      return false;
    } finally {
      await pages.close();
    }
  });
  await format.pending;

  const [record] = written;
  if (record === undefined) return { empty, record: null };
  const show = async (side: 'key' | 'value', converter: ConverterSettings): Promise<ShownPart | null> => {
    const part = await new PartReader(converter).show(record[side], async () => schemas?.[side]);
    return part && converter !== config.format[`${side}Converter`] ? { ...part, encoding: 'avro' } : part;
  };
  return {
    empty,
    record: { topic: record.topic, key: await show('key', keyConverter), value: await show('value', valueConverter) },
  };
}

/** A table's first row, through the snapshot's own scan and format. Nothing is written anywhere. */
export async function previewRecord(config: ConnectorConfig, table: TableName): Promise<Preview> {
  if (!config.capture.captures(table)) {
    throw refusal(table, 'is not captured by this config', 'Add it to table.include.list, or name another.');
  }
  return visit(config, (pool) => previewOn(pool, config, table));
}
