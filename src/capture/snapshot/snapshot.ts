import { describeError, TailraceError } from '../../errors.ts';
import type { SnapshotMarker } from '../../format/record-format.ts';
import type { BinlogPosition } from '../../mysql/binlog/transaction.ts';
import type { Output } from '../output.ts';
import type { AwaitScan } from '../scan-wait.ts';
import type { Checkpoint } from '../state.ts';
import { ChunkReader, type ReaderContext } from './chunk-reader.ts';
import type { Chunk, Claim } from './claim.ts';
import { RowPublisher, snapshotOrigin } from './row-publisher.ts';
import type { SnapshotPlan } from './snapshot-plan.ts';
import type { TableSnapshot } from './table-snapshot.ts';
import { brokenRead } from './watched-pages.ts';

/** Chunks that may wait for the stream, beside those being read. */
const WAITING_CHUNKS = 1;
/** How long a chunk waits to learn whether it is the last. Changes to its range wait with it. */
const LAST_CHUNK_WAIT_MS = 10_000;
/** A single read too large to buffer is committed in pieces of this size. */
const PIECE_BYTES = 16 * 1024 * 1024;

export interface SnapshotContext extends ReaderContext {
  readonly plan: SnapshotPlan;
  readonly output: Output;
  readonly awaitScan: AwaitScan;
  checkpoint(): Checkpoint;
}

/** Keeps the readers busy, and publishes their chunks as the stream passes each HIGH. */
export class Snapshot {
  readonly reader: ChunkReader;
  chunksRead = 0;
  readonly #context: SnapshotContext;
  /** The tables that have a reader or a claim. */
  readonly #active = new Set<TableSnapshot>();
  #readers = 0;
  #notBefore: BinlogPosition;

  /** Nothing is claimed before the stream reaches `caughtUpAt`: a chunk would only wait, and hold all that time's changes. */
  constructor(context: SnapshotContext, caughtUpAt: BinlogPosition) {
    this.#context = context;
    this.#notBefore = caughtUpAt;
    this.reader = new ChunkReader(context);
  }

  get busy(): boolean {
    return this.#readers > 0;
  }

