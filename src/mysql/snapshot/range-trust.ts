import type { ServerTraits } from '../../schema/server-traits.ts';
import type { Table } from '../../schema/table.ts';
import type { KeyPart } from './key-part.ts';

/** Collations that give each character one weight of its own. Others treat ß as ss, ch as one letter, or skip accents. */
const ONE_WEIGHT_A_CHARACTER = /_bin$|_general_c[is]$|^latin1_swedish_ci$/;
/** MariaDB also has MySQL's 0900 collations, which do not pad either. */
const NO_PAD = /_nopad_|_0900_/;
/** The space is not its least character, which MyISAM's packed keys take for granted. */
const SPACE_SORTS_LATE = 'latin7_estonian_cs';

/**
 * Whether the key's index files rows in the order in which SQL compares them. If it does not, a range of the index
 * leaves out rows that the range's condition describes, and no chunk ever gives them.
 */
export function rangesAreTrusted(table: Table, parts: readonly KeyPart[], traits: ServerTraits): boolean {
  const prefixes = isPrimaryKey(table, parts) ? table.primaryKeyPrefixes : undefined;
  return parts.every((part, i) => paddingKeepsOrder(table, part, traits) && (!prefixes?.[i] || prefixKeepsOrder(part)));
}

export function isPrimaryKey({ primaryKey }: Table, parts: readonly KeyPart[]): boolean {
  return (
    parts.length > 0 && parts.length === primaryKey.length && parts.every((part, i) => part.isNamed(primaryKey[i]))
  );
}

/** With `k(3)`, 'ßxy' is filed whole and 'ssxy' as 'ssx', though the two values are equal. */
export function prefixKeepsOrder({ collation, plan }: KeyPart): boolean {
  if (collation === undefined) return true;
  return ONE_WEIGHT_A_CHARACTER.test(collation) && !(plan.column.type === 'char' && NO_PAD.test(collation));
}

/** A CHAR is filed with its padding and compared without it. Under NO PAD, 'a' then lies after 'a\t' but is less. */
function paddingKeepsOrder(table: Table, { collation = '', plan }: KeyPart, traits: ServerTraits): boolean {
  if (plan.column.type !== 'char') return true;
  if (traits.flavour === 'mariadb' && NO_PAD.test(collation)) return false;
  return collation !== SPACE_SORTS_LATE || table.engine === 'innodb';
}
