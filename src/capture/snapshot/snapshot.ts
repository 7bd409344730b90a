import { TailraceError } from '../../errors.ts';
import type { BinlogPosition } from '../../mysql/binlog/transaction.ts';
import type { Warnings } from '../../warnings.ts';
import { ChunkPublisher, type PublisherContext } from './chunk-publisher.ts';
import { ChunkReader, type ReaderContext } from './chunk-reader.ts';
import type { Chunk, Claim } from './claim.ts';
import type { TableRead } from './table-read.ts';
import type { TableSnapshot } from './table-snapshot.ts';

/** Chunks that may wait for the stream, beside those being read. */
const WAITING_CHUNKS = 1;
/** How long a chunk waits to learn whether it is the last. Changes to its range wait with it. */
const LAST_CHUNK_WAIT_MS = 10_000;
const WATCH_INTERVAL_MS = 1000;

export const SNAPSHOT_GIVEN_UP = 'snapshot-given-up';

export interface SnapshotContext extends ReaderContext, PublisherContext {
  readonly warnings: Warnings;
  /** Takes each chunk, once the stream has passed its HIGH, in place of the output. It must finish the claim. */
  readonly takeChunk?: (snapshot: TableSnapshot, read: TableRead, claim: Claim, chunk: Chunk) => Promise<void>;
}

/** A table that has a reader or a claim. */
interface Active {
  readonly snapshot: TableSnapshot;
  readonly read: TableRead;
  readers: number;
}

/** Shares the readers among the tables, and publishes their chunks as the stream passes each HIGH. */
export class Snapshot {
  readonly reader: ChunkReader;
  readonly #context: SnapshotContext;
  readonly #active = new Map<TableRead, Active>();
  #readers = 0;
  #chunksRead = 0;
  #notBefore: BinlogPosition;
  #watchedAt = Number.NEGATIVE_INFINITY;

  /** Nothing is claimed before the stream reaches `caughtUpAt`: a chunk would only wait, and hold all that time's changes. */
  constructor(context: SnapshotContext, caughtUpAt: BinlogPosition) {
    this.#context = context;
    this.#notBefore = caughtUpAt;
    this.reader = new ChunkReader(context);
  }

  get busy(): boolean {
    return this.#readers > 0;
  }

  get chunksRead(): number {
    return this.#chunksRead;
  }

  /** Runs between source transactions. */
  async advance(): Promise<void> {
    const { point } = this.#context;
    for (const active of this.#active.values()) {
      for (const claim of active.read.claims) if (claim.overflowed) await this.#voidTooBusy(active, claim);
      if (active.read.claims.size === 0 && active.readers === 0) this.#active.delete(active.read);
    }
    this.#watch();
    this.#startReaders();
    for (const active of this.#active.values()) {
      for (const claim of active.read.claims) {
        const { chunk } = claim;
        if (chunk === undefined || !point.reached(chunk.high) || this.#mayBeLast(active, claim, chunk)) continue;
        await this.#publish(active, claim, chunk);
        // One chunk a round, so that changes and commits are not kept waiting.
        this.#context.sequencer.wake();
        this.#startReaders();
        return;
      }
    }
  }

  #mayClaim(): boolean {
    return !this.#context.plan.paused && this.#context.point.reached(this.#notBefore);
  }

  #watch(): void {
    const { plan, clock } = this.#context;
    if (clock.now() - this.#watchedAt < WATCH_INTERVAL_MS || !this.#mayClaim()) return;
    this.#watchedAt = clock.now();
    for (const snapshot of plan.snapshots()) snapshot.watch();
  }

