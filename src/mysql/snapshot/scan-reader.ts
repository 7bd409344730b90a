import { TailraceError } from '../../errors.ts';
import { qualifiedName } from '../../schema/table.ts';
import type { Connection } from '../connection.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import { hasErrno } from '../driver-error.ts';
import type { ColumnPlan } from '../rows/column-plan.ts';
import { type ResultField, type ResultStep, resultStep } from '../rows/result-plan.ts';
import type { Row } from '../rows/row.ts';
import type { RowCodec } from '../rows/row-codec.ts';
import type { KeyPart } from './key-part.ts';
import { SlabPool } from './packet-rows.ts';
import { RawSelect, ResultMismatch } from './raw-select.ts';
import { prepare } from './raw-statement.ts';
import { ScanSession } from './scan-session.ts';
import { type RowFilter, ScanSql, type Selection } from './scan-sql.ts';

const ER_KEY_DOES_NOT_EXIST = 1176;
const ER_TABLE_DEF_CHANGED = 1412;
/** No such database, column, table or index; a literal that does not suit its column's collation or type. */
const NOT_AS_PLANNED = [1049, 1054, 1109, 1146, 1932, 1267, 1525, 4078, ER_KEY_DOES_NOT_EXIST, ER_TABLE_DEF_CHANGED];

/** A task's scans share their buffers. */
const slabPools = new WeakMap<ConnectionPool, SlabPool>();

/** Runs one table's SELECTs, checks their results against the plan, and explains their failures. */
export class ScanReader {
  readonly sql: ScanSql;
  readonly #pool: ConnectionPool;
  readonly #codec: RowCodec;
  readonly #parts: readonly KeyPart[];
  readonly #columns: readonly ColumnPlan[];
  readonly #filter: RowFilter | undefined;
  readonly #fetchSize: number;
  readonly #slabs: SlabPool;
  #filterParses = false;

  constructor(pool: ConnectionPool, codec: RowCodec, parts: readonly KeyPart[], fetchSize: number, filter?: RowFilter) {
    this.sql = new ScanSql(codec.table, parts);
    this.#pool = pool;
    this.#codec = codec;
    this.#parts = parts;
    this.#columns = codec.columns.filter((plan) => plan.needed);
    this.#filter = filter;
    this.#fetchSize = fetchSize;
    this.#slabs = slabPools.get(pool) ?? new SlabPool();
    slabPools.set(pool, this.#slabs);
  }

  /** Of all needed columns, through the filter. */
  async selectRows(connection: Connection, selection: Omit<Selection, 'columns' | 'filter'>): Promise<RawSelect> {
    if (this.#filter !== undefined && !this.#filterParses) {
      (await prepare(connection, this.sql.filterAlone(this.#filter))).close();
      this.#filterParses = true;
    }
    return this.#select(connection, { ...selection, columns: this.#columns, filter: this.#filter });
  }

  /** Gives `read` the first row of a selection of the unfiltered table, in a session of its own. */
  async first<Result>(selection: Selection, read: (row: Row) => Result): Promise<Result | undefined> {
    return (await this.few({ limit: 1, ...selection }, read))[0];
  }

  /** Likewise for each row of a small selection. */
  async few<Result>(selection: Selection, read: (row: Row) => Result): Promise<Result[]> {
    const session = await ScanSession.open(this.#pool);
    const select = this.#select(session.connection, selection);
    try {
      const rows = await select.page(() => false);
      const result = Array.from({ length: rows.count }, (_, index) => read(rows.row(index)));
      rows.release();
      return result;
    } finally {
      select.abandon();
      await session.close();
    }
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
      await this.first({ columns: this.#columns, conditions: [], limit: 0 }, () => undefined);
    } catch (unfiltered) {
      if (this.meansAltered(unfiltered)) return;
      throw unfiltered;
    }
    const reason = refused ? error.message : 'A column has another type than in the table.';
    throw new TailraceError(
      'SnapshotFilterError',
      `the snapshot's filter for ${qualifiedName(this.#codec.table)} failed. ${reason}`,
      {
        remedy:
          "Correct the condition or the SELECT. A SELECT must give each captured column under the column's own name " +
          'and type; leave columns out with column.exclude.list.',
      },
    );
  }

  /** Whether an error of an unfiltered statement means that the table was altered. */
  meansAltered(error: unknown): boolean {
    if (hasErrno(error, ER_KEY_DOES_NOT_EXIST)) this.sql.dropIndexHint();
    return error instanceof ResultMismatch || hasErrno(error, ...NOT_AS_PLANNED);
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
    for (const [i, plan] of columns.entries()) {
      const field = fields[i];
      const step = field && resultStep(plan, field, charsets);
      const collation = this.#parts.find((part) => part.plan === plan)?.collation;
      // MariaDB reports its UCA 14 collations to clients under the numbers of older ones.
      const comparable = collation !== undefined && !collation.includes('_uca1400_');
      if (!step || (comparable && collation !== charsets.collation(field.characterSet)?.name)) return undefined;
      steps.push(step);
    }
    return steps;
  }
}
