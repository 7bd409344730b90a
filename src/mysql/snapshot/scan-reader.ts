import { TailraceError } from '../../errors.ts';
import { qualifiedName } from '../../schema/table.ts';
import type { Connection } from '../connection.ts';
import type { ConnectionPool, SessionMode } from '../connection-pool.ts';
import { hasErrno } from '../driver-error.ts';
import type { ColumnPlan, Family } from '../rows/column-plan.ts';
import { type ResultField, type ResultStep, resultStep, zonedSteps } from '../rows/result-plan.ts';
import type { RowCodec } from '../rows/row-codec.ts';
import { KeyPart } from './key-part.ts';
import { refuseLockingRead } from './locking-clause.ts';
import { SlabPool } from './packet-rows.ts';
import { RawSelect, ResultMismatch } from './raw-select.ts';
import { prepare } from './raw-statement.ts';
import { confusesTimestamps, SCAN_MODE, ScanSession, userScanMode } from './scan-session.ts';
import { type RowFilter, ScanSql, type Selection } from './scan-sql.ts';
import type { ChunkRows, KeyRange } from './table-scan.ts';

const ER_NO_DB_ERROR = 1046;
const ER_KEY_DOES_NOT_EXIST = 1176;
const ER_TABLE_DEF_CHANGED = 1412;
/** No such database, column, table or index; a literal that does not suit its column's collation or type. */
const NOT_AS_PLANNED = [1049, 1054, 1109, 1146, 1932, 1267, 1525, 4078, ER_KEY_DOES_NOT_EXIST, ER_TABLE_DEF_CHANGED];

const DATES: readonly Family[] = ['date', 'datetime', 'timestamp'];

export interface RowsRequest {
  readonly range: KeyRange;
  /** In key order, if that costs the server nothing. */
  readonly ordered: boolean;
  readonly limit?: number | undefined;
}

/** A task's scans share their buffers. */
const slabPools = new WeakMap<ConnectionPool, SlabPool>();

/** Runs one table's SELECTs, checks their results against the plan, and explains their failures. */
export class ScanReader {
  readonly sql: ScanSql;
  readonly parts: readonly KeyPart[];
  /** The session in which the statements must run. */
  readonly mode: SessionMode;
  readonly #pool: ConnectionPool;
  readonly #codec: RowCodec;
  readonly #columns: readonly ColumnPlan[];
  readonly #filter: RowFilter | undefined;
  readonly #fetchSize: number;
  readonly #slabs: SlabPool;
  readonly #closing = new AbortController();
  #filterParses = false;

