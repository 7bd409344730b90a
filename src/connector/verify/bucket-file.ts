import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { TailraceError } from '../../errors.ts';
import { type Digest, Entry, entrySize, type Place, writeEntry } from './entry.ts';
import { hashOf } from './json-scan.ts';

export const BUCKETS = 256;

// A block begins with the position and the length of its bucket's previous block, so no index grows in memory.
const LINK_BYTES = 10;
const LINK_LENGTH = 6;
const BLOCK_BYTES = 16 * 1024;
const BLOCKS_A_TURN = 8;

/** The newest block, which is still in memory. */
interface OpenBlock {
  bytes: Buffer;
  filled: number;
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

  /** Visits, in no order, the entries that the bucket has at this call, until `visit` gives false. They are views. */
  async visit(bucket: number, visit: (entry: Entry) => boolean | undefined, signal: AbortSignal): Promise<boolean> {
    const open = this.#open[bucket];
    let block: Buffer | undefined = open?.bytes.subarray(0, open.filled);
    for (let count = 1; block !== undefined; count++) {
      for (let at = LINK_BYTES; at < block.length; ) {
        const entry = Entry.at(block, at);
        if (visit(entry) === false) return false;
        at += entry.bytes.length;
      }
      block = this.#before(block);
      if (count % BLOCKS_A_TURN === 0) await yieldToEventLoop(undefined, { signal });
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
    this.#write(block.bytes.subarray(0, block.filled));
    if (block.bytes.length !== nextBytes) block.bytes = Buffer.allocUnsafe(nextBytes);
    block.bytes.writeUIntLE(position, 0, LINK_LENGTH);
    block.bytes.writeUInt32LE(block.filled, LINK_LENGTH);
    block.filled = LINK_BYTES;
  }

  #write(bytes: Buffer): void {
    this.#attempt(() => {
      if (this.#descriptor === undefined) {
        const path = join(this.directory, `tailrace-${randomUUID()}.verify`);
        this.#descriptor = openSync(path, 'wx+', 0o600);
        unlinkSync(path);
      }
      for (let done = 0; done < bytes.length; ) done += writeSync(this.#descriptor, bytes, done);
      this.#size += bytes.length;
    });
  }

  #before(block: Buffer): Buffer | undefined {
    const length = block.readUInt32LE(LINK_LENGTH);
    if (length === 0) return undefined;
    const previous = Buffer.allocUnsafe(length);
    this.#attempt(() => {
      const read = readSync(this.#descriptor!, previous, 0, length, block.readUIntLE(0, LINK_LENGTH));
      if (read < length) throw new Error('the file was cut short');
    });
    return previous;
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
