import { type ColumnSlot, sameName } from './column-list.ts';
import type { ServerTraits } from './server-traits.ts';
import type { Table } from './table.ts';

const FIRST_VERSION = 80030;

/** MySQL tells a generated invisible primary key by its looks alone, whoever declared it. */
function hasGeneratedKey({ columns: [first], primaryKey, engine = 'innodb' }: Table): boolean {
  if (first === undefined || engine !== 'innodb' || primaryKey.length !== 1 || primaryKey[0] !== first.name)
    return false;
  const { name, type, unsigned, autoIncrement, invisible } = first;
  return sameName(name, 'my_row_id') && type === 'bigint' && Boolean(unsigned && autoIncrement && invisible);
}

/** MySQL keeps such a key first, so another column that is placed FIRST comes second. */
export function keepGeneratedKeyFirst(
  old: Table,
  slots: ColumnSlot[],
  newEngine: string | undefined,
  { flavour, version }: ServerTraits,
): void {
  if (flavour !== 'mysql' || version < FIRST_VERSION || !hasGeneratedKey(old)) return;
  const index = slots.findIndex(({ origin }) => origin === old.primaryKey[0]);
  if (index > 0 && (newEngine ?? 'innodb') === 'innodb') slots.unshift(...slots.splice(index, 1));
}
