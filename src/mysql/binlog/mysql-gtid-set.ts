import type { GtidSet } from './gtid-set.ts';

/** Inclusive at both ends. Numbers go up to 2^63 - 1. */
export type Interval = [first: bigint, last: bigint];

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const TAG = /^[a-z_][a-z0-9_]{0,31}$/;
const INTERVAL = /^(\d{1,19})(?:\s*-\s*(\d{1,19}))?$/;
const UUID_LENGTH = 36;
const NUMBER_LIMIT = 2n ** 63n - 1n;

export class MysqlGtidSet implements GtidSet {
  readonly flavor = 'mysql';
  /** By `uuid` or `uuid:tag`. Each list is sorted and not empty, and its intervals do not touch. */
  readonly #sources = new Map<string, Interval[]>();
  /** Nearly every GTID has the source of the one before, which spares hashing it. */
  #lastSource = '';
  #lastIntervals: Interval[] = [];

  static parse(text: string): MysqlGtidSet | undefined {
    const set = new MysqlGtidSet();
    for (const entry of text.toLowerCase().split(',')) {
      if (entry.trim() === '') continue;
      const [uuid = '', ...parts] = entry.split(':').map((part) => part.trim());
      if (!UUID.test(uuid) || !INTERVAL.test(parts.at(-1) ?? '')) return undefined;
      let source = uuid;
      for (const part of parts) {
        const range = INTERVAL.exec(part);
        if (range === null) {
          if (!TAG.test(part)) return undefined;
          source = `${uuid}:${part}`;
          continue;
        }
        const first = BigInt(range[1]!);
        const last = BigInt(range[2] ?? first);
        if (first < 1n || last < first || last >= NUMBER_LIMIT) return undefined;
        set.addInterval(source, first, last);
      }
    }
    return set;
  }

  get isEmpty(): boolean {
    return this.#sources.size === 0;
  }

  /** In the server's order: by UUID, the untagged first. */
  sources(): { uuid: string; tag: string; intervals: readonly Interval[] }[] {
    return [...this.#sources.keys()].sort().map((source) => ({
      uuid: source.slice(0, UUID_LENGTH),
      tag: source.slice(UUID_LENGTH + 1),
      intervals: this.#sources.get(source)!,
    }));
  }

  add(gtid: string): void {
    const colon = gtid.lastIndexOf(':');
    const number = BigInt(gtid.slice(colon + 1));
    this.addInterval(gtid.slice(0, colon), number, number);
  }

  addInterval(source: string, first: bigint, last: bigint): void {
    if (source !== this.#lastSource) {
      this.#lastSource = source;
      this.#lastIntervals = this.#sources.get(source) ?? [];
      this.#sources.set(source, this.#lastIntervals);
    }
    const intervals = this.#lastIntervals;
    const newest = intervals[intervals.length - 1];
    if (newest !== undefined && newest[1] + 1n === first) {
      newest[1] = last;
      return;
    }
    let end = intervals.length;
    while (end > 0 && intervals[end - 1]![0] > last + 1n) end--;
    const merged: Interval = [first, last];
    let start = end;
    while (start > 0 && intervals[start - 1]![1] + 1n >= first) {
      const [from, to] = intervals[--start]!;
      if (from < merged[0]) merged[0] = from;
      if (to > merged[1]) merged[1] = to;
    }
    intervals.splice(start, end - start, merged);
  }

  has(gtid: string): boolean {
    const colon = gtid.lastIndexOf(':');
    const number = BigInt(gtid.slice(colon + 1));
    return this.#sources.get(gtid.slice(0, colon))?.some(([from, to]) => from <= number && number <= to) ?? false;
  }

  contains(other: GtidSet): boolean {
    return other.subtract(this).isEmpty;
  }

  subtract(other: GtidSet): MysqlGtidSet {
    const rest = new MysqlGtidSet();
    for (const [source, intervals] of this.#sources) {
      const holes = (other as MysqlGtidSet).#sources.get(source) ?? [];
      let index = 0;
      for (const [first, last] of intervals) {
        let next = first;
        for (; index < holes.length && holes[index]![0] <= last; index++) {
          const [from, to] = holes[index]!;
          if (from > next) rest.addInterval(source, next, from - 1n);
          if (to >= next) next = to + 1n;
          if (to > last) break;
        }
        if (next <= last) rest.addInterval(source, next, last);
      }
    }
    return rest;
  }

  union(other: GtidSet): MysqlGtidSet {
    const both = this.clone();
    for (const [source, intervals] of (other as MysqlGtidSet).#sources) {
      for (const [first, last] of intervals) both.addInterval(source, first, last);
    }
    return both;
  }

  filter(keep: (source: string) => boolean): MysqlGtidSet {
    const kept = new MysqlGtidSet();
    for (const [source, intervals] of this.#sources) {
      if (keep(source.slice(0, UUID_LENGTH)))
        kept.#sources.set(
          source,
          intervals.map(([from, to]) => [from, to]),
        );
    }
    return kept;
  }

  clone(): MysqlGtidSet {
    return this.filter(() => true);
  }

  toString(): string {
    let text = '';
    let previous = '';
    for (const { uuid, tag, intervals } of this.sources()) {
      if (uuid !== previous) text += previous === '' ? uuid : `,${uuid}`;
      previous = uuid;
      if (tag !== '') text += `:${tag}`;
      for (const [first, last] of intervals) text += first === last ? `:${first}` : `:${first}-${last}`;
    }
    return text;
  }
}
