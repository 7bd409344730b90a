import type { ColumnConverterSettings, TypeSettings } from '../../format/settings.ts';
import { javaClass } from '../options/java-class.ts';
import { optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { namePatterns } from '../options/pattern-types.ts';
import { choice, flag, nameList } from '../options/value-types.ts';
import { failureMode } from './binlog.ts';
import { type Builtin, builtin, readBuiltin } from './builtin.ts';
import { timeZone } from './time-zone.ts';

export const TYPES = optionGroup('Types', {
  mapping: {
    name: 'type.mapping',
    type: choice(['debezium', 'flink']),
    default: 'debezium',
    defaultFor: { flink: 'flink' },
    importance: 'MEDIUM',
    help: "Whose column types are written: Debezium's, or those that Flink's `debezium-json` format reads.",
  },
  decimal: {
    name: 'decimal.handling.mode',
    type: choice(['precise', 'double', 'string']),
    default: 'precise',
    importance: 'MEDIUM',
    help: "DECIMAL as Connect's Decimal bytes, as a double that may round, or as text.",
  },
  time: {
    name: 'time.precision.mode',
    type: choice(['adaptive_time_microseconds', 'connect', 'microseconds', 'nanoseconds', 'isostring'], {
      refused: { adaptive: 'Use adaptive_time_microseconds, which can hold every TIME.' },
    }),
    default: 'adaptive_time_microseconds',
    importance: 'MEDIUM',
    help: 'The unit of DATE, TIME and DATETIME. `connect` drops what is finer than a millisecond.',
  },
  unsignedBigint: {
    name: 'bigint.unsigned.handling.mode',
    type: choice(['long', 'precise']),
    default: 'long',
    defaultFor: { flink: 'precise' },
    help: 'BIGINT UNSIGNED as int64, which wraps from 2^63, or as a Decimal.',
  },
  binary: {
    name: 'binary.handling.mode',
    type: choice(['bytes', 'base64', 'base64-url-safe', 'hex']),
    default: 'bytes',
    help: 'Binary columns as bytes, or as text.',
  },
  timeAdjuster: {
    name: 'enable.time.adjuster',
    type: flag,
    default: 'true',
    help: 'Moves the years 1 to 99 to 1970 to 2069.',
  },
  converters: {
    name: 'converters',
    type: nameList(),
    default: '',
    help: 'Names of column converters, each with `<name>.type` and its own options.',
  },
  onConversionFailure: {
    name: 'event.converting.failure.handling.mode',
    type: failureMode,
    default: 'fail',
    help: "What becomes of a value that its type cannot hold. `warn` and `skip` write null, or a NOT NULL column's default; with no default they fail too.",
  },
  timeZone: {
    name: 'database.connectionTimeZone',
    aliases: ['database.serverTimezone', 'server-time-zone'],
    type: timeZone,
    help: "The zone in which the Flink types write TIMESTAMP. Unset, the server's.",
  },
  timestampAsInstant: {
    name: 'type.mapping.timestamp.as.instant',
    type: flag,
    default: 'false',
    help: 'The Flink types write TIMESTAMP as a UTC instant, for a column declared TIMESTAMP WITH LOCAL TIME ZONE.',
  },
  tinyintOneAsBoolean: {
    name: 'treat-tinyint1-as-boolean.enabled',
    aliases: ['database.tinyInt1isBit'],
    type: flag,
    default: 'true',
    help: 'The Flink types write TINYINT(1) as a boolean.',
  },
  compactJson: {
    name: 'use.legacy.json.format',
    type: flag,
    default: 'true',
    help: 'False puts a space after each `:` and `,` of a JSON column.',
  },
});

const TINYINT_ONE = builtin(
  'TinyIntOneToBooleanConverter',
  {
    selector: {
      name: 'selector',
      type: namePatterns,
      help: 'The TINYINT(1) columns that become booleans. Unset, all.',
    },
    lengthChecker: {
      name: 'length.checker',
      type: flag,
      default: 'true',
      help: 'False also takes a TINYINT of another width.',
    },
  },
  (values) => ({ kind: 'tinyint-one-to-boolean', ...values }),
);

const JDBC_SINK = builtin(
  'JdbcSinkDataTypesConverter',
  {
    booleans: { name: 'selector.boolean', type: namePatterns, help: 'BOOLEAN columns that become int16.' },
    reals: { name: 'selector.real', type: namePatterns, help: 'REAL columns that become floats.' },
    strings: {
      name: 'selector.string',
      type: namePatterns,
      help: 'Text columns whose schema names their character set.',
    },
    treatRealAsDouble: {
      name: 'treat.real.as.double',
      type: flag,
      default: 'true',
      help: 'Whether those floats have 64 bits.',
    },
  },
  ({ booleans = [], reals = [], strings = [], treatRealAsDouble }) => ({
    kind: 'jdbc-sink-data-types',
    booleans,
    reals,
    strings,
    treatRealAsDouble,
  }),
);

export const COLUMN_CONVERTER_CLASSES: Readonly<Record<string, Builtin<ColumnConverterSettings>>> = {
  'io.debezium.connector.binlog.converters.TinyIntOneToBooleanConverter': TINYINT_ONE,
  'io.debezium.connector.binlog.converters.JdbcSinkDataTypesConverter': JDBC_SINK,
  'io.debezium.connector.mysql.converters.TinyIntOneToBooleanConverter': TINYINT_ONE,
  'io.debezium.connector.mysql.converters.JdbcSinkDataTypesConverter': JDBC_SINK,
};

export const COLUMN_CONVERTER = optionGroup(TYPES.title, {
  type: { name: '<name>.type', type: javaClass(COLUMN_CONVERTER_CLASSES), help: "The column converter's class." },
});

export function readTypes(reader: OptionReader): TypeSettings {
  const { options } = TYPES;
  const { compactJson, ...values } = reader.read(TYPES);
  if (values.mapping === 'flink') {
    reader.idle(
      [options.decimal, options.time, options.unsignedBigint, options.binary],
      'on the Flink types; type.mapping=debezium selects the others',
    );
  } else {
    reader.idle([options.timeZone], "on Debezium's types, whose TIMESTAMP is always the stored instant in UTC");
    reader.idle([options.timestampAsInstant, options.tinyintOneAsBoolean], 'unless type.mapping is flink');
  }
  const converters = reader
    .get(options.converters)
    .flatMap((alias) => readBuiltin(reader.within(`${alias}.`), COLUMN_CONVERTER.options.type) ?? []);
  return { ...values, converters, spacedJson: !compactJson };
}
