import type { Writable } from 'node:stream';

const PAGE_BYTES = 64 * 1024;
const NEWLINE = 0x0a;
/** A chunk or a single read with more text than this is printed before its checkpoint. */
const MOST_HELD_BYTES = 16 * 1024 * 1024;

/** Holds lines back until they have a checkpoint, so that those of a lost connection can be dropped and read again. */
export class Printer {
  /** Since the last `release()`, printed or not. */
  uncommittedBytes = 0;
  readonly #stream: Writable;
  #pages: Buffer[] = [];
  #page = Buffer.allocUnsafe(PAGE_BYTES);
  #start = 0;
  #end = 0;
  #heldBytes = 0;

  constructor(stream: Writable) {
    this.#stream = stream;
  }

  get congested(): boolean {
    return this.#heldBytes > MOST_HELD_BYTES || this.#stream.writableNeedDrain;
  }

  /** Some lines have gone out that the last checkpoint does not cover. */
  get ahead(): boolean {
    return this.uncommittedBytes > this.#heldBytes;
  }

  line(text: string): void {
    this.#reserve(Buffer.byteLength(text) + 1);
    this.#endLine(this.#page.write(text, this.#end));
  }

  lineOf(bytes: Buffer, start: number, end: number): void {
    this.#reserve(end - start + 1);
    this.#endLine(bytes.copy(this.#page, this.#end, start, end));
  }

  async drain(): Promise<void> {
    if (this.#heldBytes > MOST_HELD_BYTES) this.#print();
    if (this.#stream.writableNeedDrain) await new Promise((resolve) => this.#stream.once('drain', resolve));
  }

  release(): void {
    this.#print();
    this.uncommittedBytes = 0;
  }

  #print(): void {
    this.#closePage();
    for (const page of this.#pages) this.#stream.write(page);
    this.#pages = [];
    this.#heldBytes = 0;
  }

  #reserve(length: number): void {
    if (this.#end + length <= this.#page.length) return;
    this.#closePage();
    this.#page = Buffer.allocUnsafe(Math.max(length, PAGE_BYTES));
    this.#start = 0;
    this.#end = 0;
  }

  #closePage(): void {
    if (this.#end > this.#start) this.#pages.push(this.#page.subarray(this.#start, this.#end));
    this.#start = this.#end;
  }

  #endLine(length: number): void {
    this.#page[this.#end + length] = NEWLINE;
    this.#end += length + 1;
    this.#heldBytes += length + 1;
    this.uncommittedBytes += length + 1;
  }
}
