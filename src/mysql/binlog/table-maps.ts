import type { TableName } from '../../schema/table.ts';
import { MalformedEvent } from './binlog-errors.ts';
import { ByteCursor } from './byte-cursor.ts';
import { type RawEvent, uint16, uint32 } from './raw-event.ts';
import type { TableMap } from './transaction.ts';

/** The table id, and flags. Rows events start the same way. */
export const TABLE_HEADER_BYTES = 8;
/** A server gives a table a new id each time that it reopens it, so ids pile up. */
const MAX_ENTRIES = 20_000;

interface Entry {
  readonly content: Buffer;
  /** Absent for a table that is not wanted. */
  readonly map: TableMap | undefined;
}

/** Which table each id stands for. An event that repeats, as it does before every statement, is only compared. */
export class TableMaps {
  readonly #wants: (table: TableName) => boolean;
  readonly #byId = new Map<number, Entry>();
  readonly #byContent = new Map<string, Entry>();

  constructor(wants: (table: TableName) => boolean) {
    this.#wants = wants;
  }

  add(event: RawEvent): void {
    const id = tableIdOf(event);
    const { buffer, end } = event;
    const start = event.start + TABLE_HEADER_BYTES;
    const known = this.#byId.get(id);
    if (known !== undefined && sameBytes(known.content, buffer, start, end)) return;
    const key = buffer.toString('latin1', start, end);
    const entry = this.#byContent.get(key) ?? this.#parse(Buffer.from(key, 'latin1'));
    this.#byContent.set(key, entry);
    this.#byId.set(id, entry);
  }

  /** The table of a rows event, if it is wanted. */
  of(event: RawEvent): TableMap | undefined {
    const entry = this.#byId.get(tableIdOf(event));
    if (entry === undefined) throw new MalformedEvent('no table map precedes its rows');
    return entry.map;
  }

  /** Safe between transactions, because each maps its own tables. */
  trim(): void {
    if (this.#byId.size > MAX_ENTRIES) this.#byId.clear();
    if (this.#byContent.size > MAX_ENTRIES) this.#byContent.clear();
  }

  //  | length 1, database, 0 | length 1, table, 0 | count, types | length, metadata | null bitmap | optional metadata |
  #parse(content: Buffer): Entry {
    const cursor = new ByteCursor({ buffer: content, start: 0, end: content.length });
    const database = readName(cursor);
    const name = readName(cursor);
    if (!this.#wants({ database, name })) return { content, map: undefined };
    const columnTypes = cursor.bytes(cursor.packed());
    const columnMetadata = cursor.bytes(cursor.packed());
    const nullableColumns = cursor.bytes(Math.ceil(columnTypes.length / 8));
    const optionalMetadata = cursor.bytes(cursor.remaining);
    return { content, map: { database, name, columnTypes, columnMetadata, nullableColumns, optionalMetadata } };
  }
}

function readName(cursor: ByteCursor): string {
  const name = cursor.text(cursor.uint(1));
  if (cursor.uint(1) !== 0) throw new MalformedEvent('a name is not terminated');
  return name;
}

function tableIdOf({ buffer, start, end }: RawEvent): number {
  if (end - start < TABLE_HEADER_BYTES) throw new MalformedEvent('its table id is cut short');
  const high = uint16(buffer, start + 4);
  return high === 0 ? uint32(buffer, start) : uint32(buffer, start) + high * 2 ** 32;
}

function sameBytes(known: Buffer, buffer: Buffer, start: number, end: number): boolean {
  if (known.length !== end - start) return false;
  for (let index = 0; index < known.length; index++) if (known[index] !== buffer[start + index]) return false;
  return true;
}
