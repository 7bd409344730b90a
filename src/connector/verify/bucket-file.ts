import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { TailraceError } from '../../errors.ts';
import { Turns } from '../../turns.ts';
import { type Digest, Entry, entrySize, type Place, writeEntry } from './entry.ts';
import { hashOf } from './json-scan.ts';

export const BUCKETS = 256;

// A block begins with the position and the length of its bucket's next block, so no index grows in memory.
const LINK_BYTES = 10;
const LINK_LENGTH = 6;
const BLOCK_BYTES = 16 * 1024;

/** A bucket's newest block, which is still in memory. */
interface OpenBlock {
  bytes: Buffer;
  filled: number;
  /** The link to the bucket's first block in the file. */
  first?: Buffer;
  /** The position of its last one. */
  last?: number;
}

/** How far a bucket has been visited. */
export class Cursor {
  /** The position of the last block that is done. */
  previous: number | undefined;
  /** The place in the block after that. */
  at = LINK_BYTES;
}

/** Entries, spread over buckets by their keys, in a temporary file that has no name and is made only when needed. */
export class BucketFile {
  /** Files of one depth spread keys alike, and independently of any other depth. */
  readonly depth: number;
  readonly directory: string;
  readonly #open: (OpenBlock | undefined)[] = [];
  #descriptor: number | undefined;
  #size = 0;
  #closed = false;

  constructor(directory: string, depth = 0) {
    this.directory = directory;
    this.depth = depth;
  }

  add(digest: Digest, place: Place, kept?: Buffer): void {
    const size = entrySize(digest, kept);
    const block = this.#roomFor(digest.key, size);
    writeEntry(block.bytes, block.filled, digest, place, kept);
    this.#fill(block, size);
  }

  addEntry({ key, bytes }: Entry): void {
    const block = this.#roomFor(key, bytes.length);
    this.#fill(block, bytes.copy(block.bytes, block.filled));
  }

  /**
   * Visits a bucket's entries in the order in which they were added, until `visit` gives false. They are views.
   * With the cursor of an earlier visit, it gives only those that have been added since.
   */
  async visit(
    bucket: number,
    visit: (entry: Entry) => boolean | undefined,
    signal: AbortSignal,
    cursor = new Cursor(),
  ): Promise<boolean> {
    const turns = new Turns(signal);
    for (let open = this.#open[bucket]; open !== undefined; open = this.#open[bucket]) {
      const link = this.#linkAfter(cursor.previous, open);
      const position = link?.readUIntLE(0, LINK_LENGTH);
      const block = link ? this.#read(position!, link.readUInt32LE(LINK_LENGTH)) : open.bytes.subarray(0, open.filled);
      while (cursor.at < block.length) {
        const entry = Entry.at(block, cursor.at);
        cursor.at += entry.bytes.length;
        if (visit(entry) === false) return false;
      }
      if (link === undefined) break;
      cursor.previous = position;
      cursor.at = LINK_BYTES;
      if (turns.over) await turns.next();
    }
    return true;
  }

  close(): void {
    this.#closed = true;
    this.#open.length = 0;
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #roomFor(key: Buffer, size: number): OpenBlock {
    const bucket = hashOf(key, 0, key.length, this.depth) & (BUCKETS - 1);
    const block = this.#open[bucket] ?? { bytes: Buffer.alloc(BLOCK_BYTES), filled: LINK_BYTES };
    this.#open[bucket] = block;
    if (block.filled + size > BLOCK_BYTES) this.#flush(block, Math.max(BLOCK_BYTES, LINK_BYTES + size));
    return block;
  }

  /** A block that was made for one large entry does not stay in memory. */
  #fill(block: OpenBlock, size: number): void {
    block.filled += size;
    if (block.filled > BLOCK_BYTES) this.#flush(block, BLOCK_BYTES);
  }

  #flush(block: OpenBlock, nextBytes: number): void {
    const position = this.#size;
    const link = Buffer.allocUnsafe(LINK_BYTES);
    link.writeUIntLE(position, 0, LINK_LENGTH);
    link.writeUInt32LE(block.filled, LINK_LENGTH);
    this.#write(block.bytes.subarray(0, block.filled), position);
    this.#size += block.filled;
    if (block.last === undefined) block.first = link;
    else this.#write(link, block.last);
    block.last = position;
    if (block.bytes.length !== nextBytes) block.bytes = Buffer.alloc(nextBytes);
    block.filled = LINK_BYTES;
  }

  #write(bytes: Buffer, position: number): void {
    this.#attempt(() => {
      if (this.#descriptor === undefined) {
        const path = join(this.directory, `tailrace-${randomUUID()}.verify`);
        this.#descriptor = openSync(path, 'wx+', 0o600);
        unlinkSync(path);
      }
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(this.#descriptor, bytes, done, bytes.length - done, position + done);
      }
    });
  }

  /** `undefined` if the open block comes next. */
  #linkAfter(position: number | undefined, { first, last }: OpenBlock): Buffer | undefined {
    if (position === undefined) return first;
    return position === last ? undefined : this.#read(position, LINK_BYTES);
  }

  #read(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    this.#attempt(() => {
      if (readSync(this.#descriptor!, bytes, 0, length, position) < length) throw new Error('the file was cut short');
    });
    return bytes;
  }

  #attempt(access: () => void): void {
    try {
      if (this.#closed) throw new Error('the file was closed');
      access();
    } catch (error) {
      throw new TailraceError(
        'SpillError',
        `a temporary file in ${this.directory} cannot be used: ${(error as Error).message}.`,
        { remedy: "Make room there, or point the worker's spill.directory at a larger disk.", cause: error },
      );
    }
  }
}
