import type { Key } from '../../mysql/snapshot/table-scan.ts';
import type { Claim } from './claim.ts';
import type { Segment } from './ranges.ts';

/** Rows that arrive at this share of the reading rate or more keep a snapshot from ending soon. */
const OUTPACING_SHARE = 0.5;

/** A key at which a row has just arrived, strictly inside an unread segment. */
export interface GrowthPoint {
  readonly segment: Segment<Claim>;
  readonly key: Key;
}

/**
 * Compares how fast a table's unread ranges grow with how fast they are read. A reader that follows an auto-increment
 * key at 500 rows a second never arrives if 700 are inserted. Once the range in which they arrive is done, they are
 * streamed instead, and what lies before it stands still.
 */
export class Growth {
  #excessRows = 0;
  #point: GrowthPoint | undefined;

  noteArrival(point: GrowthPoint | undefined): void {
    this.#excessRows++;
    this.#point = point ?? this.#point;
  }

  noteDeparture(): void {
    this.#excessRows = Math.max(0, this.#excessRows - 1);
  }

  /** `chunkRows` bounds what a past burst of inserts still counts for. */
  noteRead(rows: number, chunkRows: number): void {
    this.#excessRows = Math.max(0, Math.min(this.#excessRows - rows * OUTPACING_SHARE, 2 * chunkRows));
  }

  outpaces(chunkRows: number): boolean {
    return this.#excessRows > chunkRows;
  }

  /** Gives each point once. */
  takePoint(): GrowthPoint | undefined {
    const point = this.#point;
    this.#point = undefined;
    return point;
  }
}
