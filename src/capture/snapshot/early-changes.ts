import type { Origin, SnapshotMarker } from '../../format/record-format.ts';
import type { Row } from '../../mysql/rows/row.ts';
import type { KeyOrder } from '../../mysql/snapshot/table-scan.ts';
import type { CapturedTable } from '../captured-table.ts';
import type { Fold } from './held-changes.ts';
import { digestOf, type StreamedRows } from './streamed-rows.ts';

/** The snapshot for which changes are published early. */
export interface EarlyChangeOwner {
  readonly streamedRows: StreamedRows;
  /** `undefined` if an older row's `r` must be left to the snapshot. */
  markEarlyRead(): SnapshotMarker | undefined;
  streamedRowsChanged(): void;
  /** A row that was published could not be remembered, and the snapshot will publish it again. */
  lostStreamedRows(): void;
}

/** What a digest of the table's rows is made of. Digests on different bases cannot be compared. */
export function digestBasis({ key, codec, definition }: CapturedTable, order: KeyOrder): string {
  if (key.unique) return digestOf(order.signature);
  const shape = definition.columns.map(({ type, scale, charset, labels }, index) =>
    codec.columns[index]?.needed ? [type, scale, charset, labels] : null,
  );
  return digestOf(JSON.stringify(shape));
}

/** Keeps account of the rows whose changes are published before their range is, so that no row is published twice. */
export class EarlyChanges {
  readonly #table: CapturedTable;
  readonly #order: KeyOrder;
  readonly #owner: EarlyChangeOwner;

  constructor(table: CapturedTable, order: KeyOrder, owner: EarlyChangeOwner) {
    this.#table = table;
    this.#order = order;
    this.#owner = owner;
  }

  /** Call it before the change is written. Each image is given only if it lies in a range that is not done. */
  note(before: Row | undefined, after: Row | undefined, origin: Origin): void {
    const { streamedRows } = this.#owner;
    const left = before && this.#digest(before);
    const arrived = after && this.#digest(after);
    const sameKey = this.#table.key.unique && left === arrived;
    if (sameKey && streamedRows.count(left!) > 0) return;
    if (before !== undefined && !streamedRows.delete(left!)) {
      const marker = this.#owner.markEarlyRead();
      if (marker !== undefined) this.#table.encoder.read(before, origin, marker);
      // An outbox passes over updates, so a row that has only been updated still needs its `r`.
      else if (sameKey) return;
    }
    if (arrived !== undefined && !streamedRows.add(arrived)) this.#owner.lostStreamedRows();
    this.#owner.streamedRowsChanged();
  }

  /** Extends a chunk's fold, so that it leaves out the rows that are published. Their digests are added to `omitted`. */
  omitting(fold: Fold | undefined, omitted: Map<string, number>): Fold | undefined {
    const { streamedRows } = this.#owner;
    if (streamedRows.size === 0) return fold;
    const isNew = (row: Row): boolean => {
      const digest = this.#digest(row);
      const count = omitted.get(digest) ?? 0;
      if (count >= streamedRows.count(digest)) return true;
      omitted.set(digest, count + 1);
      return false;
    };
    return {
      keeps: (row) => (fold?.keeps(row) ?? true) && isNew(row),
      additions: () => (fold?.additions() ?? []).filter((image) => isNew(this.#table.codec.unpack(image))),
    };
  }

  /** The chunk that left these rows out is done, so they need not be remembered. */
  forget(omitted: ReadonlyMap<string, number>): void {
    for (const [digest, count] of omitted)
      for (let left = count; left > 0; left--) this.#owner.streamedRows.delete(digest);
  }

  #digest(row: Row): string {
    return digestOf(this.#table.key.unique ? this.#order.identity(row) : this.#table.codec.pack(row));
  }
}
