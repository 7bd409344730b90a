/** What a chunk aims at, and what it may never pass, in the server's bytes. */
const TARGET_BYTES = 4 * 1024 * 1024;
export const MAX_CHUNK_BYTES = 2 * TARGET_BYTES;

/** How many rows a table's next chunk should have: the configured number, or fewer where rows are wide or hot. */
export class ChunkSize {
  /** Stepping an integer key has overflowed once, so the server is asked for each bound. */
  exact = false;
  readonly #most: number;
  #rows: number;

  constructor(most: number) {
    this.#most = most;
    this.#rows = most;
  }

  get rows(): number {
    return this.#rows;
  }

  /** Bounds come from estimates and rows arrive meanwhile, so a chunk may run over before it is split again. */
  get maxRows(): number {
    return this.#rows * 2 + 16;
  }

  fitTo(averageRowBytes: number): void {
    this.#set(Math.min(this.#rows * 2, TARGET_BYTES / Math.max(averageRowBytes, 1)));
  }

  shrink(rowsThatFit: number = this.#rows): void {
    this.exact = true;
    this.#set(rowsThatFit / 2);
  }

  #set(rows: number): void {
    this.#rows = Math.max(1, Math.min(this.#most, Math.floor(rows)));
  }
}
