import type { JsonObject } from '../config/input/json.ts';
import type { StatusWriter } from './status-writer.ts';

/** `event-ID` is an entry of the timeline, `standing` the warnings that it last saw, and `outputs` the task's topics. */
export type NoteId = `event-${string}` | 'standing' | 'outputs';

const NOTE_KEY = /^tailrace-(event-[0-9a-z]+|standing|outputs)-(.*)$/s;
const NONE: ReadonlyMap<NoteId, JsonObject> = new Map();

/** Kafka Connect and earlier releases pass over a key that they do not know. */
const noteKey = (name: string, id: NoteId): string => `tailrace-${id}-${name}`;

export function parseNoteKey(key: string): { readonly name: string; readonly id: NoteId } | undefined {
  const match = NOTE_KEY.exec(key);
  return match ? { id: match[1] as NoteId, name: match[2]! } : undefined;
}

/** Tailrace's own records about each connector in the status topic. A worker sees its own writes at once. */
export class StatusNotes {
  readonly #writer: StatusWriter;
  readonly #notes = new Map<string, Map<NoteId, JsonObject>>();
  /** This worker's last write of each key, until it is read back. What is read before it is older. */
  readonly #unread = new Map<string, string>();

  constructor(writer: StatusWriter) {
    this.#writer = writer;
  }

  of(name: string): ReadonlyMap<NoteId, JsonObject> {
    return this.#notes.get(name) ?? NONE;
  }

  /** Null removes the note. */
  put(name: string, id: NoteId, value: JsonObject | null): void {
    const key = noteKey(name, id);
    this.#set(name, id, value);
    this.#unread.set(key, JSON.stringify(value));
    this.#writer.put({ key, value });
  }

  erase(name: string, ids: Iterable<NoteId> = this.of(name).keys()): void {
    for (const id of [...ids]) this.put(name, id, null);
  }

  /** Takes up a record of the topic. */
  read(name: string, id: NoteId, value: JsonObject | null): void {
    const key = noteKey(name, id);
    const own = this.#unread.get(key);
    if (own === undefined) this.#set(name, id, value);
    else if (own === JSON.stringify(value)) this.#unread.delete(key);
  }

  /** The topic is a new one. */
  rewrite(): void {
    this.#unread.clear();
    for (const [name, notes] of this.#notes) for (const [id, value] of notes) this.put(name, id, value);
  }

  #set(name: string, id: NoteId, value: JsonObject | null): void {
    const notes = this.#notes.get(name) ?? new Map<NoteId, JsonObject>();
    if (value === null) notes.delete(id);
    else notes.set(id, value);
    if (notes.size > 0) this.#notes.set(name, notes);
    else this.#notes.delete(name);
  }
}
