import type { JsonObject } from '../../config/input/json.ts';
import type { TaskEvent } from '../../connector/task.ts';

/** An option that was added has no old value, and one that was removed no new one. */
export interface OptionChange {
  readonly option: string;
  readonly old: string | null;
  readonly new: string | null;
}

/** Something that happened to a connector. It never holds a password or a row's values. */
export interface TimelineEvent extends Omit<TaskEvent, 'kind'> {
  readonly kind: TaskEvent['kind'] | 'state' | 'config' | 'warning-raised' | 'warning-cleared';
  readonly state?: string | undefined;
  /** The first line of the trace. */
  readonly error?: string | undefined;
  readonly changes?: readonly OptionChange[] | undefined;
  /** A warning's. */
  readonly code?: string | undefined;
  /** How many options or warnings the entry stands for, if it does not list them all. */
  readonly count?: number | undefined;
}

/** As the REST API and the status topic hold it. */
export interface TimelineEntry extends TimelineEvent {
  /** In milliseconds since the epoch. */
  readonly at: number;
  readonly worker_id: string;
}

const MOST_ENTRIES = 300;
const MOST_BYTES = 128 * 1024;
const MOST_OF_A_SORT = 50;
const MOST_CHARACTERS = 1000;
const MOST_OF_A_VALUE = 500;
const MOST_BYTES_OF_CHANGES = 8 * 1024;

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));
const cut = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most)}…` : text);

/** A long list of tables most often changes at its end, so the beginning that both values share is what is left out. */
function shortChange({ option, old, new: next }: OptionChange): OptionChange {
  let shared = 0;
  if (old !== null && next !== null && Math.max(old.length, next.length) > MOST_OF_A_VALUE) {
    while (shared < old.length && old[shared] === next[shared]) shared++;
  }
  const from = Math.max(0, shared - MOST_OF_A_VALUE / 5);
  const short = (value: string | null) => value && cut(from > 0 ? `…${value.slice(from)}` : value, MOST_OF_A_VALUE);
  return { option: cut(option, MOST_OF_A_VALUE), old: short(old), new: short(next) };
}

/** Cuts an event's texts and its list of changes. */
export function shortened(event: TimelineEvent): TimelineEvent {
  const { message, table, error, count } = event;
  let bytes = 0;
  const changes = event.changes?.map(shortChange).filter((change) => {
    bytes += bytesOf(change);
    return bytes <= MOST_BYTES_OF_CHANGES;
  });
  return {
    ...event,
    message: cut(message, MOST_CHARACTERS),
    table: table && cut(table, MOST_OF_A_VALUE),
    error: error && cut(error, MOST_CHARACTERS),
    changes,
    count: changes?.length === event.changes?.length ? count : event.changes?.length,
  };
}

/** A later release may add kinds and members, which are passed on. */
export function isEntry(value: JsonObject): value is JsonObject & TimelineEntry {
  const texts = [value.kind, value.message, value.worker_id, value.error ?? '', value.code ?? ''];
  return typeof value.at === 'number' && texts.every((it) => typeof it === 'string');
}

/**
 * Those of `entries`, which are the oldest first, that no longer fit. Each kind, and each code of warning, is a sort. Room
 * is always taken from the sort that uses the most, so a warning that comes and goes pushes out only its own past.
 */
export function overflow<Entry extends TimelineEntry>(entries: readonly Entry[]): Entry[] {
  const sorts = new Map<string, { entries: Entry[]; bytes: number }>();
  for (const entry of entries) {
    const key = entry.code ?? entry.kind;
    const sort = sorts.get(key) ?? { entries: [], bytes: 0 };
    sort.entries.push(entry);
    sort.bytes += bytesOf(entry);
    sorts.set(key, sort);
  }
  const all = [...sorts.values()];
  const dropped: Entry[] = [];
  while (dropped.length < entries.length) {
    const longest = all.reduce((a, b) => (b.entries.length > a.entries.length ? b : a));
    const isTooLong = longest.entries.length > MOST_OF_A_SORT || entries.length - dropped.length > MOST_ENTRIES;
    if (!isTooLong && all.reduce((sum, { bytes }) => sum + bytes, 0) <= MOST_BYTES) break;
    const sort = isTooLong ? longest : all.reduce((a, b) => (b.bytes > a.bytes ? b : a));
    const oldest = sort.entries.shift()!;
    sort.bytes -= bytesOf(oldest);
    dropped.push(oldest);
  }
  return dropped;
}
