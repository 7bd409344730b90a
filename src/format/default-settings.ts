import type { FormatSettings, JsonConverterSettings } from './settings.ts';

const JSON_WITH_SCHEMAS: JsonConverterSettings = {
  kind: 'json',
  schemas: true,
  decimalFormat: 'base64',
  replaceNullWithDefault: false,
};

/** The settings of a Debezium config that sets only `topic.prefix`. */
export function defaultFormatSettings(prefix: string): FormatSettings {
  return {
    keyConverter: JSON_WITH_SCHEMAS,
    valueConverter: JSON_WITH_SCHEMAS,
    headerConverter: { kind: 'simple' },
    topics: {
      prefix,
      delimiter: '.',
      transaction: 'transaction',
      heartbeatPrefix: '__debezium-heartbeat',
      heartbeatName: undefined,
      notification: undefined,
      regexNaming: undefined,
    },
    types: {
      mapping: 'debezium',
      decimal: 'precise',
      time: 'adaptive_time_microseconds',
      unsignedBigint: 'long',
      binary: 'bytes',
      timeAdjuster: true,
      converters: [],
      onConversionFailure: 'fail',
      timeZone: undefined,
      timestampAsInstant: false,
      tinyintOneAsBoolean: true,
      spacedJson: false,
    },
    columns: {
      include: undefined,
      exclude: [],
      masks: [],
      propagateSourceType: [],
      propagateSourceTypeOf: [],
      keys: [],
      comments: false,
    },
    tombstones: true,
    skippedOperations: ['t'],
    skipUnchanged: false,
    includeQuery: false,
    schemaChanges: true,
    transactionMetadata: false,
    contextHeaders: true,
    zeroSnapshotTime: false,
    schemaNameAdjustment: 'none',
    fieldNameAdjustment: 'none',
    transforms: [],
    deadLetters: undefined,
  };
}
