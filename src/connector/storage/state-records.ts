import type { CaptureState } from '../../capture/state.ts';
import type { TopicMark } from '../../kafka/topic-marks.ts';
import type { StoredVerdict } from '../verify/report.ts';
import type { SourceOffset, StateName } from './source-offset.ts';

/** Of the records in the state topic. A release opens every earlier format, and refuses a later one. */
export const STATE_FORMAT = 2;

/** The lists of a state, by the kind of their records. Each entry of a list is one record. */
const LISTS = {
  database: 'databases',
  table: 'tables',
  snapshot: 'snapshots',
  'streamed-rows': 'streamedRows',
  route: 'routes',
  drift: 'drifts',
} as const;

export type EntryLists = Pick<CaptureState, (typeof LISTS)[keyof typeof LISTS]>;
/** A topic that has had a table's record. By it, a later run knows whether the topic is still the same. */
export interface StoredTopic extends TopicMark {
  /** `db.table`, the first that wrote to it. */
  readonly table: string;
}

export type Entry = EntryLists[keyof EntryLists][number] | StoredTopic | StoredVerdict;

/** The record that closes each write, and says what the others must add up to. */
export interface TaskEntry extends Omit<CaptureState, keyof EntryLists> {
  readonly entries: number;
  /** The source partition that the state belongs to. Format 1 does not say. */
  readonly topicPrefix?: string;
  /** The offset of the same write. Without transactions, the offsets topic may be one write behind. */
  readonly offset: SourceOffset;
}

export interface StateRecord<Content = Entry | TaskEntry> extends StateName {
  readonly format: number;
  readonly content: Content;
}

export type EntryKind = 'task' | 'topic' | 'verdict' | keyof typeof LISTS;

export function keyOf(connector: string, kind: EntryKind, ...names: string[]): string {
  return JSON.stringify([connector, kind, ...names]);
}

export interface KeyParts {
  readonly connector: string;
  readonly kind: EntryKind;
  /** The `topic.prefix`, in the keys of each state but the connector's first. */
  readonly scope: string | undefined;
}

/**
 * Each `topic.prefix` is a source partition with an offset of its own, and so has a state of its own. In the topic,
 * the keys of a connector's first state begin with its name, and those of any other with `[name, prefix]`.
 */
export function inScope(key: string, scope: string | undefined): string {
  const [owner, ...rest] = JSON.parse(key) as unknown[];
  const connector = Array.isArray(owner) ? owner[0] : owner;
  return JSON.stringify([scope === undefined ? connector : [connector, scope], ...rest]);
}

export function parseKey(key: string): KeyParts | undefined {
  try {
    const [owner, kind] = JSON.parse(key) as [string | [string, string], EntryKind];
    const [connector, scope] = Array.isArray(owner) ? owner : [owner, undefined];
    return { connector, kind, scope };
  } catch {
    return undefined;
  }
}

export function kindOf(key: string): EntryKind {
  return (JSON.parse(key) as [string, EntryKind])[1];
}

export function entriesOf(
  connector: string,
  state: CaptureState,
  topics: Iterable<StoredTopic> = [],
  verdicts: Iterable<StoredVerdict> = [],
): Map<string, Entry> {
  return new Map<string, Entry>([
    ...[...topics].map((it) => [keyOf(connector, 'topic', it.topic), it] as const),
    ...[...verdicts].map((it) => [keyOf(connector, 'verdict', it.table), it] as const),
    ...state.databases.map((it) => [keyOf(connector, 'database', it.name), it] as const),
    ...state.tables.map((it) => [keyOf(connector, 'table', it.database, it.name), it] as const),
    ...state.snapshots.map((it) => [keyOf(connector, 'snapshot', it.database, it.name), it] as const),
    ...state.streamedRows.map(
      (it) => [keyOf(connector, 'streamed-rows', it.database, it.name, String(it.page)), it] as const,
    ),
    ...state.routes.map((it) => [keyOf(connector, 'route', it.database, it.name), it] as const),
    ...state.drifts.map((it) => [keyOf(connector, 'drift', it.code, it.table ?? '', it.subject ?? ''), it] as const),
  ]);
}

/** The reverse of `entriesOf`. */
export function listsOf(records: readonly (readonly [key: string, record: StateRecord])[]): EntryLists {
  const lists = Object.entries(LISTS).map(([kind, list]) => [
    list,
    records.filter(([key]) => kindOf(key) === kind).map(([, record]) => record.content),
  ]);
  return Object.fromEntries(lists) as EntryLists;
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
  'streamed-rows': ({ database, name, page, digests }) =>
    areText(database, name) && Number.isInteger(page) && Array.isArray(digests),
  route: ({ database, name, route, key, selection }) => areText(database, name, route, key, selection),
  topic: ({ topic, id = '', table, partition }) => areText(topic, id, table) && Number.isInteger(partition),
  verdict: ({ table, verdict, at }) => areText(table, verdict) && Number.isInteger(at),
  drift: ({ code, message, remedy, table, since }) => areText(code, message, remedy, table) && Number.isInteger(since),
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
