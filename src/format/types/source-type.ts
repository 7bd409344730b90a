import type { Column, ColumnType } from '../../schema/table.ts';
import { isDeclaredBoolean } from './debezium-types.ts';

/** Codes of java.sql.Types. */
const JDBC_OTHER = 1111;
const JDBC_TYPES: Partial<Record<ColumnType, number>> = {
  tinyint: -6,
  smallint: 5,
  mediumint: 4,
  int: 4,
  bigint: -5,
  decimal: 3,
  float: 6,
  double: 8,
  bit: -7,
  date: 91,
  time: 92,
  datetime: 93,
  timestamp: 2014,
  year: 4,
  char: 1,
  varchar: 12,
  tinytext: 12,
  text: 12,
  mediumtext: 12,
  longtext: 12,
  binary: -2,
  varbinary: -3,
  tinyblob: 2004,
  blob: 2004,
  mediumblob: 2004,
  longblob: 2004,
  enum: 1,
  set: 1,
};
const JDBC_BY_DECLARED_TYPE: Readonly<Record<string, number>> = {
  BOOL: 16,
  BOOLEAN: 16,
  JSON: JDBC_OTHER,
  NUMERIC: 2,
  REAL: 7,
  NCHAR: -15,
  NVARCHAR: -9,
};

export function isText({ type }: Column): boolean {
  return type.endsWith('char') || type.endsWith('text');
}

export function isBinary({ type }: Column): boolean {
  return type.endsWith('binary') || type.endsWith('blob');
}

export function jdbcType(column: Column): number {
  return JDBC_BY_DECLARED_TYPE[column.declaredType] ?? JDBC_TYPES[column.type] ?? JDBC_OTHER;
}

/** The type's name as Debezium reports it. */
export function sourceTypeName(column: Column): string {
  const name = column.declaredType === 'SERIAL' ? 'BIGINT' : column.declaredType;
  return `${name}${column.unsigned ? ' UNSIGNED' : ''}${column.zerofill ? ' ZEROFILL' : ''}`;
}

/** The length as Debezium reports it: an ENUM counts as one character, and a SET as one a member, with commas. */
export function sourceLength(column: Column): number | undefined {
  if (column.type === 'enum') return 1;
  if (column.type === 'set') return Math.max(0, (column.labels?.length ?? 0) * 2 - 1);
  return isDeclaredBoolean(column) ? undefined : column.length;
}

export function isSpatial({ type }: Column): boolean {
  return /geometry|point|linestring|polygon/.test(type);
}
