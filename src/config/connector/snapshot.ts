import type { SnapshotSettings } from '../../capture/settings.ts';
import { matchesAny } from '../../format/pattern.ts';
import { qualifiedName } from '../../schema/table.ts';
import { MAX_OPTIONS } from '../input/raw-config.ts';
import { named, optionGroup } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { namePatterns } from '../options/pattern-types.ts';
import { choice, duration, flag, fraction, integer, long, nameList, text } from '../options/value-types.ts';
import { chunkColumnRules } from './table-columns.ts';
import { unmatched } from './tables.ts';

const DEFAULT_FETCH_SIZE = 1024;

export const SNAPSHOT = optionGroup('Snapshot', {
  incremental: {
    name: 'scan.incremental.snapshot.enabled',
    type: flag,
    default: 'true',
    importance: 'MEDIUM',
    help: 'Reads tables in chunks, with no lock, and resumes after a crash. False takes the locking snapshot, which is one point in time.',
  },
  chunkRows: {
    name: 'scan.incremental.snapshot.chunk.size',
    type: integer(1),
    default: '8096',
    importance: 'MEDIUM',
    help: 'Rows a chunk.',
  },
  onDemandChunkRows: {
    name: 'incremental.snapshot.chunk.size',
    type: integer(1),
    default: '1024',
    help: 'Rows a chunk of a snapshot on demand.',
  },
  readers: {
    name: 'snapshot.max.threads',
    aliases: ['parallelism.default'],
    type: integer(1, 256),
    default: '4',
    importance: 'MEDIUM',
    help: 'Chunks read at once.',
  },
  fetchSize: {
    name: 'snapshot.fetch.size',
    aliases: ['scan.snapshot.fetch.size'],
    type: integer(0),
    default: String(DEFAULT_FETCH_SIZE),
    help: "The most rows that a reader takes before the worker's other work gets a turn; 0 is the default.",
  },
  maxRowsPerSecond: {
    name: 'snapshot.max.rows.per.second',
    type: integer(0),
    default: '0',
    help: 'Spares a busy server; 0 is no limit.',
  },
  tables: {
    name: 'snapshot.include.collection.list',
    type: namePatterns,
    help: 'The captured tables whose rows are read; the others are only streamed. Unset, all.',
  },
  everyChange: {
    name: 'snapshot.every.change.tables',
    type: namePatterns,
    help: "Tables of which every change is published, also before the snapshot reaches its row. Otherwise the row's `r` stands for those changes. An outbox, and a table whose rows share record keys, need not be listed.",
  },
  addedTables: {
    name: 'scan.newly-added-table.enabled',
    type: flag,
    default: 'true',
    help: 'Whether a table that a changed config adds has its rows read, or is only streamed.',
  },
  overridden: {
    name: 'snapshot.select.statement.overrides',
    type: nameList(MAX_OPTIONS),
    default: '',
    help: 'Tables, as `db.table`, that have their own SELECT.',
  },
  chunkColumns: {
    name: 'scan.incremental.snapshot.chunk.key-column',
    type: chunkColumnRules,
    default: '',
    help: 'The NOT NULL column by which a table is split if it has no primary key and no NOT NULL unique key: one name, or `db.table:column;…`.',
  },
  lowerFactor: {
    name: 'chunk-key.even-distribution.factor.lower-bound',
    aliases: ['split-key.even-distribution.factor.lower-bound'],
    type: fraction,
    default: '0.05',
    help: 'An integer key is split by a fixed step if its span, over the number of rows, is at least this.',
  },
  upperFactor: {
    name: 'chunk-key.even-distribution.factor.upper-bound',
    aliases: ['split-key.even-distribution.factor.upper-bound'],
    type: fraction,
    default: '1000.0',
    help: 'And at most this.',
  },
  closeIdleReaders: {
    name: 'scan.incremental.close-idle-reader.enabled',
    type: flag,
    default: 'false',
    help: "Closes the readers' connections when the snapshot ends.",
  },
  tableOrder: {
    name: 'snapshot.tables.order.by.row.count',
    type: choice(['disabled', 'ascending', 'descending']),
    default: 'disabled',
    help: 'The order in which tables are read; `disabled` is by name.',
  },
  delayMs: { name: 'snapshot.delay.ms', type: duration(), default: '0', help: 'How long to wait before the snapshot.' },
  singleReadBytes: {
    name: 'snapshot.single.read.max.bytes',
    type: long(0),
    default: '33554432',
    help: 'A read that cannot be split into chunks is exactly once up to this size, and at least once above it.',
  },
  locking: {
    name: 'snapshot.locking.mode',
    type: choice(['minimal', 'extended', 'none', 'minimal_percona', 'minimal_percona_no_table_locks'], {
      refused: { custom: 'Java classes cannot be loaded; use a built-in mode.' },
    }),
    default: 'minimal',
    help: 'The locking snapshot holds the global read lock while it opens its view (`minimal`), or until it ends (`extended`). Under `none` the tables are read in chunks after all.',
  },
  lockTimeoutMs: {
    name: 'snapshot.lock.timeout.ms',
    type: duration(),
    default: '10000',
    help: 'How long it waits for a lock, rounded up to whole seconds.',
  },
  streamAboveRows: {
    name: 'min.row.count.to.stream.results',
    aliases: ['min.row.count.to.stream.result'],
    type: long(0),
    default: '1000',
    help: 'It streams a table with more rows than this, and buffers a smaller one.',
  },
});

