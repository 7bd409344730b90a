import type { Origin } from '../../format/record-format.ts';
import type { BinlogPosition } from '../../mysql/binlog/transaction.ts';
import type { Row } from '../../mysql/rows/row.ts';
import type { Key, LowWatermark, TableScan } from '../../mysql/snapshot/table-scan.ts';
import { qualifiedName } from '../../schema/table.ts';
import type { CapturedTable } from '../captured-table.ts';
import type { TableProgress } from '../progress.ts';
import type { StoredSnapshot } from '../state.ts';
import { ChunkSize } from './chunk-size.ts';
import { Claim } from './claim.ts';
import { ChangeLog, type Commit, LastImages } from './held-changes.ts';
import { Ranges, type Segment } from './ranges.ts';

/**
 * The snapshot of one version of one table, and its rule for the stream: a change is written in a done range, held in
 * a claimed one and dropped in an unread one. DDL ends it, and another carries on from its stored form.
 */
export class TableSnapshot {
  readonly table: CapturedTable;
  readonly scan: TableScan;
  readonly ranges: Ranges<Claim>;
  readonly size: ChunkSize;
  readonly claims = new Set<Claim>();
  /** The transaction whose changes are being judged. */
  commit!: Commit;
  /** See `LowWatermark.lastChanged`. */
  lastChanged: Buffer | undefined;
  rowsEstimated: number | undefined;
  /** A reader is looking for the next bound. */
  planning = false;
  /** No range is claimed before the stream is here. */
  notBefore: BinlogPosition | undefined;
  /** A read met a table that differs from the definition, and the stream was to bring the DDL by this position. */
  alteredBy: BinlogPosition | undefined;
  /** Reads in a row that met such a table although the stream was already there. */
  unexplainedReads = 0;
  /** Single reads in a row whose place among the changes could not be told. */
  doubtfulReads = 0;
  ended = false;
  readonly #published: boolean;
  #stored: StoredSnapshot;

  constructor(stored: StoredSnapshot, table: CapturedTable, scan: TableScan, chunkRows: number) {
    const { signature } = scan.order;
    // Bounds in another order say nothing of which rows are out, so from now on any of them may be.
    const reordered = stored.done.length > 0 && stored.order !== signature;
    this.#stored = { ...stored, order: signature, ...(reordered && { published: true, done: [] }) };
    this.#published = this.#stored.published;
    this.table = table;
    this.scan = scan;
    this.ranges = new Ranges(scan.order, this.#stored.done);
    this.size = new ChunkSize(chunkRows);
  }

  get stored(): StoredSnapshot {
    return this.#stored;
  }

  get name(): string {
    return qualifiedName(this.#stored);
  }

  get rowsRead(): number {
    return rowsDone(this.#stored);
  }

  insert(after: Row, origin: Origin, index: number): void {
    if (this.#judge(after, true)) this.table.encoder.insert(after, origin, index);
  }

  update(before: Row, after: Row, origin: Origin, index: number): void {
    const leaves = this.#judge(before, false);
    const arrives = this.#judge(after, true);
    if (leaves && arrives) this.table.encoder.update(before, after, origin, index);
    else if (leaves) this.table.encoder.moveOut(before, after, origin, index);
    else if (arrives) this.table.encoder.moveIn(before, after, origin, index);
  }

  delete(before: Row, origin: Origin, index: number): void {
    if (this.#judge(before, false)) this.table.encoder.delete(before, origin, index);
  }

  /** Whether a row's range can be told only after the server has compared its key with the bounds. */
  get needsServerOrder(): boolean {
    return this.scan.order.collated && this.ranges.segments.length > 1;
  }

  /** `undefined` if the segment is no longer as it was when its bound was chosen. */
  claim(unread: Segment<Claim>, bound: Key | undefined, point: LowWatermark): Claim | undefined {
    const { codec, key } = this.table;
    const low: LowWatermark = { ...point, lastChanged: this.lastChanged };
    const held = key.unique ? new LastImages(codec, this.scan.order, this.#published) : new ChangeLog(codec);
    const claim = new Claim({ from: unread.from, to: bound ?? unread.to }, low, held);
    if (this.ended || !this.ranges.claim(unread, bound, this.size.rows, claim)) return undefined;
    this.claims.add(claim);
    return claim;
  }

  finish(claim: Claim, rows: number): void {
    this.#settle(claim, 'done', rows);
    this.#stored = { ...this.#stored, published: this.#published, done: this.ranges.stored() };
  }

  abandon(claim: Claim): void {
    this.#settle(claim, 'unread', 0);
  }

  /** Part of a range is about to be committed alone. Should the rest not follow, the next run must drop no change. */
  expose(): void {
    if (!this.#stored.published) this.#stored = { ...this.#stored, published: true };
  }

  end(): void {
    this.ended = true;
    for (const claim of this.claims) this.abandon(claim);
  }

  progress(): TableProgress {
    const { segments } = this.ranges;
    const unread = segments.filter(({ state }) => state === 'unread').length;
    const left = (this.rowsEstimated ?? 0) - segments.reduce((sum, { rows }) => sum + rows, 0);
    const rowsUnread = Math.max(1, Math.round(left / Math.max(unread, 1)));
    return {
      table: this.name,
      state: this.ranges.complete ? 'done' : unread === segments.length ? 'waiting' : 'reading',
      rowsRead: this.rowsRead,
      rowsEstimated: this.rowsEstimated,
      ranges: segments.map(({ state, rows }) => ({ state, rows: state === 'unread' ? rowsUnread : rows })),
    };
  }

  #settle(claim: Claim, state: 'done' | 'unread', rows: number): void {
    if (this.claims.delete(claim)) this.ranges.settle(claim, state, rows);
    claim.end();
  }

  /** Whether a change that makes this row present or absent is written now. */
  #judge(row: Row, present: boolean): boolean {
    const { segments } = this.ranges;
    const segment = segments.length === 1 ? segments[0]! : this.ranges.locate(this.scan.order.keyOf(row));
    segment.claim?.hold(row, present, this.commit);
    return this.#published || segment.state === 'done';
  }
}

export function rowsDone({ done }: StoredSnapshot): number {
  return done.reduce((sum, range) => sum + range.rows, 0);
}
