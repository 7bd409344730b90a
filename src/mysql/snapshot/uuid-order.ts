import { TailraceError } from '../../errors.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { Connection } from '../connection.ts';
import { quoteName, quoteTable } from '../sql-text.ts';
import type { KeyPart } from './key-part.ts';

/** About a second's work. To check a whole index of any size would hold its metadata lock too long. */
const MOST_ROWS_EXAMINED = 1_000_000;

/**
 * MariaDB takes any 16 bytes as a UUID, but reads about one in sixteen random ones back rearranged. Such a row lies at
 * one place in the index and compares as if it lay at another, so no range gives it. Nor does a lookup of its own key,
 * which is how it is found here.
 */
export async function hasMisfiledUuids(
  connection: Connection,
  table: TableName,
  parts: readonly KeyPart[],
  index: string,
): Promise<boolean> {
  const uuids = parts.filter((part) => part.plan.column.type === 'uuid');
  if (uuids.length === 0) return false;
  const bytesOf = (part: KeyPart) => `CAST(a.${part.name} AS BINARY(16))`;
  // A misfiled value reads back with such a seventh byte, as valid UUIDs of versions 6 and 7 do.
  const suspects = uuids.map((part) => `ASCII(SUBSTRING(${bytesOf(part)}, 7)) BETWEEN 96 AND 128`);
  const sameKey = parts.map(
    (part) => `b.${part.name} = ${uuids.includes(part) ? `CAST(${bytesOf(part)} AS UUID)` : `a.${part.name}`}`,
  );
  const source = (alias: string) => `${quoteTable(table)} AS ${alias} FORCE INDEX (${quoteName(index)})`;
  const found = await connection.query(
    `SELECT 1 FROM ${source('a')} LEFT JOIN ${source('b')} ON ${sameKey.join(' AND ')} ` +
      `WHERE (${suspects.join(' OR ')}) AND b.${uuids[0]!.name} IS NULL LIMIT 1 ROWS EXAMINED ${MOST_ROWS_EXAMINED}`,
  );
  return found.length > 0;
}

export function misfiledUuidsError(table: TableName): TailraceError {
  return new TailraceError(
    'KeyOrderError',
    `the key of ${qualifiedName(table)} holds UUIDs that the server files in one order and compares in another, ` +
      'so the chunks that have been read may lack rows.',
    {
      remedy:
        'Reset the offsets, and the table is read whole. ' +
        'Or make the column BINARY(16), which suits bytes that are not valid UUIDs.',
    },
  );
}
