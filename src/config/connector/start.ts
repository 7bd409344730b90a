import type { CaptureSettings, SnapshotSettings, StartPoint } from '../../capture/settings.ts';
import { quote } from '../options/entries.ts';
import { BadValue, optionGroup, type ValuesOf, type ValueType } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { choice, flag, long, text } from '../options/value-types.ts';

/** A binlog's first event follows its four magic bytes. */
const FIRST_EVENT = 4;
const MYSQL_GTIDS = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}(?:(?::[a-z_]\w{0,31})?:\d+(?:-\d+)?)+$/i;
const MARIADB_GTID = /^\d+-\d+-\d+$/;

const gtidSet: ValueType<string> = {
  ...text,
  parse(value) {
    const parts = value.split(',').map((part) => part.trim());
    if ([MYSQL_GTIDS, MARIADB_GTID].some((form) => parts.every((part) => form.test(part)))) return parts.join(',');
    throw new BadValue(
      'is not a GTID set',
      'Write uuid:1-41 for MySQL or domain-server-sequence for MariaDB, with commas between.',
    );
  },
};

const BASED = 'snapshot.mode.configuration.based';
const OFFSET = 'scan.startup.specific-offset';

export const START = optionGroup('Where to start', {
  mode: {
    name: 'snapshot.mode',
    type: choice(
      ['initial', 'initial_only', 'when_needed', 'always', 'no_data', 'recovery', 'never', 'configuration_based'],
      {
        synonyms: { schema_only: 'no_data', schema_only_recovery: 'recovery' },
        refused: { custom: 'Java classes cannot be loaded; use a built-in mode, or a snapshot on demand.' },
      },
    ),
    default: 'initial',
    importance: 'HIGH',
    help: '`initial` reads the rows, then streams; `initial_only` ends after the rows; `when_needed` reads them again if the stored position is gone; `always` at every start. `no_data` (`schema_only`) streams from now, and `never` from the oldest binlog. `recovery` (`schema_only_recovery`) keeps the offset and takes lost table definitions from the server.',
  },
  startup: {
    name: 'scan.startup.mode',
    type: choice(['initial', 'snapshot', 'latest-offset', 'earliest-offset', 'specific-offset', 'timestamp']),
    importance: 'MEDIUM',
    help: "The same in Flink's words, which can also name a position or a time. It counts at the first start only.",
  },
  file: { name: `${OFFSET}.file`, type: text, help: 'The binlog file at which `specific-offset` starts.' },
  pos: { name: `${OFFSET}.pos`, type: long(0), help: 'The position in that file.' },
  gtids: {
    name: `${OFFSET}.gtid-set`,
    type: gtidSet,
    help: 'The transactions that `specific-offset` passes over. It wins over a file and position.',
  },
  skipEvents: { name: `${OFFSET}.skip-events`, type: long(0), default: '0', help: 'Events to pass over from there.' },
  skipRows: { name: `${OFFSET}.skip-rows`, type: long(0), default: '0', help: 'Rows to pass over in the next event.' },
  millis: {
    name: 'scan.startup.timestamp-millis',
    type: long(0),
    help: 'Where `timestamp` starts, in milliseconds since the epoch.',
  },
  basedData: {
    name: `${BASED}.snapshot.data`,
    type: flag,
    default: 'false',
    help: 'Under `configuration_based`: read the rows at every start.',
  },
  basedStream: {
    name: `${BASED}.start.stream`,
    type: flag,
    default: 'false',
    help: 'Under `configuration_based`: stream changes.',
  },
  basedRecovery: {
    name: `${BASED}.snapshot.on.schema.error`,
    type: flag,
    default: 'false',
    help: 'Under `configuration_based`: take lost table definitions from the server.',
  },
});

const { options } = START;
type Values = ValuesOf<typeof options>;
type Startup = NonNullable<Values['startup']>;

/** The snapshot modes that agree with each of Flink's. The first is the one that it stands for. */
const AGREEING: Readonly<Record<Startup, readonly Values['mode'][]>> = {
  initial: ['initial', 'when_needed', 'always'],
  snapshot: ['initial_only'],
  'latest-offset': ['no_data', 'recovery'],
  'earliest-offset': ['never'],
  'specific-offset': ['no_data', 'never', 'recovery'],
  timestamp: ['no_data', 'never', 'recovery'],
};

function readMode(reader: OptionReader, { mode, startup }: Values): Values['mode'] {
  if (startup === undefined) return mode;
  if (!reader.has(options.mode)) return AGREEING[startup][0]!;
  if (!AGREEING[startup].includes(mode) && !reader.failed(options.mode)) {
    reader.refuse(options.startup, `contradicts ${quote(reader.nameOf(options.mode))}`, 'Remove one of them.');
  }
  return mode;
}

function readOffset(reader: OptionReader, { file, pos, gtids, skipEvents, skipRows }: Values): StartPoint {
  const skip = { events: skipEvents, rows: skipRows };
  if (reader.has(options.gtids)) {
    reader.idle([options.file, options.pos], 'beside a GTID set');
    return { kind: 'gtids', gtids: gtids ?? '', skip };
  }
  if (file === undefined) reader.missing(options.file, 'by specific-offset, unless a GTID set is given');
  if (pos === undefined) reader.missing(options.pos, 'by specific-offset, unless a GTID set is given');
  return { kind: 'position', position: { file: file ?? '', pos: Math.max(pos ?? 0, FIRST_EVENT) }, skip };
}

function readStartPoint(reader: OptionReader, values: Values, mode: Values['mode']): StartPoint {
  const { file, pos, gtids, skipEvents, skipRows, millis } = options;
  if (values.startup !== 'timestamp') reader.idle([millis], 'unless scan.startup.mode is timestamp');
  if (values.startup === 'specific-offset') return readOffset(reader, values);
  reader.idle([file, pos, gtids, skipEvents, skipRows], 'unless scan.startup.mode is specific-offset');
  if (values.startup !== 'timestamp') return { kind: mode === 'never' ? 'earliest' : 'current' };
  if (values.millis === undefined) reader.missing(millis, 'when scan.startup.mode is timestamp');
  return { kind: 'timestamp', millis: values.millis ?? 0 };
}

export type Start = Pick<CaptureSettings, 'start' | 'stream' | 'recoverDefinitions'> & Pick<SnapshotSettings, 'when'>;

export function readStart(reader: OptionReader): Start {
  const values = reader.read(START);
  const mode = readMode(reader, values);
  const start = readStartPoint(reader, values, mode);
  if (mode === 'configuration_based') {
    if (!values.basedData && !values.basedStream) {
      reader.refuse(
        options.mode,
        'would neither read rows nor stream',
        `Set ${options.basedData.name} or ${options.basedStream.name}.`,
      );
    }
    return {
      start,
      when: values.basedData ? 'always' : 'never',
      stream: values.basedStream,
      recoverDefinitions: values.basedRecovery,
    };
  }
  reader.idle(
    [options.basedData, options.basedStream, options.basedRecovery],
    'unless snapshot.mode is configuration_based',
  );
  const when = mode === 'initial_only' ? 'initial' : mode === 'no_data' || mode === 'recovery' ? 'never' : mode;
  return { start, when, stream: mode !== 'initial_only', recoverDefinitions: mode === 'recovery' };
}
