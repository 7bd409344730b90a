import { maxBytesPerCharacter } from './encoding.ts';
import type { ServerTraits } from './server-traits.ts';
import type { Column, ColumnType } from './table.ts';

const MAX_KEY_BYTES = { myisam: 1000, other: 3072 };
const FIXED_BYTES: Partial<Record<ColumnType, number>> = {
  tinyint: 1,
  smallint: 2,
  mediumint: 3,
  int: 4,
  bigint: 8,
  float: 4,
  double: 8,
  year: 1,
  date: 3,
  inet4: 4,
  inet6: 16,
  uuid: 16,
  point: 25,
};
const WHOLE_SECOND_BYTES: Partial<Record<ColumnType, number>> = { time: 3, timestamp: 4, datetime: 5 };

/** Whether MariaDB finds a unique key too wide for a B-tree, and so keeps a hash of it. */
export function exceedsKeyLimit(
  parts: readonly { column: Column; prefix: number }[],
  engine: string | undefined,
  traits: ServerTraits,
): boolean {
  const unit = ({ charset, labels }: Column): number =>
    charset && !labels ? maxBytesPerCharacter(charset, traits) : 1;
  const bytes = parts.reduce((sum, { column, prefix }) => sum + keyLength(column, prefix) * unit(column), 0);
  return bytes > (engine === 'myisam' ? MAX_KEY_BYTES.myisam : MAX_KEY_BYTES.other);
}

/** How much of a column a key holds: characters for text, and otherwise bytes. */
export function keyLength(column: Column, prefix: number): number {
  const { type, length = 0, scale = 0, labels = [] } = column;
  if (prefix > 0 || /(char|binary)$/.test(type)) return prefix || length;
  if (type === 'decimal') return decimalBytes(length - scale) + decimalBytes(scale);
  if (type === 'bit') return Math.ceil(length / 8);
  if (type === 'enum') return labels.length > 255 ? 2 : 1;
  if (type === 'set') return labels.length > 32 ? 8 : Math.ceil(labels.length / 8);
  const wholeSeconds = WHOLE_SECOND_BYTES[type];
  if (wholeSeconds !== undefined) return wholeSeconds + Math.ceil(length / 2);
  return FIXED_BYTES[type] ?? Number.POSITIVE_INFINITY;
}

/** Nine digits take four bytes, and the rest a byte for every two. */
function decimalBytes(digits: number): number {
  return Math.floor(digits / 9) * 4 + Math.ceil((digits % 9) / 2);
}
