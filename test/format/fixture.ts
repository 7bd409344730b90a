import { createRecordFormat } from '../../src/format/create-record-format.ts';
import { defaultFormatSettings } from '../../src/format/default-settings.ts';
import { RecordTooLargeError } from '../../src/kafka/kafka-errors.ts';
import { silentLog } from '../../src/log.ts';
import { Row } from '../../src/mysql/rows/row.ts';
import { Warnings } from '../../src/warnings.ts';

export const PLAIN_JSON = { kind: 'json', schemas: false, decimalFormat: 'base64', replaceNullWithDefault: false };
export const SCHEMA_JSON = { ...PLAIN_JSON, schemas: true };
export const WITH_SCHEMAS = { keyConverter: SCHEMA_JSON, valueConverter: SCHEMA_JSON };

export const ORIGIN = {
  file: 'mysql-bin.000003',
  pos: 1234,
  gtid: 'uuid:42',
  serverId: 7,
  threadId: 9,
  micros: 1_700_000_000_123_456,
  query: 'UPDATE t',
};

export function pattern(source) {
  const regex = new RegExp(`^(?:${source})$`);
  return {
    source,
    matches: (text) => regex.test(text),
    replace: (text, to) => (regex.test(text) ? text.replace(regex, to.replace(/\$\{(\w+)\}/g, '$$<$1>')) : undefined),
  };
}

export function column(name, type, more = {}) {
  return { name, type, declaredType: type.toUpperCase(), nullable: true, ...more };
}

export function table(columns, more = {}) {
  return { database: 'shop', name: 't', columns, primaryKey: [], uniqueKeys: [], charset: 'utf8mb4', ...more };
}

export const PEOPLE = table([column('id', 'int', { nullable: false }), column('name', 'varchar', { length: 20 })], {
  primaryKey: ['id'],
});

/** A pair fills `number` and `micros`. Text lies in the middle of a buffer, as it does in an event. */
export function row(...values) {
  const result = new Row(values.length);
  values.forEach((value, index) => {
    if (value === null) {
      result.isNull[index] = 1;
    } else if (typeof value === 'bigint') {
      result.number[index] = Number.NaN;
      result.big[index] = value;
    } else if (typeof value === 'number' || Array.isArray(value)) {
      [result.number[index], result.micros[index] = 0] = [value].flat();
    } else {
      result.bytes[index] = Buffer.concat([Buffer.from('<<'), Buffer.from(value), Buffer.from('>>')]);
      result.start[index] = 2;
      result.end[index] = result.bytes[index].length - 2;
    }
  });
  return result;
}

function decodeHeaders(bytes) {
  let at = 0;
  const varint = () => {
    let value = 0;
    for (let shift = 0; shift === 0 || bytes[at - 1] > 127; shift += 7) value |= (bytes[at++] & 127) << shift;
    return (value >>> 1) ^ -(value & 1);
  };
  const text = () => {
    const length = varint();
    at += Math.max(length, 0);
    return length < 0 ? null : bytes.toString('utf8', at - length, at);
  };
  return Array.from({ length: bytes === undefined ? 0 : varint() }, () => [text(), text()]);
}

/** A format that writes schemaless JSON without context headers, unless told otherwise, into a list. */
export async function openFormat(
  overrides = {},
  { limit = Number.POSITIVE_INFINITY, refuse = undefined, keepsNullableKey = [] } = {},
) {
  const defaults = defaultFormatSettings('db1');
  const settings = {
    ...defaults,
    keyConverter: PLAIN_JSON,
    valueConverter: PLAIN_JSON,
    contextHeaders: false,
    ...overrides,
  };
  for (const group of ['topics', 'types', 'columns']) settings[group] = { ...defaults[group], ...overrides[group] };
  const records = [];
  const warnings = [];
  const sink = {
    async open(topic) {
      if (topic === refuse) throw new Error(`no access to ${topic}`);
      return {
        append({ bytes, keyStart, keyEnd, valueStart, valueEnd, headers, partition, timestamp }) {
          if (valueEnd > limit) throw new RecordTooLargeError(topic, valueEnd, limit, 'max.message.bytes');
          const keyBytes = keyStart < 0 ? null : Buffer.from(bytes.subarray(keyStart, keyEnd));
          const valueBytes = valueStart < 0 ? null : Buffer.from(bytes.subarray(valueStart, valueEnd));
          const [key, value] = [keyBytes, valueBytes].map((part) => part?.toString() ?? null);
          records.push({
            topic,
            key,
            value,
            keyBytes,
            valueBytes,
            headers: decodeHeaders(headers),
            partition,
            timestamp,
          });
        },
      };
    },
  };
  const log = { ...silentLog, warn: (message) => warnings.push(message) };
  const standing = new Warnings(log);
  const context = {
    log,
    warnings: standing,
    keepsNullableKey: new Set(keepsNullableKey),
    flavour: 'mysql',
    version: '1.0',
    runId: 'run-1',
    serverTimeZone: 'UTC',
  };
  return { format: await createRecordFormat(settings, sink, context), records, warnings, standing };
}

/** The records of one inserted row. */
export async function inserted(definition, values, overrides = {}) {
  const { format, records } = await openFormat(overrides);
  (await format.table(definition)).insert(row(...values), ORIGIN, 0);
  await format.pending;
  return records;
}