  /** Runs between source transactions. */
  async advance(): Promise<void> {
    const { plan, point, awaitScan } = this.#context;
    for (const table of this.#active) {
      for (const claim of table.claims) if (claim.overflowed) await this.#voidOverflowed(table, claim);
      if (table.claims.size === 0 && !table.planning) this.#active.delete(table);
    }
    if (plan.lastChangesUnknown && point.reached(this.#notBefore))
      await awaitScan(plan.findLastChanges(point.position));
    this.#startReaders();
    for (const table of this.#active) {
      for (const claim of table.claims) {
        if (claim.chunk === undefined || !point.reached(claim.chunk.high) || this.#mayBeLast(table, claim)) continue;
        await this.#publish(table, claim, claim.chunk);
        // One chunk a round, so that changes and commits are not kept waiting.
        this.#context.sequencer.wake();
        this.#startReaders();
        return;
      }
    }
  }

  async #voidOverflowed(table: TableSnapshot, claim: Claim): Promise<void> {
    table.abandon(claim);
    table.size.shrink();
    this.reader.chunksVoided++;
    this.#notBefore = await this.#context.source.position();
  }

  #startReaders(): void {
    const { plan, point, sequencer, settings } = this.#context;
    const mayClaim = (): boolean => !plan.paused && point.reached(this.#notBefore);
    if (!mayClaim() || plan.lastChangesUnknown) return;
    let inHand = 0;
    for (const table of this.#active) inHand += table.claims.size + Number(table.planning);
    for (const table of plan.running()) {
      if (this.#readers >= settings.readers || inHand >= settings.readers + WAITING_CHUNKS) return;
      // The next table waits for this one's bound, or every table would be begun at once.
      if (table.planning && table.size.rows < (table.rowsEstimated ?? 0)) return;
      if (table.planning || table.ranges.firstUnread === undefined) continue;
      if (table.notBefore !== undefined && !point.reached(table.notBefore)) continue;
      this.#active.add(table);
      this.#readers++;
      inHand++;
      this.reader
        .readNext(table, mayClaim)
        .catch((error: unknown) => this.#dropBadFilter(table, error))
        .then(
          () => {
            this.#readers--;
            sequencer.wake();
          },
          (error: unknown) => sequencer.end(error),
        );
      if (table.size.rows < (table.rowsEstimated ?? Number.POSITIVE_INFINITY)) return;
    }
  }

  /** A command's filter is stored with the offset. If it failed the task, it would fail each restart too. */
  async #dropBadFilter(table: TableSnapshot, error: unknown): Promise<void> {
    const { plan, sequencer, log } = this.#context;
    const ofFilter = error instanceof TailraceError && error.name === 'SnapshotFilterError';
    if (!ofFilter || table.stored.command === undefined) throw error;
    await sequencer.between(async () => {
      if (table.ended) return;
      log.warn(`The snapshot of ${table.name} is given up. ${describeError(error)}`);
      await plan.remove(table.stored, 'ABORTED');
    });
  }

  /**
   * Consumers wait for the records marked last, and later chunks may turn out empty. So a chunk with rows stays claimed
   * until it is known whether more rows follow, in its table and after it.
   */
  #mayBeLast(table: TableSnapshot, claim: Claim): boolean {
    const { plan } = this.#context;
    if (plan.paused || table.stored.command !== undefined || claim.chunk?.rest !== undefined) return false;
    if (table.ranges.firstUnread !== undefined || performance.now() - claim.deliveredAt > LAST_CHUNK_WAIT_MS)
      return false;
    if (!claim.hasRows()) return false;
    if (table.claims.size > 1) return ![...table.claims].some((other) => other !== claim && other.hasRows());
    const expectsRows = (other: TableSnapshot): boolean =>
      other.stored.command === undefined &&
      [...other.claims].some((it) => other.ranges.firstUnread !== undefined || it.hasRows());
    return plan.firstSnapshots > 1 && ![...this.#active].some((other) => other !== table && expectsRows(other));
  }

  async #publish(table: TableSnapshot, claim: Claim, chunk: Chunk): Promise<void> {
    const { plan, point, output } = this.#context;
    // It has waited too long behind another table's read. Nothing of it is written yet, so it can be read again.
    if (chunk.rest?.givenUp) return table.abandon(claim);
    const rows = new RowPublisher(table.table, output, snapshotOrigin(point, chunk.readAt), this.#firstMarker(table));
    const fold = claim.held.fold();
    for (const page of chunk.pages) await rows.page(page, fold);
    // The stream waits meanwhile: a change that overtook its row could not be matched with it later.
    let pieceBegun = performance.now();
    for (let page = await chunk.rest?.next(); page !== undefined; page = await chunk.rest?.next()) {
      if (page === 'altered') throw brokenRead(table.name);
      await rows.page(page, fold);
      page.release();
      if (output.uncommittedBytes < PIECE_BYTES && performance.now() - pieceBegun < output.longestOpenMs / 2) continue;
      plan.expose(table);
      await output.commit(this.#context.checkpoint());
      pieceBegun = performance.now();
    }
    if (fold !== undefined) await rows.packed(fold.additions());
    const endsTable = table.claims.size === 1 && table.ranges.firstUnread === undefined;
    rows.finish(!endsTable ? undefined : plan.firstSnapshots === 1 ? 'last' : 'last_in_data_collection');
    this.chunksRead++;
    await plan.finishChunk(table, claim, rows.count);
  }

  #firstMarker(table: TableSnapshot): SnapshotMarker {
    if (table.stored.command !== undefined) return 'incremental';
    if (!this.#context.plan.begun) return 'first';
    return table.rowsRead === 0 ? 'first_in_data_collection' : 'true';
  }
}
