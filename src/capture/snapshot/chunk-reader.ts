import { setTimeout as delay } from 'node:timers/promises';
import { TailraceError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import { parseGtidSet } from '../../mysql/binlog/gtid-set.ts';
import { comparePositions } from '../../mysql/binlog/position.ts';
import type { BinlogPosition } from '../../mysql/binlog/transaction.ts';
import type { ChunkRows, RangeRead } from '../../mysql/snapshot/table-scan.ts';
import type { Sequencer } from '../sequencer.ts';
import type { SnapshotSettings } from '../settings.ts';
import type { Source } from '../source.ts';
import type { StreamPoint } from '../stream-point.ts';
import { MAX_CHUNK_BYTES } from './chunk-size.ts';
import type { Claim } from './claim.ts';
import { ChangeLog, type Commit } from './held-changes.ts';
import { Pace } from './pace.ts';
import type { TableSnapshot } from './table-snapshot.ts';
import { PAGE_BYTES, watchPages } from './watched-pages.ts';

/** How long a single read, with its metadata lock, waits for the stream to reach it. */
const STREAM_WAIT_MS = 2000;
const STREAM_POLL_MS = 2;
const DOUBTFUL_READS_A_WARNING = 200;
/** More than one, since a rebuild such as OPTIMIZE TABLE fails a read without changing the definition. */
const MAX_UNEXPLAINED_READS = 8;

export interface ReaderContext {
  readonly source: Source;
  readonly sequencer: Sequencer;
  readonly point: StreamPoint;
  readonly settings: SnapshotSettings;
  readonly log: Log;
}

/** Takes a table's next range from unread to read: finds a bound, claims it at LOW, and reads it up to HIGH. */
export class ChunkReader {
  chunksVoided = 0;
  mostAtOnce = 0;
  readonly #context: ReaderContext;
  readonly #pace: Pace;
  #reading = 0;

  constructor(context: ReaderContext) {
    this.#context = context;
    this.#pace = new Pace(context.settings.maxRowsPerSecond, context.settings.delayMs);
  }

  /** `mayClaim` is asked again at the moment of claiming. */
  async readNext(table: TableSnapshot, mayClaim: () => boolean): Promise<void> {
    const expected = table.table.key.unique ? table.size.rows : 0;
    table.planning = true;
    let claim: Claim | undefined;
    try {
      await this.#pace.take(expected, this.#context.sequencer.signal);
      claim = await this.#claim(table, mayClaim);
    } finally {
      table.planning = false;
      this.#context.sequencer.wake();
    }
    if (claim !== undefined) await this.#read(table, claim);
    if (expected > 0) this.#pace.correct((claim?.chunk?.pages[0]?.count ?? 0) - expected);
  }

  async #claim(table: TableSnapshot, mayClaim: () => boolean): Promise<Claim | undefined> {
    const { source, sequencer, point } = this.#context;
    if (table.rowsEstimated === undefined) {
      const { rows, averageRowBytes } = await table.scan.estimate();
      table.rowsEstimated = rows;
      table.size.fitTo(averageRowBytes);
    }
    const unread = table.ranges.firstUnread;
    if (unread === undefined || table.ended) return undefined;
    // Measuring how a key is spread takes more queries than it saves on a table of one chunk.
    const small = Math.max(table.rowsEstimated, table.rowsRead) < table.size.rows;
    const bound = await table.scan.split(unread, table.size.rows, table.size.exact || small);
    if (bound !== 'altered') {
      return sequencer.between(() => (mayClaim() ? table.claim(unread, bound, point.low) : undefined));
    }
    await this.#awaitDdl(table, undefined, await source.position());
    return undefined;
  }

  async #read(table: TableSnapshot, claim: Claim): Promise<void> {
    this.mostAtOnce = Math.max(this.mostAtOnce, ++this.#reading);
    try {
      if (claim.held instanceof ChangeLog) await this.#readOnce(table, claim, claim.held);
      else await this.#readChunk(table, claim);
      if (claim.chunk === undefined) return;
      table.unexplainedReads = 0;
      if (table.lastChanged === claim.low.lastChanged) table.lastChanged = undefined;
    } catch (error) {
      if (!claim.signal.aborted) throw error;
    } finally {
      this.#reading--;
    }
  }

  async #readChunk(table: TableSnapshot, claim: Claim): Promise<void> {
    const { range, low, signal } = claim;
    const result = await table.scan.read({
      range,
      low,
      signal,
      maxRows: table.size.maxRows,
      maxBytes: MAX_CHUNK_BYTES,
    });
    if (result.kind === 'altered') return this.#awaitDdl(table, claim, result.high);
    if (result.kind === 'overflow') {
      table.size.shrink(result.rowsThatFit);
      return this.#void(table, claim);
    }
    const { rows, high, readAt } = result;
    if (rows.count > 0) table.size.fitTo(rows.bytes / rows.count);
    claim.deliver({ pages: [rows], rest: undefined, high, readAt });
  }

  /** Rows without a unique key cannot be upserted, so the read counts only if its exact place in the stream is known. */
  async #readOnce(table: TableSnapshot, claim: Claim, held: ChangeLog): Promise<void> {
    const { range, low, signal } = claim;
    const view = await table.scan.open({ range, low, signal, pageBytes: PAGE_BYTES });
    if (view.kind === 'altered') return this.#awaitDdl(table, claim, view.high);
    const read = watchPages(view, table.name, this.#pace, signal);
    const pages: ChunkRows[] = [];
    let open = false;
    try {
      if (!(await this.#streamReaches(view.settled, signal)) || !held.dropSeen(sightOf(view))) {
        await read.close();
        return await this.#retryDoubtful(table, claim, view.settled);
      }
      table.doubtfulReads = 0;
      for (let bytes = 0; !open; open = bytes > this.#context.settings.singleReadBytes) {
        const page = await read.next();
        if (page === 'altered') return await this.#awaitDdl(table, claim, await this.#context.source.position());
        if (page === undefined) break;
        pages.push(page);
        bytes += page.bytes;
      }
      claim.deliver({ pages, rest: open ? read : undefined, high: view.settled, readAt: view.readAt });
    } finally {
      if (!open) await read.close();
    }
  }

  async #streamReaches(position: BinlogPosition, signal: AbortSignal): Promise<boolean> {
    const deadline = performance.now() + STREAM_WAIT_MS;
    while (!this.#context.point.reached(position)) {
      if (performance.now() > deadline) return false;
      await delay(STREAM_POLL_MS, undefined, { signal });
    }
    return true;
  }

  #retryDoubtful(table: TableSnapshot, claim: Claim, position: BinlogPosition): Promise<void> {
    table.notBefore = position;
    if (++table.doubtfulReads % DOUBTFUL_READS_A_WARNING === 0) {
      this.#context.log.warn(
        `${table.name} has no unique key and changes too often for a read to be placed among its changes; still trying. ` +
          'Give it a key, or set scan.incremental.snapshot.chunk.key-column so that less of it is read at once.',
      );
    }
    return this.#void(table, claim);
  }

  /** The live table differs from its definition. That is in order only if the stream has yet to bring the DDL. */
  async #awaitDdl(table: TableSnapshot, claim: Claim | undefined, high: BinlogPosition): Promise<void> {
    const { alteredBy } = table;
    const begunAt = claim?.low.position ?? this.#context.point.position;
    const unexplained = !table.ended && alteredBy !== undefined && comparePositions(begunAt, alteredBy) >= 0;
    if (unexplained && ++table.unexplainedReads >= MAX_UNEXPLAINED_READS) throw unloggedDdl(table.name);
    table.alteredBy = high;
    table.notBefore = high;
    if (claim !== undefined) await this.#void(table, claim);
  }

  #void(table: TableSnapshot, claim: Claim): Promise<void> {
    this.chunksVoided++;
    return this.#context.sequencer.between(() => table.abandon(claim));
  }
}

/** Whether the view saw a commit; `undefined` for one that came while the view was being opened. */
function sightOf(view: RangeRead): (commit: Commit) => boolean | undefined {
  const seen = view.seenGtids === undefined ? undefined : parseGtidSet('mysql', view.seenGtids);
  return ({ end, gtid, xa }) => {
    if (comparePositions(end, view.high) > 0) return false;
    return (view.exact && xa === undefined) || (gtid !== undefined && seen?.has(gtid)) || undefined;
  };
}

function unloggedDdl(table: string): TailraceError {
  return new TailraceError(
    'SchemaMismatchError',
    `${table} on the server differs from its tracked definition, and the binlog holds no DDL that explains it.`,
    {
      remedy:
        'If it was changed with sql_log_bin=0, set snapshot.mode=recovery to take the live definitions. ' +
        'If its SELECT is overridden or filtered, check that statement.',
    },
  );
}