  async #voidTooBusy({ snapshot, read }: Active, claim: Claim): Promise<void> {
    read.size.noteTooBusy(!read.unsplittable);
    this.reader.setBack(snapshot, read, claim, { kind: 'too-busy' });
    this.#notBefore = await this.#context.source.position();
  }

  /**
   * Tables are read in order. One that is in trouble keeps a single reader, and lets those after it have the rest. Of the
   * tables that are locked, one at a time tries again, after all others have had their turn.
   */
  #startReaders(): void {
    const { plan, point, settings } = this.#context;
    if (!this.#mayClaim()) return;
    const actives = [...this.#active.values()];
    let inHand = actives.reduce((sum, it) => sum + it.read.claims.size + Number(it.snapshot.state === 'splitting'), 0);
    const isFull = (): boolean => this.#readers >= settings.readers || inHand >= settings.readers + WAITING_CHUNKS;
    let locked: TableSnapshot | undefined;
    for (const snapshot of plan.snapshots()) {
      if (isFull()) return;
      snapshot.retryIfDue((position) => point.reached(position));
      const { read, rowsEstimated } = snapshot;
      if (read === undefined) continue;
      const troubled = snapshot.tries > 0 || read.outpaced;
      const hasReader = (this.#active.get(read)?.readers ?? 0) > 0;
      const mayBegin = snapshot.state === 'ready' && read.ranges.firstUnread !== undefined && !(troubled && hasReader);
      if (mayBegin && snapshot.locked)
        locked = snapshot.tries < (locked?.tries ?? Number.POSITIVE_INFINITY) ? snapshot : locked;
      else if (mayBegin) {
        this.#startReader(snapshot, read);
        inHand++;
      }
      // The next table waits for this one's bound, or every table would be begun at once.
      const hasMoreChunks = read.size.rows < (rowsEstimated ?? (mayBegin ? Number.POSITIVE_INFINITY : 0));
      if (!troubled && snapshot.state === 'splitting' && hasMoreChunks) return;
    }
    if (locked?.read === undefined || isFull() || actives.some((it) => it.snapshot.locked && it.readers > 0)) return;
    this.#startReader(locked, locked.read);
  }

  #startReader(snapshot: TableSnapshot, read: TableRead): void {
    const { sequencer } = this.#context;
    const active = this.#active.get(read) ?? { snapshot, read, readers: 0 };
    this.#active.set(read, active);
    read.size.fitToPace(this.#context.output.pace?.commitBytes);
    active.readers++;
    this.#readers++;
    this.reader
      .readNext(snapshot, read, () => this.#mayClaim())
      .catch((error: unknown) => this.#dropBadFilter(active, error))
      .then(
        () => {
          active.readers--;
          this.#readers--;
          sequencer.wake();
        },
        (error: unknown) => sequencer.end(error),
      );
  }

  /** A command's filter is stored with the offset. If it failed the task, it would fail each restart too. */
  async #dropBadFilter({ snapshot, read }: Active, error: unknown): Promise<void> {
    const { plan, sequencer, warnings } = this.#context;
    if (!(error instanceof TailraceError) || error.name !== 'SnapshotFilterError' || snapshot.isFirst) throw error;
    await sequencer.between(async () => {
      if (read.closed) return;
      warnings.raise({
        code: SNAPSHOT_GIVEN_UP,
        table: snapshot.name,
        message: `The snapshot of ${snapshot.name} is given up: ${error.message}`,
        remedy: 'Ask for it again, with a condition that the server accepts.',
      });
      await plan.endRequests(snapshot.stored, (_, index) => index === 0, 'ABORTED');
    });
  }

  /**
   * Consumers wait for the records marked last, and later chunks may turn out empty. So a chunk with rows stays claimed
   * until it is known whether more rows follow, in its table and after it.
   */
  #mayBeLast({ snapshot, read }: Active, claim: Claim, chunk: Chunk): boolean {
    const { plan, clock } = this.#context;
    if (plan.paused || !snapshot.isFirst || chunk.rest !== undefined) return false;
    if (read.ranges.firstUnread !== undefined || clock.now() - chunk.deliveredAt > LAST_CHUNK_WAIT_MS) return false;
    if (!read.hasRows(claim)) return false;
    if (read.claims.size > 1) return ![...read.claims].some((other) => other !== claim && read.hasRows(other));
    const expectsRows = (other: Active): boolean =>
      other.read !== read &&
      other.snapshot.isFirst &&
      [...other.read.claims].some((it) => other.read.ranges.firstUnread !== undefined || other.read.hasRows(it));
    if (plan.firstSnapshots === 1 || [...this.#active.values()].some(expectsRows)) return false;
    // A table that is kept waiting must not keep this one.
    return ![...plan.snapshots()].some((other) => other.isFirst && other.locked);
  }

  async #publish({ snapshot, read }: Active, claim: Claim, chunk: Chunk): Promise<void> {
    if (this.#context.takeChunk !== undefined) return this.#context.takeChunk(snapshot, read, claim, chunk);
    // It has waited too long behind another table's read. Nothing of it is written yet, so it can be read again.
    if (chunk.rest?.givenUp) this.reader.setBack(snapshot, read, claim, { kind: 'displaced' });
    else if (this.#outgrowsPace(read, chunk)) this.reader.setBack(snapshot, read, claim, { kind: 'too-slow' });
    else if (await new ChunkPublisher(this.#context, snapshot, read, claim, chunk).run()) this.#chunksRead++;
  }

  /** A chunk is one Kafka transaction, and Kafka may have slowed down since its range was cut. */
  #outgrowsPace({ size, unsplittable }: TableRead, { pages, planned }: Chunk): boolean {
    size.fitToPace(this.#context.output.pace?.commitBytes);
    const rows = pages.reduce((sum, { count }) => sum + count, 0);
    return !unsplittable && !size.paged && size.outgrowsPace(planned, rows);
  }
}
