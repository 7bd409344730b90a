import type { Row } from '../mysql/rows/row.ts';
import type { Column, ColumnType } from '../schema/table.ts';

const IN_NUMBER: ReadonlySet<ColumnType> = new Set([
  'tinyint',
  'smallint',
  'mediumint',
  'int',
  'bigint',
  'decimal',
  'float',
  'double',
  'bit',
  'date',
  'time',
  'year',
  'enum',
  'set',
]);

type Same = (a: Row, b: Row, index: number) => boolean;

const sameNumber: Same = (a, b, index) =>
  Number.isNaN(a.number[index])
    ? Number.isNaN(b.number[index]) && a.big[index] === b.big[index]
    : a.number[index] === b.number[index];

const sameTime: Same = (a, b, index) => a.number[index] === b.number[index] && a.micros[index] === b.micros[index];

const sameBytes: Same = (a, b, index) => {
  const start = a.start[index]!;
  const length = a.end[index]! - start;
  const otherStart = b.start[index]!;
  if (length !== b.end[index]! - otherStart) return false;
  const bytes = a.bytes[index]!;
  const other = b.bytes[index]!;
  for (let at = 0; at < length; at++) if (bytes[start + at] !== other[otherStart + at]) return false;
  return true;
};

/** Compares stored values exactly: text that a collation calls equal still makes another Kafka key. */
export function rowComparison(columns: readonly Column[], indexes: readonly number[]): (a: Row, b: Row) => boolean {
  const tests = indexes.map((index) => {
    const { type } = columns[index]!;
    if (type === 'datetime' || type === 'timestamp') return sameTime;
    return IN_NUMBER.has(type) ? sameNumber : sameBytes;
  });
  return (a, b) => {
    for (let at = 0; at < indexes.length; at++) {
      const index = indexes[at]!;
      if (a.isNull[index] !== b.isNull[index]) return false;
      if (a.isNull[index] === 0 && !tests[at]!(a, b, index)) return false;
    }
    return true;
  };
}
