import { keyColumns } from '../../format/column-selection.ts';
import { defaultFormatSettings } from '../../format/default-settings.ts';
import type { Origin, RecordFormat, TableEncoder } from '../../format/record-format.ts';
import { rowComparison } from '../../format/row-comparison.ts';
import type { Row } from '../../mysql/rows/row.ts';
import { qualifiedName, type Table, type TableName } from '../../schema/table.ts';
import type { Palette } from '../terminal/palette.ts';
import { harmless } from '../terminal/text.ts';
import type { Printer } from './printer.ts';
import { readableValue } from './readable-value.ts';

const MOST_DDL_CHARACTERS = 400;
const CLOCK_WIDTH = '00:00:00'.length;
const VERB_WIDTH = 'truncate'.length;

export interface ReadableContext {
  readonly printer: Printer;
  readonly palette: Palette;
  /** Whether tables are named with their database. */
  readonly qualified: boolean;
  captures(table: TableName): boolean;
}

/** Local time, with the date if that is not today's. */
function clockOf({ micros }: Origin): string {
  const time = new Date(micros / 1000);
  const clock = time.toTimeString().slice(0, CLOCK_WIDTH);
  if (time.toDateString() === new Date().toDateString()) return clock;
  return `${new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 10)} ${clock}`;
}

function opening({ dim }: Palette, origin: Origin, verb: string, paint: (text: string) => string): string {
  return `${dim(clockOf(origin))} ${paint(verb.padEnd(VERB_WIDTH))} `;
}

function tableEncoder(table: Table, { printer, palette, qualified }: ReadableContext): TableEncoder {
  const { bold, cyan, dim, green, red, yellow } = palette;
  const name = bold(harmless(qualified ? qualifiedName(table) : table.name));
  const key = new Set(keyColumns(table, defaultFormatSettings('').columns));
  const fields = table.columns.map((column, index) => {
    const show = readableValue(column);
    return {
      label: dim(`${harmless(column.name)}=`),
      value: (row: Row, other?: Row): string => (row.isNull[index] === 0 ? show(row, index, other) : 'NULL'),
      same: rowComparison(table.columns, [index]),
      // Without a key, only the whole row says which one changed.
      identifies: key.size === 0 || key.has(index),
    };
  });
  const print = (start: string, parts: readonly string[]): void => printer.line([start + name, ...parts].join('  '));
  const whole = (row: Row): string[] => fields.map(({ label, value }) => label + value(row));
  const difference = (before: Row, after: Row): string[] =>
    fields.flatMap(({ label, value, same, identifies }) => {
      if (!same(before, after)) return `${label}${red(value(before, after))} → ${green(value(after, before))}`;
      return identifies ? label + value(after) : [];
    });
  const rowOpening = `${' '.repeat(CLOCK_WIDTH)} ${cyan('row'.padEnd(VERB_WIDTH))} `;
  const insert = (after: Row, origin: Origin): void => print(opening(palette, origin, 'insert', green), whole(after));
  const remove = (before: Row, origin: Origin): void => print(opening(palette, origin, 'delete', red), whole(before));
  return {
    read: (row) => print(rowOpening, whole(row)),
    insert,
    update: (before, after, origin) => print(opening(palette, origin, 'update', yellow), difference(before, after)),
    delete: remove,
    moveOut: (before, _after, origin) => remove(before, origin),
    moveIn: (_before, after, origin) => insert(after, origin),
    truncate: (origin) => void print(opening(palette, origin, 'truncate', red), []),
  };
}

/** A line for each change, for a person. There are no topics, so nothing is written for transactions or heartbeats. */
export function readableFormat(context: ReadableContext): RecordFormat {
  const { printer, palette, captures } = context;
  return {
    describe: (table) => ({
      topic: undefined,
      route: qualifiedName(table),
      keyForm: '',
      outbox: false,
      sharesKeys: false,
    }),
    table: async (table) => tableEncoder(table, context),
    async schemaChange({ ddl, changes, origin, marker }) {
      if (marker !== 'false' || !changes.some(({ kind, table }) => kind !== 'truncate' && captures(table))) return;
      const text = ddl.trim().replace(/\s+/g, ' ');
      const shown = text.length > MOST_DDL_CHARACTERS ? `${text.slice(0, MOST_DDL_CHARACTERS)}…` : text;
      printer.line(opening(palette, origin, 'schema', palette.cyan) + harmless(shown));
    },
    neededColumns: (table) => table.columns.map(() => true),
    begin() {},
    end() {},
    transactionCounters: () => ({}),
    restoreTransactionCounters() {},
    async heartbeat() {},
    async notify() {},
    counters: new Map(),
    deadLetters: 0,
    pending: undefined,
  };
}
