/** What a chunk aims at, and what it may never pass, in the server's bytes. */
const TARGET_BYTES = 4 * 1024 * 1024;
export const MAX_CHUNK_BYTES = 2 * TARGET_BYTES;
/** A chunk is one Kafka transaction. With its schema, a record of two integers is 200 times the size of its row. */
const TARGET_RECORD_BYTES = 128 * 1024 * 1024;
/** Until a chunk has shown better. */
const ASSUMED_RECORD_BYTES = 2048;

/** How much of a table its next read should take: the configured rows, or fewer where rows are wide or busy. */
export class ChunkSize {
  readonly #configured: number;
  #recordBytes = ASSUMED_RECORD_BYTES;
  #rows = 1;
  #exact = false;
  #paged = false;
  #unbuffered = false;

  constructor(configured: number) {
    this.#configured = configured;
    this.#set(configured);
  }

  get rows(): number {
    return this.#rows;
  }

  /** Bounds come from estimates and rows arrive meanwhile, so a chunk may run over before it is split again. */
  get maxRows(): number {
    return this.#rows * 2 + 16;
  }

  /** Stepping an integer key has overflowed once, so the server is asked for each bound. */
  get exact(): boolean {
    return this.#exact;
  }

  /** Smaller ranges would not help, so each range is read in pages, however many rows it gives. */
  get paged(): boolean {
    return this.#paged;
  }

  /** A range that cannot shrink has changed too much while it was buffered. Its next read makes the stream wait instead. */
  get unbuffered(): boolean {
    return this.#unbuffered;
  }

  fitTo(averageRowBytes: number): void {
    this.#set(Math.min(this.#rows * 2, TARGET_BYTES / Math.max(averageRowBytes, 1)));
  }

  fitToRecords(averageRecordBytes: number): void {
    this.#recordBytes = Math.max(averageRecordBytes, 1);
    this.#set(this.#rows);
  }

  /** A chunk had more rows or bytes than it may. */
  noteOverflow(rowsThatFit: number): void {
    // If the server has counted a range's keys, and it gives twice as many rows, a user's SELECT repeats them.
    this.#paged ||= this.#exact && (this.#rows === 1 || rowsThatFit >= this.maxRows);
    this.#shrink(rowsThatFit);
  }

  /** More changes came for a chunk than can be held. */
  noteTooBusy(splittable: boolean): void {
    if (!splittable || this.#rows === 1) this.#unbuffered = true;
    this.#shrink(this.#rows);
  }

  #shrink(rowsThatFit: number): void {
    this.#exact = true;
    this.#set(rowsThatFit / 2);
  }

  #set(rows: number): void {
    this.#rows = Math.max(1, Math.floor(Math.min(this.#configured, TARGET_RECORD_BYTES / this.#recordBytes, rows)));
  }
}
