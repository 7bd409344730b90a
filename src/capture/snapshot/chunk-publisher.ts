import type { ChunkRows } from '../../mysql/snapshot/table-scan.ts';
import { commitWritten, type Output } from '../output.ts';
import { OutputWait } from '../output-wait.ts';
import type { Skips } from '../skips.ts';
import type { Checkpoint } from '../state.ts';
import type { ReaderContext } from './chunk-reader.ts';
import type { Chunk, Claim } from './claim.ts';
import type { Fold } from './held-changes.ts';
import { RowPublisher, snapshotOrigin } from './row-publisher.ts';
import { STUCK_AFTER_MS } from './setbacks.ts';
import type { SnapshotPlan } from './snapshot-plan.ts';
import type { TableRead } from './table-read.ts';
import type { TableSnapshot } from './table-snapshot.ts';
import { brokenRead } from './watched-pages.ts';

/** A single read too large for one Kafka transaction is committed in pieces of this size, or smaller ones if Kafka is slow. */
const PIECE_BYTES = 16 * 1024 * 1024;

export interface PublisherContext extends Omit<ReaderContext, 'source'> {
  readonly plan: SnapshotPlan;
  readonly output: Output;
  /** Absent where the rows are read and not published. */
  readonly skips?: Skips;
  checkpoint(): Checkpoint;
}

/**
 * Writes one chunk as `r` records, between source transactions. The stream waits meanwhile: a change that overtook its row
 * could not be matched with it later.
 */
export class ChunkPublisher {
  readonly #context: PublisherContext;
  readonly #snapshot: TableSnapshot;
  readonly #read: TableRead;
  readonly #claim: Claim;
  readonly #chunk: Chunk;
  readonly #rows: RowPublisher;
  readonly #wait: OutputWait;
  readonly #bytesBefore: number;
  readonly #begunAt: number;
  #pieceBegunAt: number;
  #inPieces: boolean;

  constructor(context: PublisherContext, snapshot: TableSnapshot, read: TableRead, claim: Claim, chunk: Chunk) {
    const { plan, point, output, clock, skips } = context;
    const origin = snapshotOrigin(point, chunk.readAt, skips?.inSnapshot(snapshot.stored));
    this.#context = context;
    this.#snapshot = snapshot;
    this.#read = read;
    this.#claim = claim;
    this.#chunk = chunk;
    this.#wait = new OutputWait(output);
    this.#rows = new RowPublisher(read.table, output, origin, plan.firstMarker(snapshot), this.#wait, () =>
      this.#afterTurn(),
    );
    this.#bytesBefore = output.uncommittedBytes;
    this.#begunAt = clock.now();
    this.#pieceBegunAt = this.#begunAt;
    this.#inPieces = chunk.rest !== undefined;
  }

  /** False if a command has ended the snapshot meanwhile. */
  async run(): Promise<boolean> {
    const { plan, output } = this.#context;
    const [read, rows] = [this.#read, this.#rows];
    const omitted = new Map<string, number>();
    const fold = read.fold(this.#claim, omitted);
    const { pages, rest } = this.#chunk;
    rest?.follow(output.pace);
    if (!read.paged) output.pace?.expect(read.size.recordBytesOf(pages[0]?.count ?? 0));
    for (const page of pages) if (!(await this.#write(page, fold))) return false;
    for (let page = await rest?.next(); page !== undefined; page = await rest?.next()) {
      if (page === 'altered') throw brokenRead(this.#snapshot.name);
      const goesOn = await this.#write(page, fold);
      page.release();
      if (!goesOn) return false;
    }
    if (fold !== undefined) await rows.packed(fold.additions());
    if (this.#claim.signal.aborted) return false;
    const endsTable = read.claims.size === 1 && read.ranges.firstUnread === undefined;
    rows.finish(!endsTable ? undefined : plan.firstSnapshots === 1 ? 'last' : 'last_in_data_collection');
    if (!this.#inPieces && rows.count > 0)
      read.size.fitToRecords((output.uncommittedBytes - this.#bytesBefore) / rows.count);
    await plan.finishChunk(this.#snapshot, this.#claim, rows.count, omitted);
    return true;
  }

  async #write(page: ChunkRows, fold: Fold | undefined): Promise<boolean> {
    await this.#rows.page(page, fold);
    return !this.#claim.signal.aborted && this.#afterTurn();
  }

  async #afterTurn(): Promise<boolean> {
    const { output, settings, sequencer, clock } = this.#context;
    const { pages, rest } = this.#chunk;
    rest?.noteProgress();
    const overdue = clock.now() - this.#pieceBegunAt >= output.longestOpenMs / 2;
    // A buffered read stays one Kafka transaction for as long as Kafka allows, however large its records are.
    this.#inPieces ||= overdue && pages.length > 1 && output.uncommittedBytes > settings.singleReadBytes;
    this.#inPieces ||= this.#wait.exhausted && this.#read.paged;
    if (!this.#inPieces) return true;

    this.#snapshot.expose();
    if (clock.now() - this.#begunAt > STUCK_AFTER_MS) this.#snapshot.warnings.holdsStream();
    this.#snapshot.warnings.clear('snapshot-stuck');
    if (overdue || output.uncommittedBytes >= Math.min(PIECE_BYTES, output.pace?.commitBytes ?? PIECE_BYTES)) {
      await commitWritten(output, () => this.#context.checkpoint());
      this.#pieceBegunAt = clock.now();
    }
    // Such a read can take hours, and must not keep a command to stop it waiting.
    await sequencer.runSteps();
    return !this.#claim.signal.aborted;
  }
}
