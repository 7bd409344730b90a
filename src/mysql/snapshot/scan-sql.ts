import type { Table } from '../../schema/table.ts';
import type { ColumnPlan } from '../rows/column-plan.ts';
import { selectExpression } from '../rows/result-plan.ts';
import type { Flavor } from '../server-info.ts';
import { quoteName, quoteTable } from '../sql-text.ts';
import type { KeyIndex } from './key-index.ts';
import type { KeyPart } from './key-part.ts';
import { isPrimaryKey } from './range-trust.ts';
import type { Key, KeyRange } from './table-scan.ts';
import { storedSeconds } from './zoned-timestamp.ts';

/** A derived table with a LIMIT is never merged into the statement around it. */
const NO_LIMIT = '18446744073709551615';
const MIRRORED = { '<': '>', '>': '<', '>=': '<=' } as const;

/** The user's own SQL: a condition on the table's rows, or a whole SELECT that stands in for the table. */
export type RowFilter = { readonly where: string } | { readonly select: string };

export interface Selection {
  readonly columns: readonly ColumnPlan[];
  readonly conditions: readonly string[];
  readonly filter?: RowFilter | undefined;
  /** ASC is the order of the chunks, in which a part may descend. */
  readonly order?: 'ASC' | 'DESC' | undefined;
  /** How many of the key's first parts the conditions hold to one value each. */
  readonly fixedParts?: number;
  readonly limit?: number | undefined;
  readonly offset?: number;
  /** MySQL's merged SELECTs give a TIMESTAMP's seconds by way of local time. Set if that is ambiguous. */
  readonly copiesTimestamps?: boolean;
}

/** Writes the statements that read one table by its chunk columns. Bounds are literals, which plan best. */
export class ScanSql {
  readonly #table: Table;
  readonly #parts: readonly KeyPart[];
  readonly #zoned: boolean;
  readonly #flavor: Flavor;
  #index: KeyIndex | 'none' | undefined;
  #hint: string;

  /** `zoned` says that the statements will run in the user's time zone, not in UTC. */
  constructor(table: Table, parts: readonly KeyPart[], zoned: boolean, flavor: Flavor) {
    this.#table = table;
    this.#parts = parts;
    this.#zoned = zoned;
    this.#flavor = flavor;
    // A covering secondary index tempts the optimiser into reading all of it for each chunk.
    this.#hint = isPrimaryKey(table, parts) ? ' FORCE INDEX (PRIMARY)' : '';
  }

  /** What ranges are looked up in; `undefined` until the server has been asked. */
  get index(): KeyIndex | 'none' | undefined {
    return this.#index;
  }

  useIndex(index: KeyIndex | 'none'): void {
    this.#index = index;
    this.#hint = index === 'none' ? ' USE INDEX ()' : ` FORCE INDEX (${quoteName(index.name)})`;
  }

  /** The index is gone or invisible. Row metadata also calls a NOT NULL unique key the primary key, by no such name. */
  dropIndexHint(): void {
    this.#index = undefined;
    this.#hint = '';
  }

  /** Whether ORDER BY the whole key is free, or the table is too small for that to matter. */
  get ordersCheaply(): boolean {
    const index = this.#index;
    return index === undefined || (index !== 'none' && !index.prefixed);
  }

  /** Whether the column is selected as two: see `zonedSteps`. */
  isZoned({ family }: ColumnPlan): boolean {
    return this.#zoned && family === 'timestamp';
  }

