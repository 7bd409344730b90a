import { randomInt } from 'node:crypto';
import { matchesAny } from '../../format/pattern.ts';
import { BadValue, optionGroup, type ValueType } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { namePatterns } from '../options/pattern-types.ts';
import { choice, duration, flag, text } from '../options/value-types.ts';

const MAX_SERVER_ID = 2 ** 32 - 1;
const RANDOM_IDS = { first: 5400, last: 6400 };

export function drawServerId(): number {
  return randomInt(RANDOM_IDS.first, RANDOM_IDS.last + 1);
}

/** Flink needs an id a reader. Here one connection reads the binlog, so the first of a range is enough. */
const serverId: ValueType<number> = {
  ...text,
  blank: 0,
  parse(value) {
    const [, first, last = first] = /^(\d+)(?:\.0| ?- ?(\d+))?$/.exec(value) ?? [];
    if (Number(first) >= 1 && Number(first) <= Number(last) && Number(last) <= MAX_SERVER_ID) return Number(first);
    throw new BadValue(
      'is not a server id',
      `Use a whole number from 1 to ${MAX_SERVER_ID}, or a range such as 5400-5408.`,
    );
  },
};

export const failureMode = choice(['fail', 'warn', 'skip'], { synonyms: { ignore: 'skip' } });

export const BINLOG = optionGroup('Binlog', {
  serverId: {
    name: 'database.server.id',
    aliases: ['server-id'],
    type: serverId,
    importance: 'MEDIUM',
    help: `An id that no server or other replica has; of a range, the first is used. Unset, a random one from ${RANDOM_IDS.first} to ${RANDOM_IDS.last}.`,
  },
  sources: {
    name: 'gtid.source.includes',
    type: namePatterns,
    help: 'The server UUIDs, or MariaDB domains, whose GTIDs count. Unset, all.',
  },
  otherSources: { name: 'gtid.source.excludes', type: namePatterns, help: 'Or those whose GTIDs do not.' },
  dropFilteredGtids: {
    name: 'gtid.source.filter.dml.events',
    type: flag,
    default: 'true',
    help: 'Drops the rows of transactions whose GTIDs do not count.',
  },
  ignoreGtidsOnRecovery: {
    name: 'gtid.ignore.on.recovery',
    type: flag,
    default: 'false',
    help: 'Resumes by file and position even when the offset has GTIDs.',
  },
  replicaWaitMs: {
    name: 'gtid.replica.wait.ms',
    type: duration(),
    default: '300000',
    help: 'After a failover, how long to wait for the server to have all that was already published.',
  },
  onUnknownSchema: {
    name: 'inconsistent.schema.handling.mode',
    type: failureMode,
    default: 'fail',
    help: 'What becomes of rows whose table definition is unknown or does not fit. `warn` and `skip` lose them.',
  },
  onUndecodableEvent: {
    name: 'event.processing.failure.handling.mode',
    aliases: ['event.deserialization.failure.handling.mode'],
    type: failureMode,
    default: 'fail',
    help: 'What becomes of an event that cannot be decoded. `warn` and `skip` lose it.',
  },
});

/** MariaDB's `domain-server` may be listed by its domain alone. */
function namesOf(source: string): string[] {
  return /^\d+-\d+$/.test(source) ? [source, source.slice(0, source.indexOf('-'))] : [source];
}

export function readBinlog(reader: OptionReader, streams: boolean) {
  const { sources, otherSources, serverId, ...values } = reader.read(BINLOG);
  reader.exclusive(BINLOG.options.sources, BINLOG.options.otherSources);
  // Debezium reads no binlog then, so such a config often shares its id with a running connector.
  if (!streams)
    reader.idle([BINLOG.options.serverId], 'on a connector that only takes a snapshot, which draws its own');
  const listed = sources ?? otherSources;
  if (listed === undefined) reader.idle([BINLOG.options.dropFilteredGtids], 'without a list of GTID sources');
  return {
    ...values,
    serverId: (streams ? serverId : undefined) ?? drawServerId(),
    gtidSource:
      listed && ((source: string) => namesOf(source).some((name) => matchesAny(listed, name)) === (listed === sources)),
  };
}
