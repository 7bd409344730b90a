import { TailraceError } from '../../errors.ts';
import { parseGtidSet } from '../../mysql/binlog/gtid-set.ts';
import { comparePositions } from '../../mysql/binlog/position.ts';
import type { BinlogPosition } from '../../mysql/binlog/transaction.ts';
import { SNAPSHOT_WAIT_ERROR } from '../../mysql/snapshot/patience.ts';
import type { ChunkRows, RangeRead } from '../../mysql/snapshot/table-scan.ts';
import type { Sequencer } from '../sequencer.ts';
import type { SnapshotSettings } from '../settings.ts';
import type { Source } from '../source.ts';
import type { StreamPoint } from '../stream-point.ts';
import { MAX_CHUNK_BYTES } from './chunk-size.ts';
import type { Claim } from './claim.ts';
import type { Clock } from './clock.ts';
import { ChangeLog, type Commit } from './held-changes.ts';
import type { Pace } from './pace.ts';
import type { Setback } from './setbacks.ts';
import type { TableRead } from './table-read.ts';
import type { TableSnapshot } from './table-snapshot.ts';
import { PAGE_BYTES, watchPages } from './watched-pages.ts';

/** How long a single read, with its metadata lock, waits for the stream to reach it. */
const STREAM_WAIT_MS = 2000;
const STREAM_POLL_MS = 2;
/** More than one, since a rebuild such as OPTIMIZE TABLE fails a read without changing the definition. */
const MAX_UNEXPLAINED_READS = 8;
const SLOW_STATEMENT_MS = 30_000;

export interface ReaderContext {
  readonly source: Source;
  readonly sequencer: Sequencer;
  readonly point: StreamPoint;
  readonly settings: SnapshotSettings;
  readonly clock: Clock;
  readonly pace: Pace;
}

/** One reader's try at one chunk. */
interface Try {
  readonly snapshot: TableSnapshot;
  readonly read: TableRead;
  /** The stream's position when the try began. */
  readonly begunAt: BinlogPosition;
  claim?: Claim | undefined;
  /** The rows that the range was cut to hold. */
  planned: number;
}

/** Takes a table's next range from unread to read: finds a bound, claims it at LOW, and reads it up to HIGH. */
export class ChunkReader {
  readonly #context: ReaderContext;
  readonly #pace: Pace;
  /** The end of `snapshot.delay.ms`. It is no part of the pace, which verifications share. */
  readonly #notBefore: number;
  #reading = 0;
  #mostAtOnce = 0;
  #chunksVoided = 0;

  constructor(context: ReaderContext) {
    this.#context = context;
    this.#pace = context.pace;
    this.#notBefore = context.clock.now() + context.settings.delayMs;
  }

  get mostAtOnce(): number {
    return this.#mostAtOnce;
  }

  get chunksVoided(): number {
    return this.#chunksVoided;
  }

  /** The snapshot must be `ready`. `mayClaim` is asked again at the moment of claiming. */
  async readNext(snapshot: TableSnapshot, read: TableRead, mayClaim: () => boolean): Promise<void> {
    const { sequencer, point, clock } = this.#context;
    const attempt: Try = { snapshot, read, begunAt: point.position, planned: read.size.rows };
    const expected = read.paged ? 0 : read.size.rows;
    snapshot.beginSplit();
    if (clock.now() < this.#notBefore) await clock.sleep(this.#notBefore - clock.now(), sequencer.signal);
    await this.#pace.take(expected, sequencer.signal);
    const setback = await this.#try(attempt, mayClaim).catch((error: unknown) => setbackOf(error, attempt));
    if (expected > 0) this.#pace.correct((attempt.claim?.chunk?.pages[0]?.count ?? 0) - expected);
    if (setback !== undefined) await sequencer.between(() => this.setBack(snapshot, read, attempt.claim, setback));
  }

  /** Gives a range up, and makes its table wait for its next try. Runs between source transactions. */
  setBack(snapshot: TableSnapshot, read: TableRead, claim: Claim | undefined, setback: Setback): void {
    const { clock, sequencer } = this.#context;
    if (claim !== undefined) {
      this.#chunksVoided++;
      read.abandon(claim);
    }
    if (read.closed) return;
    const pauseMs = snapshot.setBack(setback);
    const wake = (): void => sequencer.wake();
    // A timer may fire a fraction of a millisecond early.
    if (pauseMs > 0) clock.sleep(pauseMs + 1, sequencer.signal).then(wake, wake);
  }

  async #try(attempt: Try, mayClaim: () => boolean): Promise<Setback | undefined> {
    const { snapshot, read } = attempt;
    const setback = await this.#claim(attempt, mayClaim);
    if (setback !== undefined || read.closed) return setback;
    snapshot.endSplit();
    this.#context.sequencer.wake();
    const { claim } = attempt;
    if (claim === undefined) return undefined;
    this.#mostAtOnce = Math.max(this.#mostAtOnce, ++this.#reading);
    try {
      return await (read.paged ? this.#readPages(attempt, claim) : this.#readChunk(attempt, claim));
    } finally {
      this.#reading--;
    }
  }

  async #claim(attempt: Try, mayClaim: () => boolean): Promise<Setback | undefined> {
    const { source, sequencer, point } = this.#context;
    const { snapshot, read } = attempt;
    const { scan, size } = read;
    if (snapshot.rowsEstimated === undefined && !read.closed) {
      const { rows, averageRowBytes } = await watched(attempt, scan.estimate());
      snapshot.noteEstimate(rows);
      size.fitTo(averageRowBytes);
    }
    const start = read.nextStart();
    if (start === undefined || read.closed) return undefined;
    // Measuring how a key is spread takes more queries than it saves on a table of one chunk.
    const small = Math.max(snapshot.rowsEstimated ?? 0, snapshot.rowsRead) < size.rows;
    attempt.planned = size.rows;
    const bound = read.unsplittable
      ? undefined
      : await watched(attempt, scan.split(start, size.rows, size.exact || small));
    if (bound === 'altered') return altered(attempt, await source.position());
    attempt.claim = await sequencer.between(() => (mayClaim() ? read.claim(start, bound, point.low) : undefined));
    return undefined;
  }