export const SELECT_OVERRIDE = optionGroup(SNAPSHOT.title, {
  select: {
    name: 'snapshot.select.statement.overrides.<db>.<table>',
    type: text,
    required: true,
    help: 'The SELECT that reads that table.',
  },
});

function readSelects(reader: OptionReader, tables: readonly string[]): Map<string, string> {
  const prefix = `${SNAPSHOT.options.overridden.name}.`;
  const optionOf = (table: string) => named(SELECT_OVERRIDE.options.select, prefix + table);
  const selects = new Map(tables.map((table) => [table.replace(/[`"]/g, ''), reader.get(optionOf(table))]));
  for (const table of reader.unread(prefix)) {
    reader.refuse(
      optionOf(table),
      'is for a table that is not listed',
      `Add the table to ${SNAPSHOT.options.overridden.name}.`,
    );
  }
  return selects;
}

export function readSnapshot(reader: OptionReader, when: SnapshotSettings['when']): SnapshotSettings {
  const { options } = SNAPSHOT;
  const { tables, everyChange, overridden, chunkColumns, lowerFactor, upperFactor, ...values } = reader.read(SNAPSHOT);
  if (lowerFactor > upperFactor)
    reader.refuse(options.lowerFactor, 'is above the upper bound', 'Lower it, or raise the other.');
  if (values.incremental) {
    const reason =
      'on the chunked snapshot, which takes no lock; scan.incremental.snapshot.enabled=false selects the other';
    reader.idle([options.locking, options.lockTimeoutMs, options.streamAboveRows], reason);
  } else if (values.locking === 'none') {
    reader.idle([options.lockTimeoutMs, options.streamAboveRows], 'while snapshot.locking.mode is none');
  }
  const selects = readSelects(reader, overridden);
  const selectsInAnyCase = new Map([...selects].map(([table, select]) => [table.toLowerCase(), select]));
  return {
    ...values,
    when,
    fetchSize: values.fetchSize || DEFAULT_FETCH_SIZE,
    maxRowsPerSecond: values.maxRowsPerSecond || undefined,
    tableOrder: values.tableOrder === 'disabled' ? 'name' : values.tableOrder,
    distributionFactor: { lower: lowerFactor, upper: upperFactor },
    includes: (table) => tables === undefined || matchesAny(tables, qualifiedName(table)),
    unmatchedPatterns: (captured) => unmatched(tables, captured, qualifiedName),
    everyChange: (table) => everyChange !== undefined && matchesAny(everyChange, qualifiedName(table)),
    chunkColumn: (table) => chunkColumns.find((rule) => matchesAny(rule.tables, qualifiedName(table)))?.column,
    selectOverride: (table) =>
      selects.get(qualifiedName(table)) ?? selectsInAnyCase.get(qualifiedName(table).toLowerCase()),
  };
}
