import { TailraceError } from '../../errors.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import type { KeyPart } from './key-part.ts';
import type { Key } from './table-scan.ts';

/** About one in sixteen random byte strings is misfiled. To check a whole index would hold its metadata lock too long. */
export const UUID_SAMPLE_ROWS = 1000;

export function isUuid(part: KeyPart): boolean {
  return part.plan.column.type === 'uuid';
}

/**
 * MariaDB takes any 16 bytes as a UUID, but reads some back rearranged. Such a row lies at one place in the index and
 * compares as if it lay at another, so no range gives it. `keys` are neighbours in the index.
 */
export async function requireUuidsInOrder(
  pool: ConnectionPool,
  table: TableName,
  parts: readonly KeyPart[],
  keys: readonly Key[],
): Promise<void> {
  const comparisons = keys.slice(1).flatMap((key, index) => {
    const previous = keys[index]!;
    const at = parts.findIndex((part, i) => part.encode(previous[i]!) !== part.encode(key[i]!));
    return at >= 0 && isUuid(parts[at]!) ? [parts[at]!.comparison(previous[at]!, key[at]!)] : [];
  });
  if (comparisons.length === 0) return;
  const [row] = await pool.use((connection) => connection.query(`SELECT 1 IN (${comparisons.join(', ')}) AS descends`));
  if (String(row?.descends) === '0') return;
  throw new TailraceError(
    'KeyOrderError',
    `the key of ${qualifiedName(table)} holds UUIDs that the server files in one order and compares in another, ` +
      'so a read in chunks would miss rows.',
    {
      remedy:
        'Set scan.incremental.snapshot.enabled=false and reset the offsets, to read the table whole. ' +
        'Or make the column BINARY(16), which suits bytes that are not valid UUIDs.',
    },
  );
}