  async #readChunk(attempt: Try, claim: Claim): Promise<Setback | undefined> {
    const { range, low, signal } = claim;
    const { scan, size } = attempt.read;
    const request = { range, low, signal, maxRows: size.maxRows(attempt.planned), maxBytes: MAX_CHUNK_BYTES };
    const result = await watched(attempt, scan.read(request));
    if (result.kind === 'altered') return altered(attempt, result.high);
    if (result.kind === 'overflow') {
      size.noteOverflow(result.rowsThatFit, request.maxRows);
      return { kind: 'too-large' };
    }
    const { rows, high, readAt } = result;
    if (rows.count > 0) size.fitTo(rows.bytes / rows.count);
    claim.deliver({
      pages: [rows],
      rest: undefined,
      planned: attempt.planned,
      high,
      readAt,
      deliveredAt: this.#context.clock.now(),
    });
    return undefined;
  }

  /** One read of a range of any size. What passes the buffer is left open, to be read while it is published. */
  async #readPages(attempt: Try, claim: Claim): Promise<Setback | undefined> {
    const { settings, source, clock } = this.#context;
    const { range, low, signal, held } = claim;
    const { scan, size } = attempt.read;
    const view = await watched(attempt, scan.open({ range, low, signal, pageBytes: PAGE_BYTES }));
    if (view.kind === 'altered') return altered(attempt, view.high);
    const read = watchPages(view, attempt.snapshot.name, this.#pace, signal);
    const pages: ChunkRows[] = [];
    let open = false;
    try {
      // Rows without a unique key cannot be upserted, so their read counts only if its exact place in the stream is known.
      if (
        held instanceof ChangeLog &&
        !((await this.#streamReaches(view.settled, signal)) && held.dropSeen(sightOf(view)))
      )
        return { kind: 'unplaced', until: view.settled };
      let bytes = 0;
      let rows = 0;
      for (; !open; open = size.unbuffered || bytes > settings.singleReadBytes) {
        const page = await watched(attempt, read.next());
        if (page === 'altered') return altered(attempt, await source.position());
        if (page === undefined) break;
        pages.push(page);
        bytes += page.bytes;
        rows += page.count;
      }
      if (rows > 0) size.fitTo(bytes / rows);
      const rest = open ? read : undefined;
      claim.deliver({
        pages,
        rest,
        planned: attempt.planned,
        high: view.settled,
        readAt: view.readAt,
        deliveredAt: clock.now(),
      });
      return undefined;
    } finally {
      if (!open) await read.close();
    }
  }

  async #streamReaches(position: BinlogPosition, signal: AbortSignal): Promise<boolean> {
    const { clock, point } = this.#context;
    const deadline = clock.now() + STREAM_WAIT_MS;
    while (!point.reached(position)) {
      if (clock.now() > deadline) return false;
      await clock.sleep(STREAM_POLL_MS, signal);
    }
    return true;
  }
}

/** Warns if the server takes long over one statement, as it may over a user's SELECT. */
async function watched<Result>({ snapshot, read }: Try, statement: Promise<Result>): Promise<Result> {
  const timer = setTimeout(() => {
    if (read.closed) return;
    snapshot.warnings.stuck(
      `The server has been working on one statement for over ${SLOW_STATEMENT_MS / 1000} s.`,
      'Find the statement in SHOW PROCESSLIST. If it holds a filter or an overridden SELECT, give that an index.',
    );
  }, SLOW_STATEMENT_MS).unref();
  return statement.finally(() => clearTimeout(timer));
}

/** Throws the errors that are no reason to try again. A read that was cancelled may fail in any way. */
function setbackOf(error: unknown, { read, claim }: Try): Setback | undefined {
  if (read.closed || claim?.signal.aborted) return undefined;
  if (!(error instanceof TailraceError) || error.name !== SNAPSHOT_WAIT_ERROR) throw error;
  return { kind: 'locked', cause: error.message, remedy: error.remedy };
}

/** The live table differs from its definition. That is in order only if the stream has yet to bring the DDL. */
function altered({ snapshot, read, begunAt }: Try, high: BinlogPosition): Setback {
  if (!read.closed && snapshot.noteAltered(begunAt, high) >= MAX_UNEXPLAINED_READS) throw unloggedDdl(snapshot.name);
  return { kind: 'altered', until: high };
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
