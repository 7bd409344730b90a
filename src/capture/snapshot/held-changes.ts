import type { SourceTransaction } from '../../mysql/binlog/transaction.ts';
import type { Row } from '../../mysql/rows/row.ts';
import type { RowCodec } from '../../mysql/rows/row-codec.ts';
import type { KeyOrder } from '../../mysql/snapshot/table-scan.ts';

/** What a map entry and a small buffer cost beside their contents. */
const ENTRY_BYTES = 200;

export type Commit = Pick<SourceTransaction, 'end' | 'gtid' | 'xa'>;

/** One pass that brings a chunk's rows up to the stream's position. */
export interface Fold {
  /** Whether a row that the SELECT gave still stands. Ask once for each. */
  keeps(row: Row): boolean;
  /** After the last row: the packed rows to add. */
  additions(): Buffer[];
}

/** The changes that the stream has seen in a claimed range. */
export interface HeldChanges {
  readonly bytes: number;
  hold(row: Row, present: boolean, commit: Commit): void;
  /** `undefined` when there is nothing to fold. */
  fold(): Fold | undefined;
}

/** For a unique key: the last image of each key replaces whatever the SELECT saw, so it need not be known what it saw. */
export class LastImages implements HeldChanges {
  bytes = 0;
  readonly #images = new Map<string, Buffer | null>();
  readonly #codec: RowCodec;
  readonly #order: KeyOrder;
  readonly #published: boolean;

  /** With `published`, the changes also go out as they are, so a row that the SELECT did not give is not added. */
  constructor(codec: RowCodec, order: KeyOrder, published: boolean) {
    this.#codec = codec;
    this.#order = order;
    this.#published = published;
  }

  hold(row: Row, present: boolean): void {
    const identity = this.#order.identity(row);
    const previous = this.#images.get(identity);
    const image = present ? this.#codec.pack(row) : null;
    this.bytes += (image?.length ?? 0) - (previous?.length ?? 0);
    if (previous === undefined) this.bytes += ENTRY_BYTES + identity.length;
    this.#images.set(identity, image);
  }

  fold(): Fold | undefined {
    if (this.#images.size === 0) return undefined;
    const replaced: (Buffer | null)[] = [];
    return {
      keeps: (row) => {
        const image = this.#images.get(this.#order.identity(row));
        if (image !== undefined) replaced.push(image);
        return image === undefined;
      },
      additions: () => (this.#published ? replaced : [...this.#images.values()]).filter((image) => image !== null),
    };
  }
}

/**
 * Without a unique key, rows are a multiset, and applying a change twice is not harmless. So each change is kept with its
 * commit, until the reader has taken out those that its SELECT saw.
 */
export class ChangeLog implements HeldChanges {
  bytes = 0;
  #changes: { readonly image: string; readonly present: boolean; readonly commit: Commit }[] = [];
  readonly #codec: RowCodec;

  constructor(codec: RowCodec) {
    this.#codec = codec;
  }

  hold(row: Row, present: boolean, { end, gtid, xa }: Commit): void {
    const image = this.#imageOf(row);
    this.#changes.push({ image, present, commit: { end, gtid, xa } });
    this.bytes += ENTRY_BYTES + image.length;
  }

  /** Drops the changes that the SELECT saw. False if that cannot be told for one of them. */
  dropSeen(saw: (commit: Commit) => boolean | undefined): boolean {
    if (this.#changes.some(({ commit }) => saw(commit) === undefined)) return false;
    this.#changes = this.#changes.filter(({ commit }) => !saw(commit));
    return true;
  }

  fold(): Fold | undefined {
    if (this.#changes.length === 0) return undefined;
    const surplus = new Map<string, number>();
    for (const { image, present } of this.#changes) surplus.set(image, (surplus.get(image) ?? 0) + (present ? 1 : -1));
    return {
      keeps: (row) => {
        const image = this.#imageOf(row);
        const count = surplus.get(image) ?? 0;
        if (count < 0) surplus.set(image, count + 1);
        return count >= 0;
      },
      additions: () =>
        [...surplus].flatMap(([image, count]) =>
          new Array<Buffer>(Math.max(count, 0)).fill(Buffer.from(image, 'latin1')),
        ),
    };
  }

  #imageOf(row: Row): string {
    return this.#codec.pack(row).toString('latin1');
  }
}