  select(selection: Selection): string {
    const { columns, filter, copiesTimestamps } = selection;
    const alias = quoteName(this.#table.name);
    const list = columns.flatMap((plan) => [
      ...(this.isZoned(plan) ? [`CAST(FLOOR(${storedSeconds(quoteName(plan.column.name))}) AS SIGNED)`] : []),
      selectExpression(plan),
    ]);
    const head = `SELECT ${list.join(', ') || '1'} FROM`;
    if (filter === undefined || 'where' in filter) return `${head} ${this.#source}${this.#clauses(selection)}`;

    // The newline ends a comment at the end of the user's text.
    const override = `(${bare(filter.select)}\n) AS ${alias}`;
    if (!copiesTimestamps || !columns.some((plan) => this.isZoned(plan))) {
      return `${head} ${override}${this.#clauses(selection)}`;
    }
    // The server copies the rows to a temporary table, where each TIMESTAMP is a stored value again. Only the chunk is
    // copied, unless the chunk's own bounds need those values.
    const names = columns.map(({ column }) => quoteName(column.name)).join(', ');
    const boundsOutside = this.#parts.some(({ plan }) => this.isZoned(plan));
    const inner = boundsOutside ? { ...selection, conditions: [], order: undefined, limit: undefined } : selection;
    const outer = boundsOutside ? selection : { ...selection, conditions: [] };
    const unlimited = inner.limit === undefined ? ` LIMIT ${NO_LIMIT}` : '';
    const copy = `(SELECT ${names} FROM ${override}${this.#clauses(inner)}${unlimited}) AS ${alias}`;
    return `${head} ${copy}${this.#clauses(outer)}`;
  }

  get #source(): string {
    return `${quoteTable(this.#table)}${this.#hint}`;
  }

  #clauses({ conditions, filter, order, fixedParts = 0, limit, offset = 0 }: Selection): string {
    const where = filter && 'where' in filter ? [...conditions, `(${bare(filter.where)}\n)`] : conditions;
    const sorted = this.#sortedParts(fixedParts).map(
      (part) => `${part.name} ${part.descending === (order === 'DESC') ? 'ASC' : 'DESC'}`,
    );
    return [
      where.length > 0 ? ` WHERE ${where.join(' AND ')}` : '',
      order === undefined ? '' : ` ORDER BY ${sorted.join(', ')}`,
      limit === undefined ? '' : ` LIMIT ${limit} OFFSET ${offset}`,
    ].join('');
  }

  /**
   * The server skips the parts of an index that an equality fixes. MariaDB 10.11 and MySQL 5.7 still keep such a part in
   * the ORDER BY if it is an ENUM, a SET or collated text. The two then differ, and they sort all the rows of that value.
   */
  #sortedParts(fixedParts: number): readonly KeyPart[] {
    // MySQL does not take the list that stands for an ENUM's or a SET's equality as one.
    const hasEquality = (part: KeyPart): boolean =>
      part.indexable && !this.isZoned(part.plan) && (this.#flavor === 'mariadb' || !part.listed);
    return this.#parts.filter((part, i) => i >= fixedParts || !hasEquality(part));
  }

  /** The filter outside any parentheses. If this parses too, the filter cannot close the ones that `select` opens. */
  filterAlone(filter: RowFilter): string {
    return 'select' in filter ? bare(filter.select) : `SELECT 1 FROM ${this.#source} WHERE ${bare(filter.where)}`;
  }

  within({ from, to }: KeyRange): string[] {
    return [...(from ? [this.beyond('>=', from)] : []), ...(to ? [this.beyond('<', to)] : [])];
  }

  /** The rows that equal `key` up to its last ENUM or SET part before the end. Empty if it has no such part. */
  sameListedValues(key: Key): string[] {
    const last = this.#parts.slice(0, -1).findLastIndex((part) => part.listed);
    return this.#parts.slice(0, last + 1).map((part, i) => part.condition('=', key[i]!));
  }

  /** Spelt out, because no server makes an index range of `(a, b) > (x, y)`. */
  beyond(operator: keyof typeof MIRRORED, key: Key): string {
    const strict = operator === '<' ? '<' : '>';
    const equalities = this.#parts.map((part, i) => part.condition('=', key[i]!));
    const cases = this.#parts.map((part, i) => {
      const own = i === key.length - 1 ? operator : strict;
      return [...equalities.slice(0, i), part.condition(part.descending ? MIRRORED[own] : own, key[i]!)];
    });
    return `(${cases.map((conditions) => conditions.join(' AND ')).join(' OR ')})`;
  }
}

function bare(sql: string): string {
  const trimmed = sql.trim();
  return trimmed.endsWith(';') ? trimmed.slice(0, -1) : trimmed;
}
