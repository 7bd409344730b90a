import { TailraceError } from '../errors.ts';
import type { Origin, TableEncoder } from '../format/record-format.ts';
import type { Row } from '../mysql/rows/row.ts';
import type { RowCodec } from '../mysql/rows/row-codec.ts';
import type { ChunkRows } from '../mysql/snapshot/table-scan.ts';
import { Turns } from '../turns.ts';
import type { Sequencer } from './sequencer.ts';
import type { Chunk, Claim } from './snapshot/claim.ts';
import type { Fold } from './snapshot/held-changes.ts';
import type { Pace } from './snapshot/pace.ts';
import { snapshotOrigin } from './snapshot/row-publisher.ts';
import type { SnapshotPlan } from './snapshot/snapshot-plan.ts';
import type { TableRead } from './snapshot/table-read.ts';
import type { TableSnapshot } from './snapshot/table-snapshot.ts';
import type { StreamPoint } from './stream-point.ts';

export interface SideEncoder extends TableEncoder {
  /** While it is set, no further row of a chunk is handed over. */
  readonly pending: Promise<void> | undefined;
  /** Gives the taker of one chunk's rows. They stand as at this call, although later changes may be given before them. */
  beginChunk(): (row: Row, origin: Origin) => void;
}

interface SideChunkParts {
  readonly plan: SnapshotPlan;
  readonly sequencer: Sequencer;
  readonly point: StreamPoint;
  readonly encoder: SideEncoder;
  readonly pace: Pace;
}

/** The table cannot be read without harm to the stream. That is no failure of the task, nor of other tables' reads. */
export function unreadable(reason: string, otherRemedy = ''): TailraceError {
  return new TailraceError('UnjudgeableError', reason, {
    remedy: `Give it a primary key of whole columns, or set scan.incremental.snapshot.chunk.key-column${otherRemedy}.`,
  });
}

/** Hands a side read's chunks to its encoder in short turns. Nothing is published, so the stream need not wait for them. */
export class SideChunks {
  readonly #parts: SideChunkParts;
  #busy = false;

  constructor(parts: SideChunkParts) {
    this.#parts = parts;
  }

  /** A chunk is still being handed over. The sequencer is woken at its end. */
  get busy(): boolean {
    return this.#busy;
  }

  /** Runs between source transactions. The chunk's range is done at once, so its held changes stay as they are now. */
  async take(snapshot: TableSnapshot, read: TableRead, claim: Claim, chunk: Chunk): Promise<void> {
    const { plan, sequencer, point } = this.#parts;
    const { pages, rest, readAt } = chunk;
    if (rest !== undefined) {
      const reason = read.size.unbuffered
        ? 'the table cannot be split into small chunks, and more of it changes during a read than can be held.'
        : 'the table cannot be split into small chunks, and is too large to be read without holding up the stream.';
      throw unreadable(reason, read.size.unbuffered ? '' : ', or raise snapshot.single.read.max.bytes');
    }
    // The claim would free its pages when it ends.
    claim.deliver({ ...chunk, pages: [] });
    this.#busy = true;
    this.#handOver(rowsOf(pages, read.fold(claim), read.table.codec), snapshotOrigin(point, readAt))
      .catch((error: unknown) => sequencer.end(error))
      .finally(() => {
        for (const page of pages) page.release();
        this.#busy = false;
        sequencer.wake();
      });
    const count = pages.reduce((sum, page) => sum + page.count, 0);
    await plan.finishChunk(snapshot, claim, count);
  }

  async #handOver(rows: Iterable<Row | undefined>, origin: Origin): Promise<void> {
    const { encoder, pace, sequencer } = this.#parts;
    const take = encoder.beginChunk();
    const turns = new Turns(sequencer.signal);
    let unpaced = 0;
    await turns.next();
    for (const row of rows) {
      if (row !== undefined) take(row, origin);
      unpaced++;
      if (!turns.over && encoder.pending === undefined) continue;
      await encoder.pending;
      await pace.take(unpaced, sequencer.signal);
      unpaced = 0;
      await turns.next();
    }
  }
}

/** Each row is refilled by the next. `undefined` stands for one that a change has replaced, so that a turn can end there. */
function* rowsOf(pages: readonly ChunkRows[], fold: Fold | undefined, codec: RowCodec): Generator<Row | undefined> {
  for (const page of pages) {
    for (let index = 0; index < page.count; index++) {
      const row = page.row(index);
      yield (fold?.keeps(row) ?? true) ? row : undefined;
    }
  }
  const row = codec.newRow();
  for (const image of fold?.additions() ?? []) yield codec.unpack(image, row);
}
