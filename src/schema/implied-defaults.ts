import { resolveDefault } from './column-default.ts';
import type { ColumnSlot } from './column-list.ts';
import { plainData } from './plain-data.ts';
import type { Session } from './session.ts';
import type { Literal } from './sql/syntax.ts';
import type { Column } from './table.ts';

const ZERO: Literal = { kind: 'number', text: '0' };

/**
 * With `explicit_defaults_for_timestamp` off, a NOT NULL TIMESTAMP with no default gets one: the current time if it is
 * the table's first TIMESTAMP and has no ON UPDATE, and zero otherwise. On MariaDB, ON UPDATE always implies the zero.
 */
export function implyTimestampDefaults(
  slots: readonly ColumnSlot[],
  primaryKey: { before: readonly string[]; after: readonly string[] },
  session: Session,
): void {
  const isMysql = session.traits.flavour === 'mysql';
  const first = slots.find(({ column }) => column.type === 'timestamp');
  for (const slot of slots) {
    const { column, clause } = slot;
    if (column.nullable || column.default || column.generated || column.rowPeriod) continue;
    const isLegacy = column.type === 'timestamp' && !session.explicitDefaultsForTimestamp;
    // Every ALTER looks at the first TIMESTAMP afresh, but not at one that a primary key has made NOT NULL.
    if (isLegacy && slot === first && !column.onUpdate && (clause || !primaryKey.before.includes(column.name))) {
      // MariaDB does so only some of the time: the same ALTER on the same table gives either result.
      if (!isMysql && !clause) session.doubts.push(`MariaDB may have given ${column.name} a default`);
      // To a column that the statement does not define, MySQL gives only the ON UPDATE.
      const getsDefault = clause !== undefined || !isMysql || session.traits.version < 50700;
      slot.column = plainData({ ...column, default: getsDefault ? { kind: 'now' } : undefined, onUpdate: true });
    } else if (clause && (isLegacy || (column.onUpdate && !isMysql))) {
      // From 5.7 on, MySQL gives no zero to a column of the primary key.
      if (isMysql && session.traits.version >= 50700 && primaryKey.after.includes(column.name)) continue;
      slot.column = plainData({ ...column, default: resolveDefault(ZERO, column, session) });
    }
  }
}

/** A column that a primary key or a period makes NOT NULL. MySQL 5.6 turns its DEFAULT NULL into the type's zero. */
export function withoutNulls(column: Column, session: Session): Column {
  if (!column.nullable) return column;
  if (session.traits.version >= 50700 || column.default || column.autoIncrement) return { ...column, nullable: false };
  const isString = column.charset !== undefined || column.type.endsWith('binary');
  const zero: Literal = isString
    ? { kind: 'string', text: column.type === 'enum' ? (column.labels?.[0] ?? '') : '' }
    : ZERO;
  return plainData({ ...column, nullable: false, default: resolveDefault(zero, column, session) });
}
