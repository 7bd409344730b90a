import { tmpdir } from 'node:os';
import { comparePositions } from '../binlog/position.ts';
import type { BinlogPosition } from '../binlog/transaction.ts';
import { currentPosition } from '../binlog-status.ts';
import type { Connection } from '../connection.ts';
import type { ConnectionPool, SessionMode } from '../connection-pool.ts';
import type { RowCodec } from '../rows/row-codec.ts';
import { ChunkBounds } from './chunk-bounds.ts';
import type { ChunkColumns } from './chunk-columns.ts';
import { TupleOrder } from './key-order.ts';
import { PagedSelect } from './paged-select.ts';
import { patiently } from './patience.ts';
import { DEFAULT_DISTRIBUTION, type Distribution, RangeSplitter } from './range-splitter.ts';
import { rangesAreTrusted } from './range-trust.ts';
import type { RawSelect } from './raw-select.ts';
import { openReadView, type ReadView } from './read-view.ts';
import { ScanReader } from './scan-reader.ts';
import { destroyOnAbort, SCAN_MODE, ScanSession } from './scan-session.ts';
import type { RowFilter } from './scan-sql.ts';
import type {
  Altered,
  ChunkRequest,
  ChunkResult,
  Key,
  KeyRange,
  LowWatermark,
  Pages,
  PagesRequest,
  RangeRead,
  TableScan,
} from './table-scan.ts';
import { readStatistics, type TableStatistics } from './table-statistics.ts';
import { VisibleCommits } from './visible-commits.ts';

export interface ScanSettings {
  readonly key: ChunkColumns;
  readonly filter?: RowFilter | undefined;
  /** The most rows in a page, and between two turns of the event loop. */
  readonly fetchSize: number;
  readonly distribution?: Distribution | undefined;
  /** Where the rows of a table without transactions wait; the system's temporary directory by default. */
  readonly spillDirectory?: string | undefined;
}

/** What one of a task's scans has learnt of the server's commits serves the others. */
const visibleCommits = new WeakMap<ConnectionPool, VisibleCommits>();

/** The codec must decode the chunk columns. */
export function openScan(pool: ConnectionPool, codec: RowCodec, settings: ScanSettings): TableScan {
  return new Scan(pool, codec, settings);
}

class Scan implements TableScan {
  readonly order: TupleOrder;
  readonly #pool: ConnectionPool;
  readonly #codec: RowCodec;
  readonly #settings: ScanSettings;
  readonly #reader: ScanReader;
  readonly #splitter: RangeSplitter;
  readonly #bounds: ChunkBounds;
  readonly #visible: VisibleCommits;
  #statistics: TableStatistics | undefined;

