import { narrowed } from './key-part.ts';
import type { ScanSql, Selection } from './scan-sql.ts';
import type { Key, KeyRange } from './table-scan.ts';

/** An integer key counts as evenly spread while `(max - min + 1) / rows` lies between these. */
export interface Distribution {
  readonly lower: number;
  readonly upper: number;
}

export const DEFAULT_DISTRIBUTION: Distribution = { lower: 0.05, upper: 1000 };
/** After so many overflows the key's values are taken to be clustered, whatever their average gap. */
const MAX_MISSES = 2;

export interface SplitterParts {
  readonly sql: ScanSql;
  readonly unique: boolean;
  /** Set for a unique key of one integer column. */
  readonly distribution: Distribution | undefined;
  /** The key of the first row of a selection. */
  firstKey(selection: Omit<Selection, 'columns'>): Promise<Key | undefined>;
  estimateRows(): Promise<number>;
}

interface Spread {
  readonly min: bigint;
  readonly max: bigint;
  readonly factor: number;
}

/** Finds where a chunk should end. */
export class RangeSplitter {
  readonly #parts: SplitterParts;
  #spread: Spread | 'uneven' | undefined;
  #misses = 0;

  constructor(parts: SplitterParts) {
    this.#parts = parts;
  }

  async split(range: KeyRange, rows: number, exact: boolean): Promise<Key | undefined> {
    const { distribution, unique } = this.#parts;
    const count = Math.max(1, Math.floor(rows));
    if (distribution !== undefined && !exact && this.#misses < MAX_MISSES) {
      this.#spread ??= await this.#measure(distribution);
      const stepped = this.#spread === 'uneven' ? undefined : step(this.#spread, range, count);
      if (stepped !== undefined)
        return range.to === undefined || stepped < BigInt(range.to[0] as number) ? [narrowed(stepped)] : undefined;
    }
    return unique ? this.#afterUniqueRows(range, count) : this.#afterRepeatedValues(range, count);
  }

  /** A chunk held too many rows. */
  noteOverflow(): void {
    this.#misses++;
  }

  async #measure({ lower, upper }: Distribution): Promise<Spread | 'uneven'> {
    const { firstKey, estimateRows } = this.#parts;
    const first = await firstKey({ conditions: [], order: 'ASC' });
    const last = await firstKey({ conditions: [], order: 'DESC' });
    if (first === undefined || last === undefined) return 'uneven';
    const [min, max] = [BigInt(first[0] as number), BigInt(last[0] as number)];
    const factor = Number(max - min + 1n) / (await estimateRows());
    // Distinct integers lie at least 1 apart, so a smaller factor is only the estimate's error.
    return factor >= lower && factor <= upper ? { min, max, factor: Math.max(1, factor) } : 'uneven';
  }

  async #afterUniqueRows(range: KeyRange, rows: number): Promise<Key | undefined> {
    const { sql, firstKey } = this.#parts;
    const index = sql.index === 'none' ? undefined : sql.index;
    // A sort that looks only at the start of long values could otherwise answer with `from` itself.
    const past = range.from === undefined ? [] : [sql.beyond('>', range.from)];
    const conditions = [...past, ...sql.within({ from: undefined, to: range.to })];
    const step = { order: index?.prefixed ? undefined : 'ASC', offset: rows - past.length } as const;
    // MySQL takes each later value of an ENUM to have the average number of rows. When that adds up to the whole table,
    // it scans the index from its start. So the bound is first sought among the rows of the present value.
    const same = range.from === undefined ? [] : sql.sameListedValues(range.from);
    const near =
      same.length === 0
        ? undefined
        : await firstKey({ ...step, conditions: [...same, ...conditions], fixedParts: same.length });
    return near ?? firstKey({ ...step, conditions });
  }

  async #afterRepeatedValues(range: KeyRange, rows: number): Promise<Key | undefined> {
    const { sql, firstKey } = this.#parts;
    const bound = await firstKey({ conditions: sql.within(range), order: 'ASC', offset: rows });
    if (bound === undefined) return undefined;
    if (await firstKey({ conditions: sql.within({ from: range.from, to: bound }) })) return bound;
    const rest = [sql.beyond('>', bound), ...sql.within({ from: undefined, to: range.to })];
    return firstKey({ conditions: rest, order: 'ASC' });
  }
}

/** `undefined` past the greatest key that was measured: the table may have grown, so the server is asked. */
function step({ min, max, factor }: Spread, { from }: KeyRange, rows: number): bigint | undefined {
  const start = from === undefined ? min : BigInt(from[0] as number);
  const bound = (start > min ? start : min) + BigInt(Math.floor(factor * rows));
  return bound <= max ? bound : undefined;
}
