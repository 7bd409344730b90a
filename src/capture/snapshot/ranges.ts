import type { Key, KeyOrder, KeyRange } from '../../mysql/snapshot/table-scan.ts';
import type { RangeState } from '../progress.ts';
import type { StoredRange } from '../state.ts';

/** Immutable, so that a plan made for a segment can tell by identity whether the segment still stands. */
export interface Segment<Claim> extends KeyRange {
  readonly state: RangeState;
  /** Published, for a done segment; expected, for a claimed one. */
  readonly rows: number;
  readonly claim?: Claim;
}

/**
 * A table's whole key space, as adjacent segments. They are in order by construction, so bounds are never compared with
 * each other, which for collated text only the server could do. Equal neighbours merge, so they stay few.
 */
export class Ranges<Claim> {
  readonly #order: KeyOrder;
  #segments: Segment<Claim>[] = [];

  constructor(order: KeyOrder, done: readonly StoredRange[]) {
    this.#order = order;
    let from: Key | undefined;
    for (const range of done) {
      const start = range.from && order.decode(range.from);
      if (start !== undefined) this.#segments.push({ from, to: start, state: 'unread', rows: 0 });
      from = range.to && order.decode(range.to);
      this.#segments.push({ from: start, to: from, state: 'done', rows: range.rows });
    }
    if (done.length === 0 || from !== undefined) this.#segments.push({ from, to: undefined, state: 'unread', rows: 0 });
  }

  get segments(): readonly Segment<Claim>[] {
    return this.#segments;
  }

  get bounds(): Key[] {
    return this.#segments.flatMap(({ from }) => (from === undefined ? [] : [from]));
  }

  get firstUnread(): Segment<Claim> | undefined {
    return this.#segments.find(({ state }) => state === 'unread');
  }

  get complete(): boolean {
    return this.#segments.every(({ state }) => state === 'done');
  }

  locate(key: Key): Segment<Claim> {
    let low = 0;
    let high = this.#segments.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.#order.compare(key, this.#segments[middle]!.from!) >= 0) low = middle;
      else high = middle - 1;
    }
    return this.#segments[low]!;
  }

  /** Claims a part of an unread segment. An end that they share is the same object. False if the segment has changed. */
  claim(unread: Segment<Claim>, { from, to }: KeyRange, rows: number, claim: Claim): boolean {
    const at = this.#segments.indexOf(unread);
    if (at < 0) return false;
    const before = from === unread.from ? [] : [{ ...unread, to: from }];
    const after = to === unread.to ? [] : [{ ...unread, from: to }];
    this.#segments.splice(at, 1, ...before, { from, to, state: 'claimed', rows, claim }, ...after);
    return true;
  }

  settle(claim: Claim, state: 'done' | 'unread', rows: number): void {
    const merged: Segment<Claim>[] = [];
    for (const old of this.#segments) {
      const segment = old.claim === claim ? { from: old.from, to: old.to, state, rows } : old;
      const previous = merged.at(-1);
      if (previous?.state !== state || segment.state !== state) merged.push(segment);
      else merged[merged.length - 1] = { ...previous, to: segment.to, rows: previous.rows + segment.rows };
    }
    this.#segments = merged;
  }

  stored(): StoredRange[] {
    return this.#segments
      .filter(({ state }) => state === 'done')
      .map(({ from, to, rows }) => ({
        from: from && this.#order.encode(from),
        to: to && this.#order.encode(to),
        rows,
      }));
  }
}