  constructor(pool: ConnectionPool, codec: RowCodec, settings: ScanSettings) {
    const { key, filter, fetchSize, distribution = DEFAULT_DISTRIBUTION } = settings;
    const { table } = codec;
    const columns = key.columns.map((index) => codec.columns[index]!);
    if (columns.some((plan) => !plan.needed)) throw new Error('the codec skips a chunk column');
    const reader = new ScanReader(pool, codec, columns, fetchSize, filter);
    const { parts } = reader;
    const trusted = !key.unsplittable && rangesAreTrusted(table, parts, codec.charsets.traits);
    this.order = new TupleOrder(pool, parts, trusted);
    this.#pool = pool;
    this.#codec = codec;
    this.#settings = settings;
    this.#reader = reader;
    this.#visible = visibleCommits.get(pool) ?? new VisibleCommits();
    visibleCommits.set(pool, this.#visible);
    this.#splitter = new RangeSplitter({
      sql: reader.sql,
      unique: key.unique,
      distribution: key.unique && columns.length === 1 && columns[0]!.family === 'integer' ? distribution : undefined,
      firstKey: (selection) =>
        reader.few({ ...selection, columns, limit: 1 }, (rows) =>
          rows.count === 0 ? undefined : this.order.keyOf(rows.row(0)),
        ),
      estimateRows: async () => (await this.estimate()).rows,
    });
    const statistics = async () => this.#statistics ?? this.estimate();
    this.#bounds = new ChunkBounds(
      { table, order: this.order, filter, reader, splitter: this.#splitter, statistics },
      !trusted,
    );
  }

  get unsplittable(): boolean {
    return this.#bounds.unsplittable;
  }

  async estimate(): Promise<TableStatistics> {
    const { table } = this.#codec;
    this.#statistics = await this.#inSession(SCAN_MODE, undefined, ({ connection }) =>
      patiently(table, () => readStatistics(connection, table)),
    );
    return this.#statistics;
  }

  async split(range: KeyRange, rows: number, exact: boolean): Promise<Key | undefined | 'altered'> {
    if (this.#settings.key.columns.length === 0) return undefined;
    try {
      return await patiently(this.#codec.table, () => this.#bounds.next(range, rows, exact));
    } catch (error) {
      if (this.#reader.meansAltered(error)) return 'altered';
      throw error;
    }
  }

  async read(request: ChunkRequest): Promise<ChunkResult> {
    try {
      const hasViews = await this.#hasReadViews();
      return await this.#inSession(this.#reader.mode, request.signal, (session) =>
        patiently(this.#codec.table, () => this.#readChunk(session, request, hasViews)),
      );
    } catch (error) {
      return this.#altered(error, request.signal);
    }
  }

  async open(request: PagesRequest & { readonly low: LowWatermark }): Promise<RangeRead | Altered> {
    try {
      const hasViews = await this.#hasReadViews();
      return await patiently(this.#codec.table, () => this.#openPages(request, hasViews));
    } catch (error) {
      return this.#altered(error, request.signal);
    }
  }

  pagesOn(connection: Connection, request: PagesRequest): Pages {
    const { mode } = this.#reader;
    const { engine = 'innodb' } = this.#codec.table;
    const stopListening = destroyOnAbort(connection, request.signal);
    let entered = false;
    const start = async (): Promise<RawSelect> => {
      entered = true;
      await mode.enter(connection);
      return this.#reader.selectRows(connection, { range: request.range, ordered: false });
    };
    return this.#pages(request, engine === 'innodb', start, async () => {
      stopListening();
      // Nobody need wait for it: the connection runs its commands in order.
      if (entered) mode.leave(connection).catch(() => connection.destroy());
    });
  }

  close(): void {
    this.#reader.close();
  }

  async #openPages(request: PagesRequest & { readonly low: LowWatermark }, hasViews: boolean): Promise<RangeRead> {
    const session = await ScanSession.open(this.#pool, this.#reader.mode, request.signal);
    const start = () => this.#reader.selectRows(session.connection, { range: request.range, ordered: false });
    const paged = this.#pages(request, hasViews, start, () => session.close());
    try {
      let view = await this.#openView(session, request.low, true);
      if (!hasViews) {
        // Such a table stands still only from the moment at which the SELECT locks it.
        await paged.prefetch();
        const high = await this.#positionAside();
        view = { ...view, high, settled: high, exact: false };
      }
      return { kind: 'open', ...view, next: () => paged.next(), close: () => paged.close() };
    } catch (error) {
      await paged.close();
      throw error;
    }
  }

  async #readChunk(session: ScanSession, request: ChunkRequest, hasViews: boolean): Promise<ChunkResult> {
    const { range, maxRows, maxBytes } = request;
    const { opened, settled, exact, readAt } = await this.#openView(session, request.low, false);
    const limit = Number.isFinite(maxRows) ? maxRows + 1 : undefined;
    const ordered = this.#settings.key.unique;
    const select = await this.#reader.selectRows(session.connection, { range, ordered, limit });
    try {
      const rows = await select.page(({ count, bytes }) => bytes > maxBytes && count > 1);
      if (!select.over || rows.count > maxRows) {
        if (rows.count > maxRows) this.#splitter.noteOverflow();
        rows.release();
        return { kind: 'overflow', rowsThatFit: rows.count - 1 };
      }
      const high = hasViews ? settled : await currentPosition(session.connection);
      return { kind: 'rows', rows, opened, high, exact: exact && comparePositions(opened, high) === 0, readAt };
    } finally {
      select.abandon();
    }
  }

  #pages(
    { pageBytes, signal }: PagesRequest,
    hasViews: boolean,
    start: () => Promise<RawSelect>,
    finish: () => Promise<void>,
  ): PagedSelect {
    const expectAltered = (error: unknown) => this.#reader.expectAltered(error);
    const { fetchSize: pageRows, spillDirectory = tmpdir() } = this.#settings;
    const spoolDirectory = hasViews ? undefined : spillDirectory;
    return new PagedSelect({ pageRows, pageBytes, signal, spoolDirectory, start, finish, expectAltered });
  }

  #openView(session: ScanSession, low: LowWatermark, tight: boolean): Promise<ReadView> {
    return openReadView(session, { table: this.#codec.table, low, visible: this.#visible, tight });
  }

  async #hasReadViews(): Promise<boolean> {
    return (this.#codec.table.engine ?? (this.#statistics ?? (await this.estimate())).engine) === 'innodb';
  }

  async #positionAside(): Promise<BinlogPosition> {
    const connection = await this.#pool.openDedicated();
    return currentPosition(connection).finally(() => connection.close());
  }

  async #altered(error: unknown, signal: AbortSignal): Promise<Altered> {
    signal.throwIfAborted();
    await this.#reader.expectAltered(error);
    return { kind: 'altered', high: await this.#pool.use(currentPosition) };
  }

  async #inSession<Result>(
    mode: SessionMode,
    signal: AbortSignal | undefined,
    work: (session: ScanSession) => Promise<Result>,
  ): Promise<Result> {
    const session = await ScanSession.open(this.#pool, mode, signal);
    return work(session).finally(() => session.close());
  }
}