  constructor(
    pool: ConnectionPool,
    codec: RowCodec,
    key: readonly ColumnPlan[],
    fetchSize: number,
    filter?: RowFilter,
  ) {
    this.#columns = codec.columns.filter((plan) => plan.needed);
    // A virtual column is the user's SQL too: the server computes it anew for each read, in the reader's session.
    const asUser = filter !== undefined || this.#columns.some(({ column }) => column.generated === 'virtual');
    const dateBounds = key.some(({ family }) => DATES.includes(family));
    const overridden = filter !== undefined && 'select' in filter;
    const timestampCopies = overridden && this.#columns.some(({ family }) => family === 'timestamp');
    this.mode = asUser ? userScanMode({ dateBounds, timestampCopies }) : SCAN_MODE;
    this.parts = key.map((plan) => new KeyPart(plan, codec.charsets, asUser));
    this.sql = new ScanSql(codec.table, this.parts, asUser, codec.charsets.traits.flavour);
    this.#pool = pool;
    this.#codec = codec;
    this.#filter = filter;
    this.#fetchSize = fetchSize;
    this.#slabs = slabPools.get(pool) ?? new SlabPool();
    slabPools.set(pool, this.#slabs);
  }

  /** Of all needed columns, through the filter. */
  async selectRows(connection: Connection, request: RowsRequest): Promise<RawSelect> {
    if (this.#filter !== undefined && !this.#filterParses) {
      const alone = this.sql.filterAlone(this.#filter);
      refuseLockingRead(this.#codec.table, alone, connection.userSession.sqlMode);
      (await prepare(connection, alone)).close();
      this.#filterParses = true;
    }
    return this.#select(connection, this.#rowsSelection(connection, request));
  }

  /** The text of what `selectRows` runs. */
  rowsStatement(connection: Connection, request: RowsRequest): string {
    return this.sql.select(this.#rowsSelection(connection, request));
  }

  /** Gives `read` the rows of a small selection of the unfiltered table, in a session of its own. */
  few<Result>(selection: Selection, read: (rows: ChunkRows) => Result): Promise<Result> {
    return this.ask(async (connection) => {
      const select = this.#select(connection, selection);
      try {
        const rows = await select.page(() => false);
        const result = read(rows);
        rows.release();
        return result;
      } finally {
        select.abandon();
      }
    });
  }

  /** Lends a connection in the scan's mode, outside any transaction. */
  async ask<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const session = await ScanSession.open(this.#pool, this.mode, this.#closing.signal);
    return work(session.connection).finally(() => session.close());
  }

  /** Ends what `few` and `ask` are running. */
  close(): void {
    this.#closing.abort();
  }

  /** Returns if the error means that the table was altered, and else throws. The caller must hold no connection. */
  async expectAltered(error: unknown): Promise<void> {
    const altered = this.meansAltered(error);
    const refused = error instanceof Error && error.name === 'MysqlQueryError';
    if (
      this.#filter === undefined ||
      hasErrno(error, ER_TABLE_DEF_CHANGED, ER_KEY_DOES_NOT_EXIST) ||
      !(refused || altered)
    ) {
      if (altered) return;
      throw error;
    }
    try {
      await this.few({ columns: this.#columns, conditions: [], limit: 0 }, () => undefined);
    } catch (unfiltered) {
      if (this.meansAltered(unfiltered)) return;
      throw unfiltered;
    }
    const table = qualifiedName(this.#codec.table);
    const reason = refused ? error.message : 'A column has another type than in the table.';
    const remedy = hasErrno(error, ER_NO_DB_ERROR)
      ? `Name the database of each table and stored function, as in FROM ${table}. The session has no default database.`
      : "Correct the condition or the SELECT. A SELECT must give each captured column under the column's own name " +
        'and type; leave columns out with column.exclude.list.';
    throw new TailraceError('SnapshotFilterError', `the snapshot's filter for ${table} failed. ${reason}`, { remedy });
  }

  /** Whether an error of an unfiltered statement means that the table was altered. */
  meansAltered(error: unknown): boolean {
    if (hasErrno(error, ER_KEY_DOES_NOT_EXIST)) this.sql.dropIndexHint();
    return error instanceof ResultMismatch || hasErrno(error, ...NOT_AS_PLANNED);
  }

  #rowsSelection(connection: Connection, { range, ordered, limit }: RowsRequest): Selection {
    return {
      columns: this.#columns,
      filter: this.#filter,
      conditions: this.sql.within(range),
      order: ordered && this.sql.ordersCheaply ? 'ASC' : undefined,
      limit,
      copiesTimestamps: confusesTimestamps(connection),
    };
  }

  #select(connection: Connection, selection: Selection): RawSelect {
    return new RawSelect(connection, this.sql.select(selection), {
      table: this.#codec.table,
      slabs: this.#slabs,
      fetchSize: this.#fetchSize,
      newRow: () => this.#codec.newRow(),
      compile: (fields) => this.#compile(selection.columns, fields),
    });
  }

  #compile(columns: readonly ColumnPlan[], fields: readonly ResultField[]): ResultStep[] | undefined {
    const { charsets } = this.#codec;
    const steps: ResultStep[] = [];
    for (const plan of columns) {
      const seconds = this.sql.isZoned(plan) ? fields[steps.length] : undefined;
      const field = fields[steps.length + (seconds === undefined ? 0 : 1)];
      const step = field && resultStep(plan, field, charsets);
      const collation = this.parts.find((part) => part.plan === plan)?.collation;
      // MariaDB reports its UCA 14 collations to clients under the numbers of older ones.
      const comparable = collation !== undefined && !collation.includes('_uca1400_');
      if (!step || (comparable && collation !== charsets.collation(field.characterSet)?.name)) return undefined;
      const own = seconds === undefined ? [step] : zonedSteps(step, seconds);
      if (own === undefined) return undefined;
      steps.push(...own);
    }
    return steps;
  }
}
