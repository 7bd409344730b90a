import type { Table } from '../../schema/table.ts';
import type { Connection } from '../connection.ts';
import { MysqlError } from '../driver-error.ts';
import { readKeyIndexes } from './key-index.ts';
import type { TupleOrder } from './key-order.ts';
import type { RangeSplitter } from './range-splitter.ts';
import type { ScanReader } from './scan-reader.ts';
import type { RowFilter } from './scan-sql.ts';
import type { Key, KeyRange } from './table-scan.ts';
import type { TableStatistics } from './table-statistics.ts';
import { hasMisfiledUuids, misfiledUuidsError } from './uuid-order.ts';

/** The server may examine this many times a chunk's rows for it. Its estimate of a range is up to twice too high. */
const MOST_ROWS_A_ROW = 3;
/** So few rows are no burden, whatever the chunk's size. */
const CHEAP_ROWS = 5000;

export interface BoundsParts {
  readonly table: Table;
  readonly order: TupleOrder;
  readonly filter: RowFilter | undefined;
  readonly reader: ScanReader;
  readonly splitter: RangeSplitter;
  statistics(): Promise<TableStatistics>;
}

/**
 * Gives a table's chunk bounds for as long as chunks are both right and cheap. Where each chunk would make the server
 * go through the whole table, one read of it all is the lesser burden. A table of one chunk is asked nothing more.
 */
export class ChunkBounds {
  unsplittable: boolean;
  readonly #parts: BoundsParts;
  #uuidsChecked = false;
  /** A filter's plan is the same for every range. A key part that no index can look up may matter only in some. */
  #needsPlan: boolean;

  constructor(parts: BoundsParts, unsplittable: boolean) {
    this.#parts = parts;
    this.unsplittable = unsplittable;
    this.#needsPlan = parts.filter !== undefined || !this.#indexable;
  }

  async next(range: KeyRange, rows: number, exact: boolean): Promise<Key | undefined> {
    if (this.unsplittable) return undefined;
    const { reader, splitter, statistics } = this.#parts;
    const mostExamined = Math.max(CHEAP_ROWS, MOST_ROWS_A_ROW * rows);
    const bounded = range.from !== undefined || range.to !== undefined;
    if (reader.sql.index === undefined && (bounded || (await statistics()).rows > rows)) {
      await this.#chooseIndex(bounded, mostExamined);
      if (this.unsplittable) return undefined;
    }
    // A bound that was only stepped to may hold any number of rows, which would make a good plan look bad.
    const stepless = exact || this.#needsPlan || reader.parts.some((part) => part.descending);
    const bound = await splitter.split(range, rows, stepless);
    if (bound === undefined) return undefined;
    if (reader.sql.index === undefined) {
      // The table has more rows than the server estimated, and its index may have another order than this bound.
      await this.#chooseIndex(bounded, mostExamined);
      return this.next(range, rows, exact);
    }
    if (this.#needsPlan) {
      this.unsplittable = (await this.#rowsExamined({ from: range.from, to: bound })) > mostExamined;
      this.#needsPlan = !this.#indexable;
    }
    return this.unsplittable ? undefined : bound;
  }

  get #indexable(): boolean {
    return this.#parts.reader.parts.every((part) => part.indexable);
  }

  async #chooseIndex(bounded: boolean, mostExamined: number): Promise<void> {
    const { table, order, filter, reader } = this.#parts;
    const { parts } = reader;
    const statistics = await this.#parts.statistics();
    const { best, misleading } = await reader.ask((connection) => readKeyIndexes(connection, table, parts, statistics));
    if (best !== undefined && !this.#uuidsChecked) {
      this.unsplittable = await reader.ask((connection) => hasMisfiledUuids(connection, table, parts, best.name));
      // The ranges that are done may lack rows, and reading the others whole would not bring them.
      if (this.unsplittable && bounded) throw misfiledUuidsError(table);
      this.#uuidsChecked = true;
    }
    // Bounds from before the index was rebuilt, or from a release that knew no directions, may go against it.
    const index = order.follow(best?.descending ?? []) ? best : undefined;
    reader.sql.useIndex(index ?? 'none');
    if (index === undefined) this.#needsPlan = true;
    // No index can be named for the tables inside the user's own SELECT.
    const atRisk = misleading && filter !== undefined && 'select' in filter;
    this.unsplittable ||= atRisk || (index === undefined && statistics.rows > mostExamined);
  }

  /** The most rows that the server expects to read from any one table, for one chunk. */
  async #rowsExamined(range: KeyRange): Promise<number> {
    const { reader } = this.#parts;
    const explain = async (connection: Connection) => {
      // MariaDB would send some columns in a character set that the driver does not know.
      await connection.query('SET character_set_results = utf8mb4');
      const sql = `EXPLAIN FORMAT=TRADITIONAL ${reader.rowsStatement(connection, { range, ordered: false })}`;
      return connection
        .query<{ table: string | null; rows: number | string | null }>(sql)
        .finally(() => connection.query('SET character_set_results = NULL'));
    };
    try {
      // <derived2> and its like are results of other steps, which are listed too.
      const steps = (await reader.ask(explain)).filter(({ table }) => table !== null && !table.startsWith('<'));
      return Math.max(0, ...steps.map((step) => Number(step.rows ?? 0)));
    } catch (error) {
      // The account may not see into a view, or the filter is wrong, which the read will report.
      if (error instanceof MysqlError && error.recovery === 'fail') return 0;
      throw error;
    }
  }
}
