import type { CaptureState, StoredSnapshot, StoredTable } from '../capture/state.ts';
import type { Database } from '../schema/ddl-change.ts';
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
