import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { TailraceError } from '../../errors.ts';
import type { ChangeEvent, GapEvent, StatementEvent, TableMap } from './transaction.ts';

const PAGE_BYTES = 256 * 1024;
const OPERATIONS = ['insert', 'update', 'delete'] as const;
const Kind = { ROWS: 0, STATEMENT: 1, QUERY: 2, NO_QUERY: 3, GAP: 4 } as const;

//  0        4      5           6         7     13          17        21          25          29
//  | length | kind | operation | partial | pos | timestamp | ordinal | table map | statement | body |
const RECORD_HEADER_BYTES = 29;

/**
 * The part of a transaction that does not fit in memory. The file is unlinked at once, so no crash leaves rows on disk.
 * Its calls block, but each moves one page, normally to or from the page cache, and none can outlive the descriptor.
 */
export class SpillFile implements AsyncIterable<readonly ChangeEvent[]> {
  /** Asked about each event as it is read back. */
  keep: (event: ChangeEvent) => boolean = () => true;
  readonly #directory: string;
  readonly #tableMaps = new Map<TableMap, number>();
  readonly #pageLengths: number[] = [];
  readonly #page = Buffer.allocUnsafe(PAGE_BYTES);
  #filled = 0;
  #query: string | undefined;
  #descriptor: number | undefined;

  constructor(directory: string) {
    this.#directory = directory;
    const path = join(directory, `tailrace-${randomUUID()}.spill`);
    this.#attempt(() => {
      this.#descriptor = openSync(path, 'wx+', 0o600);
      unlinkSync(path);
    });
  }

  append(event: ChangeEvent): void {
    if (event.kind === 'statement') {
      this.#record(Kind.STATEMENT, Buffer.from(JSON.stringify({ ...event, sqlMode: String(event.sqlMode) })));
      return;
    }
    if (event.kind === 'gap') {
      this.#record(Kind.GAP, Buffer.from(JSON.stringify(event)));
      return;
    }
    if (event.query !== this.#query) {
      this.#query = event.query;
      this.#record(event.query === undefined ? Kind.NO_QUERY : Kind.QUERY, Buffer.from(event.query ?? ''));
    }
    if (!this.#tableMaps.has(event.tableMap)) this.#tableMaps.set(event.tableMap, this.#tableMaps.size);
    this.#record(Kind.ROWS, event.body, (page, at) => {
      page[at + 5] = OPERATIONS.indexOf(event.operation);
      page[at + 6] = Number(event.partialJson);
      page.writeUIntLE(event.pos, at + 7, 6);
      page.writeUInt32LE(event.timestamp, at + 13);
      page.writeUInt32LE(event.ordinal, at + 17);
      page.writeUInt32LE(this.#tableMaps.get(event.tableMap)!, at + 21);
      page.writeUInt32LE(event.statement, at + 25);
    });
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<readonly ChangeEvent[]> {
    this.#flush();
    const tableMaps = [...this.#tableMaps.keys()];
    let query: string | undefined;
    let offset = 0;
    for (const length of this.#pageLengths) {
      await nextTurn();
      const page = this.#read(offset, length);
      offset += length;
      const events: ChangeEvent[] = [];
      for (let at = 0, next = 0; at < length; at = next) {
        next = at + RECORD_HEADER_BYTES + page.readUInt32LE(at);
        const body = page.subarray(at + RECORD_HEADER_BYTES, next);
        const kind = page[at + 4];
        if (kind === Kind.STATEMENT) events.push(parseStatement(body));
        else if (kind === Kind.GAP) events.push(JSON.parse(body.toString()) as GapEvent);
        else if (kind !== Kind.ROWS) query = kind === Kind.QUERY ? body.toString() : undefined;
        else {
          events.push({
            kind: 'rows',
            operation: OPERATIONS[page[at + 5]!]!,
            tableMap: tableMaps[page.readUInt32LE(at + 21)]!,
            body,
            partialJson: page[at + 6] === 1,
            query,
            pos: page.readUIntLE(at + 7, 6),
            timestamp: page.readUInt32LE(at + 13),
            ordinal: page.readUInt32LE(at + 17),
            statement: page.readUInt32LE(at + 25),
          });
        }
      }
      const kept = events.filter(this.keep);
      if (kept.length > 0) yield kept;
    }
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  /** No record spans pages: one that is larger than a page makes a page of its own. */
  #record(kind: number, body: Buffer, writeFields?: (page: Buffer, at: number) => void): void {
    const length = RECORD_HEADER_BYTES + body.length;
    if (this.#filled + length > PAGE_BYTES) this.#flush();
    const at = this.#filled;
    this.#page.writeUInt32LE(body.length, at);
    this.#page[at + 4] = kind;
    writeFields?.(this.#page, at);
    if (length <= PAGE_BYTES) {
      this.#page.set(body, at + RECORD_HEADER_BYTES);
      this.#filled += length;
      return;
    }
    this.#write(this.#page.subarray(0, RECORD_HEADER_BYTES));
    this.#write(body);
    this.#pageLengths.push(length);
  }

  #flush(): void {
    if (this.#filled === 0) return;
    this.#write(this.#page.subarray(0, this.#filled));
    this.#pageLengths.push(this.#filled);
    this.#filled = 0;
  }

  #write(bytes: Buffer): void {
    const descriptor = this.#open();
    this.#attempt(() => {
      for (let done = 0; done < bytes.length; ) done += writeSync(descriptor, bytes, done);
    });
  }

  #read(offset: number, length: number): Buffer {
    const descriptor = this.#open();
    const page = Buffer.allocUnsafe(length);
    this.#attempt(() => {
      if (readSync(descriptor, page, 0, length, offset) < length) throw new Error('the file was cut short');
    });
    return page;
  }

  #open(): number {
    if (this.#descriptor !== undefined) return this.#descriptor;
    const message = 'the binlog stream moved on or closed while a large transaction was being read.';
    throw new TailraceError('SpillError', message, { recovery: 'retry' });
  }

  #attempt(work: () => void): void {
    try {
      work();
    } catch (cause) {
      this.close();
      throw new TailraceError(
        'SpillError',
        `a transaction too large for memory cannot be kept in ${this.#directory}: ${(cause as Error).message}.`,
        { remedy: 'Free space there, or choose another spill directory, and restart the task.', cause },
      );
    }
  }
}

function parseStatement(json: Buffer): StatementEvent {
  const stored = JSON.parse(json.toString()) as Omit<StatementEvent, 'sqlMode'> & { sqlMode: string };
  return { ...stored, sqlMode: BigInt(stored.sqlMode) };
}
