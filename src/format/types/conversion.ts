import type { Row } from '../../mysql/rows/row.ts';
import type { Column } from '../../schema/table.ts';
import { type Datum, type Schema, Slice } from '../plan/connect-schema.ts';
import type { TypeSettings } from '../settings.ts';

/** Converts a stored value that is not NULL. */
export type Convert = (row: Row, index: number) => Datum;

/** The type rule of one column, which serves every source and every writer. */
export interface Conversion {
  readonly schema: Schema;
  readonly convert: Convert;
  /** For types that have zero dates: 1970-01-01. */
  readonly epoch?: Datum;
}

export interface ColumnContext {
  readonly column: Column;
  readonly settings: TypeSettings;
  /** The zone in which the Flink types render TIMESTAMP. */
  readonly timeZone: string;
  /** What stands in for a zero date. */
  zeroDate(): Datum;
  /** Throws, or gives what stands in for a value that the type cannot hold. `problem` never quotes the value. */
  unfit(problem: string, remedy: string): Datum;
  /** A BIGINT UNSIGNED was too large for a signed 64-bit integer. */
  noteOverflow(): void;
}

const slice = new Slice(Buffer.alloc(0));

export function readNumber(row: Row, index: number): number {
  return row.number[index]!;
}

export function readInteger(row: Row, index: number): number | bigint {
  const value = row.number[index]!;
  return Number.isNaN(value) ? row.big[index]! : value;
}

export function readBoolean(row: Row, index: number): boolean {
  return row.number[index] !== 0;
}

export function readSlice(row: Row, index: number): Slice {
  return slice.point(row.bytes[index]!, row.start[index]!, row.end[index]!);
}
