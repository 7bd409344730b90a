import type { FormatContext, FormatSettings } from '../settings.ts';
import type { ChangeEvent } from './change-event.ts';
import { INT32, INT64, logical, optional, type Schema, STRING } from './connect-schema.ts';
import { constant, type Field, perBatch, perRecord, struct, type Value } from './value.ts';

const OPTIONAL_STRING = optional(STRING);
const OPTIONAL_INT64 = optional(INT64);
const SNAPSHOT: Schema = {
  ...logical('string', 'io.debezium.data.Enum', {
    allowed: 'true,first,first_in_data_collection,last_in_data_collection,last,false,incremental',
  }),
  optional: true,
  default: 'false',
};

/** `ts_us` and `ts_ns`. */
export function fineTimes(micros: (event: ChangeEvent) => number): Field[] {
  return [
    ['ts_us', perBatch(OPTIONAL_INT64, micros)],
    ['ts_ns', { ...perBatch(OPTIONAL_INT64, (event) => BigInt(micros(event)) * 1000n), micros }],
  ];
}

export function sourceInfo(
  settings: FormatSettings,
  context: FormatContext,
  database: Value,
  table: Value,
  isRead: boolean,
): Value {
  const micros = isRead && settings.zeroSnapshotTime ? () => 0 : (event: ChangeEvent) => event.origin.micros;
  return struct({ name: `io.debezium.connector.${context.flavour}.Source`, version: 1 }, [
    ['version', constant(STRING, context.version)],
    ['connector', constant(STRING, context.flavour)],
    ['name', constant(STRING, settings.topics.prefix)],
    ['ts_ms', perBatch(INT64, (event) => Math.floor(micros(event) / 1000))],
    ['snapshot', perBatch(SNAPSHOT, (event) => event.marker)],
    ['db', database],
    ['sequence', constant(OPTIONAL_STRING, null)],
    ...fineTimes(micros),
    ['table', table],
    ['server_id', perBatch(INT64, (event) => event.origin.serverId)],
    ['gtid', perBatch(OPTIONAL_STRING, (event) => event.origin.gtid ?? null)],
    ['file', perBatch(STRING, (event) => event.origin.file)],
    ['pos', perBatch(INT64, (event) => event.origin.pos)],
    ['row', isRead ? constant(INT32, 0) : perRecord(INT32, (event) => event.index)],
    ['thread', perBatch(OPTIONAL_INT64, (event) => event.origin.threadId ?? null)],
    [
      'query',
      settings.includeQuery
        ? perBatch(OPTIONAL_STRING, (event) => event.origin.query ?? null)
        : constant(OPTIONAL_STRING, null),
    ],
  ]);
}

export function contextHeaders(settings: FormatSettings, context: FormatContext): Field[] {
  if (!settings.contextHeaders) return [];
  const facts = {
    connectorLogicalName: settings.topics.prefix,
    taskId: '0',
    connectorName: context.flavour,
    runId: context.runId,
  };
  return Object.entries(facts).map(([name, fact]) => [`__debezium.context.${name}`, constant(STRING, fact)]);
}
