import type { CaptureSettings } from '../../capture/settings.ts';
import { TailraceError } from '../../errors.ts';
import {
  NO_KEY,
  NO_ROUTE,
  type RecordFormat,
  type TableEncoder,
  type TableRecords,
} from '../../format/record-format.ts';
import type { Row } from '../../mysql/rows/row.ts';
import { qualifiedName, type Table, type TableName } from '../../schema/table.ts';
import type { Signal } from './signals.ts';

const SIGNAL_COLUMNS = 3;

const UNPUBLISHED: TableEncoder = {
  read() {},
  insert() {},
  update() {},
  delete() {},
  moveOut() {},
  moveIn() {},
  truncate: () => undefined,
};

const NO_RECORDS: TableRecords = {
  topic: undefined,
  route: NO_ROUTE,
  keyForm: NO_KEY,
  outbox: false,
  sharesKeys: false,
};

/** Debezium's source channel: rows inserted into one table are signals. It is published only if the filters capture it. */
export class SignalTable {
  readonly #name: string;
  readonly #settings: CaptureSettings;

  constructor(name: string, settings: CaptureSettings) {
    this.#name = name.toLowerCase();
    this.#settings = settings;
  }

  /** The settings under which the table's rows reach the format. */
  get settings(): CaptureSettings {
    const own = this.#settings;
    return {
      ...own,
      capturesDatabase: (database) =>
        own.capturesDatabase(database) || this.#name.startsWith(`${database.toLowerCase()}.`),
      captures: (table) => own.captures(table) || this.#is(table),
      // Old signals are not obeyed, and a change in an unread range would be dropped.
      snapshot: { ...own.snapshot, includes: (table) => !this.#is(table) && own.snapshot.includes(table) },
    };
  }

  /** A format that also reports each signal. */
  tap(format: RecordFormat, onSignal: (signal: Signal) => void): RecordFormat {
    const table = async (definition: Table): Promise<TableEncoder> => {
      if (!this.#is(definition)) return format.table(definition);
      requireShape(definition);
      const encoder = this.#settings.captures(definition) ? await format.table(definition) : UNPUBLISHED;
      return overriding(encoder, {
        insert(after, origin, index) {
          encoder.insert(after, origin, index);
          onSignal({ id: textOf(after, 0), type: textOf(after, 1), data: textOf(after, 2) });
        },
      });
    };
    const neededColumns = (definition: Table): boolean[] =>
      this.#is(definition) ? definition.columns.map(() => true) : format.neededColumns(definition);
    const describe = (definition: Table): TableRecords =>
      this.#is(definition) && !this.#settings.captures(definition) ? NO_RECORDS : format.describe(definition);
    return overriding(format, { describe, table, neededColumns });
  }

  #is(table: TableName): boolean {
    return qualifiedName(table).toLowerCase() === this.#name;
  }
}

function overriding<Target extends object>(target: Target, overrides: Partial<Target>): Target {
  return new Proxy(target, {
    get(_target, key) {
      const member: unknown = Reflect.get(overrides, key) ?? Reflect.get(target, key);
      return typeof member === 'function' ? member.bind(target) : member;
    },
  });
}

function requireShape(table: Table): void {
  const columns = table.columns.slice(0, SIGNAL_COLUMNS);
  if (columns.filter(({ type }) => /char|text|json|uuid/.test(type)).length === SIGNAL_COLUMNS) return;
  throw new TailraceError(
    'SignalTableError',
    `the signal table ${qualifiedName(table)} does not begin with three text columns.`,
    {
      remedy: 'Create it as (id VARCHAR(42) PRIMARY KEY, type VARCHAR(32) NOT NULL, data VARCHAR(2048)).',
    },
  );
}

function textOf(row: Row, column: number): string | undefined {
  return row.isNull[column] ? undefined : row.bytes[column]!.toString('utf8', row.start[column], row.end[column]);
}
