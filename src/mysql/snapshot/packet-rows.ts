import type { TableName } from '../../schema/table.ts';
import type { ResultStep } from '../rows/result-plan.ts';
import { readResultRow } from '../rows/result-reader.ts';
import type { Row } from '../rows/row.ts';
import { malformedRow } from '../rows/row-errors.ts';
import type { ChunkRows } from './table-scan.ts';

const SLAB_BYTES = 256 * 1024;
const KEPT_SLABS = 64;
const LENGTH_BYTES = 4;
const EMPTY = Buffer.alloc(0);

/** Buffers that one chunk after another fills. Fresh ones would outlive the young generation and be freed late. */
export class SlabPool {
  readonly #free: WeakRef<Buffer>[] = [];

  take(): Buffer {
    while (this.#free.length > 0) {
      const slab = this.#free.pop()!.deref();
      if (slab !== undefined) return slab;
    }
    return Buffer.allocUnsafeSlow(SLAB_BYTES);
  }

  /** Held weakly, so that a finished snapshot keeps nothing. */
  give(slab: Buffer): void {
    if (slab.length === SLAB_BYTES && this.#free.length < KEPT_SLABS) this.#free.push(new WeakRef(slab));
  }
}

export interface RowSource {
  readonly table: TableName;
  readonly slabs: SlabPool;
  newRow(): Row;
}

/** Result rows as they came. Packets that lie side by side in the socket's buffer are copied in one go. */
export class PacketRows implements ChunkRows {
  count = 0;
  bytes = 0;
  readonly #source: RowSource;
  readonly #steps: readonly ResultStep[];
  readonly #slabs: Buffer[] = [];
  /** For each row: its slab, its start and its end. */
  #places = new Int32Array(3 * 256);
  #row: Row | undefined;
  #slab: Buffer = EMPTY;
  #used = 0;
  #run: Buffer = EMPTY;
  #runStart = 0;
  #runEnd = 0;

  constructor(source: RowSource, steps: readonly ResultStep[]) {
    this.#source = source;
    this.#steps = steps;
  }

  add(buffer: Buffer, start: number, end: number): void {
    if (buffer !== this.#run || this.#used + end - this.#runStart > this.#slab.length)
      this.#startRun(buffer, start, end);
    this.#runEnd = end;
    if (3 * this.count === this.#places.length) {
      const places = new Int32Array(this.#places.length * 4);
      places.set(this.#places);
      this.#places = places;
    }
    const place = 3 * this.count++;
    this.#places[place] = this.#slabs.length - 1;
    this.#places[place + 1] = this.#used + start - this.#runStart;
    this.#places[place + 2] = this.#used + end - this.#runStart;
    this.bytes += end - start;
  }

  /** Call it after the last `add`. */
  seal(): this {
    if (this.#run !== this.#slab) this.#run.copy(this.#slab, this.#used, this.#runStart, this.#runEnd);
    this.#used += this.#runEnd - this.#runStart;
    this.#run = EMPTY;
    this.#runStart = 0;
    this.#runEnd = 0;
    return this;
  }

  row(index: number): Row {
    const places = this.#places;
    const slab = index < this.count ? this.#slabs[places[3 * index]!] : undefined;
    if (slab === undefined) throw new Error(`the chunk has no row ${index}, or was released`);
    this.#row ??= this.#source.newRow();
    try {
      readResultRow(this.#steps, slab, places[3 * index + 1]!, places[3 * index + 2]!, this.#row);
    } catch (error) {
      throw malformedRow(this.#source.table, error);
    }
    return this.#row;
  }

  /** Each row after its length, for `addSerialised`. */
  serialise(): Buffer {
    const places = this.#places;
    const bytes = Buffer.allocUnsafe(this.bytes + LENGTH_BYTES * this.count);
    for (let place = 0, at = 0; at < bytes.length; place += 3) {
      at = bytes.writeUInt32LE(places[place + 2]! - places[place + 1]!, at);
      at += this.#slabs[places[place]!]!.copy(bytes, at, places[place + 1], places[place + 2]);
    }
    return bytes;
  }

  addSerialised(bytes: Buffer): this {
    for (let at = 0; at < bytes.length; ) {
      const start = at + LENGTH_BYTES;
      at = start + bytes.readUInt32LE(at);
      this.add(bytes, start, at);
    }
    return this;
  }

  release(): void {
    for (const slab of this.#slabs.splice(0)) this.#source.slabs.give(slab);
    this.#slab = EMPTY;
    this.#row = undefined;
  }

  #startRun(buffer: Buffer, start: number, end: number): void {
    this.seal();
    if (this.#used + end - start > this.#slab.length) {
      // The driver has put so large a packet together in a buffer of its own.
      const large = end - start > SLAB_BYTES;
      this.#slab = large ? buffer : this.#source.slabs.take();
      this.#slabs.push(this.#slab);
      this.#used = large ? start : 0;
    }
    this.#run = buffer;
    this.#runStart = start;
  }
}
