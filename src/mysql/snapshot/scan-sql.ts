import type { Table } from '../../schema/table.ts';
import { type ColumnPlan, columnIndex } from '../rows/column-plan.ts';
import { selectExpression } from '../rows/result-plan.ts';
import { quoteName, quoteTable } from '../sql-text.ts';
import type { KeyPart, Operator } from './key-part.ts';
import type { Key, KeyRange } from './table-scan.ts';

/** The user's own SQL: a condition on the table's rows, or a whole SELECT that stands in for the table. */
export type RowFilter = { readonly where: string } | { readonly select: string };

export interface Selection {
  readonly columns: readonly ColumnPlan[];
  readonly conditions: readonly string[];
  readonly filter?: RowFilter | undefined;
  readonly order?: 'ASC' | 'DESC' | undefined;
  readonly limit?: number;
  readonly offset?: number;
}

/** Writes the statements that read one table by its chunk columns. Bounds are literals, which plan best. */
export class ScanSql {
  readonly #table: Table;
  readonly #parts: readonly KeyPart[];
  #source: string;

  constructor(table: Table, parts: readonly KeyPart[]) {
    this.#table = table;
    this.#parts = parts;
    const byPrimaryKey = parts.length > 0 && parts[0]!.plan.index === columnIndex(table, table.primaryKey[0] ?? '');
    // A covering secondary index tempts the optimiser into reading all of it for each chunk.
    this.#source = `${quoteTable(table)}${byPrimaryKey ? ' FORCE INDEX (PRIMARY)' : ''}`;
  }

  /** Row metadata calls a NOT NULL unique key the primary key, though no index has that name. */
  dropIndexHint(): void {
    this.#source = quoteTable(this.#table);
  }

  select({ columns, conditions, filter, order, limit, offset = 0 }: Selection): string {
    // The newlines end a comment at the end of the user's text.
    const source =
      filter && 'select' in filter ? `(${bare(filter.select)}\n) AS ${quoteName(this.#table.name)}` : this.#source;
    const where = filter && 'where' in filter ? [...conditions, `(${bare(filter.where)}\n)`] : conditions;
    return [
      `SELECT ${columns.map(selectExpression).join(', ') || '1'} FROM ${source}`,
      where.length > 0 && `WHERE ${where.join(' AND ')}`,
      order !== undefined && `ORDER BY ${this.#parts.map((part) => `${part.name} ${order}`).join(', ')}`,
      limit !== undefined && `LIMIT ${limit} OFFSET ${offset}`,
    ]
      .filter(Boolean)
      .join(' ');
  }

  /** The filter outside any parentheses. If this parses too, the filter cannot close the ones that `select` opens. */
  filterAlone(filter: RowFilter): string {
    return 'select' in filter ? bare(filter.select) : `SELECT 1 FROM ${this.#source} WHERE ${bare(filter.where)}`;
  }

  within({ from, to }: KeyRange): string[] {
    return [...(from ? [this.beyond('>=', from)] : []), ...(to ? [this.beyond('<', to)] : [])];
  }

  /** Spelt out, because no server makes an index range of `(a, b) > (x, y)`. */
  beyond(operator: Exclude<Operator, '='>, key: Key): string {
    const strict = operator === '<' ? '<' : '>';
    const cases = this.#parts.map((part, i) => [
      ...this.equalTo(key).slice(0, i),
      part.condition(i === key.length - 1 ? operator : strict, key[i]!),
    ]);
    return `(${cases.map((conditions) => conditions.join(' AND ')).join(' OR ')})`;
  }

  equalTo(key: Key): string[] {
    return this.#parts.map((part, i) => part.condition('=', key[i]!));
  }
}

function bare(sql: string): string {
  const trimmed = sql.trim();
  return trimmed.endsWith(';') ? trimmed.slice(0, -1) : trimmed;
}
