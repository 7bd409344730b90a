import { comparePositions } from '../binlog/position.ts';
import type { BinlogPosition } from '../binlog/transaction.ts';
import { currentPosition } from '../binlog-status.ts';
import type { Connection } from '../connection.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import type { RowCodec } from '../rows/row-codec.ts';
import type { ChunkColumns } from './chunk-columns.ts';
import { TupleOrder } from './key-order.ts';
import { KeyPart } from './key-part.ts';
import { PagedSelect } from './paged-select.ts';
import { patiently } from './patience.ts';
import { DEFAULT_DISTRIBUTION, type Distribution, RangeSplitter } from './range-splitter.ts';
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
import { isUuid, requireUuidsInOrder, UUID_SAMPLE_ROWS } from './uuid-order.ts';
import { VisibleCommits } from './visible-commits.ts';

export interface ScanSettings {
  readonly key: ChunkColumns;
  readonly filter?: RowFilter | undefined;
  /** The most rows in a page, and between two turns of the event loop. */
  readonly fetchSize: number;
  readonly distribution?: Distribution | undefined;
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
  readonly #parts: readonly KeyPart[];
  readonly #visible: VisibleCommits;
  #uuidsUnchecked: boolean;
  #engine: string | undefined;

  constructor(pool: ConnectionPool, codec: RowCodec, settings: ScanSettings) {
    const { key, filter, fetchSize, distribution = DEFAULT_DISTRIBUTION } = settings;
    const columns = key.columns.map((index) => codec.columns[index]!);
    if (columns.some((plan) => !plan.needed)) throw new Error('the codec skips a chunk column');
    const parts = columns.map((plan) => new KeyPart(plan, codec.charsets));
    this.order = new TupleOrder(pool, parts);
    this.#pool = pool;
    this.#codec = codec;
    this.#settings = settings;
    this.#parts = parts;
    this.#visible = visibleCommits.get(pool) ?? new VisibleCommits();
    visibleCommits.set(pool, this.#visible);
    this.#uuidsUnchecked = parts.some(isUuid);
    this.#engine = codec.table.engine;
    this.#reader = new ScanReader(pool, codec, parts, fetchSize, filter);
    this.#splitter = new RangeSplitter({
      sql: this.#reader.sql,
      unique: key.unique,
      distribution: key.unique && columns.length === 1 && columns[0]!.family === 'integer' ? distribution : undefined,
      firstKey: (selection) => this.#reader.first({ ...selection, columns }, (row) => this.order.keyOf(row)),
      estimateRows: async () => (await this.estimate()).rows,
    });
  }

  estimate(): Promise<TableStatistics> {
    return this.#inSession(undefined, ({ connection }) =>
      patiently(this.#codec.table, () => readStatistics(connection, this.#codec.table)),
    );
  }

  async split(range: KeyRange, rows: number, exact: boolean): Promise<Key | undefined | 'altered'> {
    if (this.#settings.key.columns.length === 0) return undefined;
    try {
      const bound = await patiently(this.#codec.table, () => this.#splitter.split(range, rows, exact));
      if (bound !== undefined && this.#uuidsUnchecked) await patiently(this.#codec.table, () => this.#checkUuids());
      return bound;
    } catch (error) {
      if (this.#reader.meansAltered(error)) return 'altered';
      throw error;
    }
  }

  async read(request: ChunkRequest): Promise<ChunkResult> {
    try {
      const hasViews = await this.#hasReadViews();
      return await this.#inSession(request.signal, (session) =>
        patiently(this.#codec.table, () => this.#readChunk(session, request, hasViews)),
      );
    } catch (error) {
      return this.#altered(error, request.signal);
    }
  }

  async open(request: PagesRequest & { readonly low: LowWatermark }): Promise<RangeRead | Altered> {
    let pages: PagedSelect | undefined;
    try {
      const hasViews = await this.#hasReadViews();
      const session = await ScanSession.open(this.#pool, request.signal);
      const paged = this.#pages(
        request,
        () => this.#select(session.connection, request.range),
        () => session.close(),
      );
      pages = paged;
      let view = await this.#openView(session, request.low, true);
      if (!hasViews) {
        // Such a table stands still only from the moment at which the SELECT locks it.
        await paged.prefetch();
        const high = await this.#positionAside();
        view = { ...view, high, settled: high, exact: false };
      }
      return { kind: 'open', ...view, next: () => paged.next(), close: () => paged.close() };
    } catch (error) {
      await pages?.close();
      return this.#altered(error, request.signal);
    }
  }

  pagesOn(connection: Connection, request: PagesRequest): Pages {
    const stopListening = destroyOnAbort(connection, request.signal);
    const start = async (): Promise<RawSelect> => {
      await SCAN_MODE.enter(connection);
      return this.#select(connection, request.range);
    };
    return this.#pages(request, start, async () => {
      stopListening();
      // Nobody need wait for it: the connection runs its commands in order.
      SCAN_MODE.leave(connection).catch(() => connection.destroy());
    });
  }

  async #checkUuids(): Promise<void> {
    const columns = this.#parts.map(({ plan }) => plan);
    const sample = { columns, conditions: [], order: 'ASC', limit: UUID_SAMPLE_ROWS } as const;
    const keys = await this.#reader.few(sample, (row) => this.order.keyOf(row));
    await requireUuidsInOrder(this.#pool, this.#codec.table, this.#parts, keys);
    this.#uuidsUnchecked = false;
  }

  async #readChunk(session: ScanSession, request: ChunkRequest, hasViews: boolean): Promise<ChunkResult> {
    const { range, maxRows, maxBytes } = request;
    const { opened, settled, exact, readAt } = await this.#openView(session, request.low, false);
    const select = await this.#select(session.connection, range, Number.isFinite(maxRows) ? maxRows + 1 : undefined);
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

  #select(connection: Connection, range: KeyRange, limit?: number): Promise<RawSelect> {
    const order = this.#settings.key.unique && limit !== undefined ? 'ASC' : undefined;
    return this.#reader.selectRows(connection, { conditions: this.#reader.sql.within(range), order, limit });
  }

  #pages(
    { pageBytes, signal }: PagesRequest,
    start: () => Promise<RawSelect>,
    finish: () => Promise<void>,
  ): PagedSelect {
    const expectAltered = (error: unknown) => this.#reader.expectAltered(error);
    return new PagedSelect({ pageRows: this.#settings.fetchSize, pageBytes, signal, start, finish, expectAltered });
  }

  #openView(session: ScanSession, low: LowWatermark, tight: boolean): Promise<ReadView> {
    return openReadView(session, { table: this.#codec.table, low, visible: this.#visible, tight });
  }

  async #hasReadViews(): Promise<boolean> {
    this.#engine ??= (await this.estimate()).engine;
    return this.#engine === 'innodb';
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
    signal: AbortSignal | undefined,
    work: (session: ScanSession) => Promise<Result>,
  ): Promise<Result> {
    const session = await ScanSession.open(this.#pool, signal);
    return work(session).finally(() => session.close());
  }
}
