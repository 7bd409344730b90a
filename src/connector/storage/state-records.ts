import type { CaptureState, StoredSnapshot, StoredTable } from '../../capture/state.ts';
import type { Database } from '../../schema/ddl-change.ts';
import type { SourceOffset, StateName } from './source-offset.ts';

/** Of the records in the state topic. A release opens every earlier format, and refuses a later one. */
export const STATE_FORMAT = 1;

export type Entry = Database | StoredTable | StoredSnapshot;

/** The record that closes each write, and says what the others must add up to. */
export interface TaskEntry extends Omit<CaptureState, 'databases' | 'tables' | 'snapshots'> {
  readonly entries: number;
  /** The offset of the same write. Without transactions, the offsets topic may be one write behind. */
  readonly offset: SourceOffset;
}

export interface StateRecord<Content = Entry | TaskEntry> extends StateName {
  readonly format: number;
  readonly content: Content;
}

export type EntryKind = 'task' | 'database' | 'table' | 'snapshot';

export function keyOf(connector: string, kind: EntryKind, ...names: string[]): string {
  return JSON.stringify([connector, kind, ...names]);
}

export function kindOf(key: string): EntryKind {
  return (JSON.parse(key) as [string, EntryKind])[1];
}

export function entriesOf(connector: string, state: CaptureState): Map<string, Entry> {
  return new Map<string, Entry>([
    ...state.databases.map((it) => [keyOf(connector, 'database', it.name), it] as const),
    ...state.tables.map((it) => [keyOf(connector, 'table', it.database, it.name), it] as const),
    ...state.snapshots.map((it) => [keyOf(connector, 'snapshot', it.database, it.name), it] as const),
  ]);
}

type Fields = Readonly<Record<string, unknown>>;

const isObject = (value: unknown): value is Fields => typeof value === 'object' && value !== null;
const areText = (...values: unknown[]): boolean => values.every((value) => typeof value === 'string');
const isDefinition = (it: unknown): boolean =>
  isObject(it) && [it.columns, it.primaryKey, it.uniqueKeys].every(Array.isArray);

const HAS_SHAPE: Readonly<Record<EntryKind, (content: Fields) => boolean>> = {
  task: ({ server, entries, offset }) => areText(server) && Number.isInteger(entries) && isObject(offset),
  database: ({ name, charset }) => areText(name, charset),
  table: ({ database, name, definition }) =>
    areText(database, name) && (definition === undefined || isDefinition(definition)),
  snapshot: ({ database, name, published, done }) =>
    areText(database, name) && typeof published === 'boolean' && Array.isArray(done),
};

/** A record that cannot be read belongs to no generation, so a state that needs it is found incomplete. */
export function parseRecord(key: string, text: string): StateRecord {
  try {
    const record = JSON.parse(text) as StateRecord;
    if (record.format > STATE_FORMAT) return { format: Number(record.format) } as StateRecord;
    const named = record.format >= 1 && areText(record.generation) && Number.isInteger(record.revision);
    if (named && HAS_SHAPE[kindOf(key)](record.content as unknown as Fields)) return record;
  } catch {
    // It is not JSON, or is of no known kind.
  }
  return { format: 0 } as StateRecord;
}
