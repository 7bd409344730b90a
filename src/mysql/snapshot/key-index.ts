import type { TableName } from '../../schema/table.ts';
import type { Connection } from '../connection.ts';
import { quoteTable } from '../sql-text.ts';
import type { KeyPart } from './key-part.ts';
import { prefixKeepsOrder } from './range-trust.ts';
import type { TableStatistics } from './table-statistics.ts';

/** An index in which ranges of the chunk columns can be looked up. */
export interface KeyIndex {
  readonly name: string;
  /** For each part of the key. */
  readonly descending: readonly boolean[];
  /** Its last part is a prefix. The rows lie in key order, but the server would sort them again for an ORDER BY. */
  readonly prefixed: boolean;
}

export interface KeyIndexes {
  readonly best: KeyIndex | undefined;
  /** Some index has a prefix of a chunk column that misorders it. A range must not be left to the optimiser then. */
  readonly misleading: boolean;
}

interface IndexPart {
  readonly Key_name: string;
  readonly Column_name: string | null;
  /** A for ascending, D for descending, and NULL in an index that has no order. */
  readonly Collation: string | null;
  readonly Sub_part: number | null;
  readonly Index_type: string;
  readonly Comment: string | null;
  /** MySQL 8. */
  readonly Visible?: string;
  /** MariaDB. */
  readonly Ignored?: string;
}

/** Asks the server, because a tracked definition holds neither directions nor whether an index may be used. */
export async function readKeyIndexes(
  connection: Connection,
  table: TableName,
  parts: readonly KeyPart[],
  statistics: TableStatistics,
): Promise<KeyIndexes> {
  const rows = (await connection.query<IndexPart>(`SHOW INDEX FROM ${quoteTable(table)}`)).filter(isUsable);
  const candidates = [...new Set(rows.map((row) => row.Key_name))].flatMap((name) => {
    const leading = rows.filter((row) => row.Key_name === name).slice(0, parts.length);
    const matches = parts.every((part, i) => part.isNamed(leading[i]?.Column_name));
    return matches ? (describe(name, leading, parts, statistics) ?? []) : [];
  });
  return {
    // The primary key is listed first.
    best: candidates.find(({ name, prefixed }) => name === 'PRIMARY' || !prefixed),
    misleading: rows.some(
      (row) => row.Sub_part !== null && parts.some((part) => part.isNamed(row.Column_name) && !prefixKeepsOrder(part)),
    ),
  };
}

function isUsable(part: IndexPart): boolean {
  const off = part.Visible === 'NO' || part.Ignored === 'YES' || part.Comment === 'disabled';
  return !off && !['HASH', 'FULLTEXT', 'SPATIAL', 'VECTOR'].includes(part.Index_type);
}

function describe(
  name: string,
  leading: readonly IndexPart[],
  parts: readonly KeyPart[],
  { engine, partitioned }: TableStatistics,
): KeyIndex | undefined {
  const descending = leading.map((part) => part.Collation === 'D');
  const prefixAt = leading.findIndex((part) => part.Sub_part !== null);
  if (prefixAt < 0) return { name, descending, prefixed: false };
  // Only then does a SELECT without ORDER BY give the rows in key order.
  const inKeyOrder = prefixAt === parts.length - 1 && !descending.includes(true) && engine === 'innodb' && !partitioned;
  return inKeyOrder && prefixKeepsOrder(parts[prefixAt]!) ? { name, descending, prefixed: true } : undefined;
}
