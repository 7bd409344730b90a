import { quoteName } from '../sql-text.ts';
import { BINARY_COLLATION, type Charsets } from './charsets.ts';
import type { ColumnPlan } from './column-plan.ts';
import type { Conversion } from './slots.ts';
import { WireType } from './wire-columns.ts';

export const ResultOp = {
  signed: 0,
  unsigned: 1,
  signed64: 2,
  unsigned64: 3,
  float: 4,
  double: 5,
  decimal: 6,
  datetime: 7,
  timestamp: 8,
  time: 9,
  text: 10,
  bytes: 11,
  json: 12,
  /** A TIMESTAMP whose seconds an earlier step has read. */
  fraction: 13,
} as const;

export interface ResultStep {
  readonly op: number;
  readonly index: number;
  /** 0 when the value starts with its length. */
  readonly size: number;
  readonly conversion: Conversion | undefined;
}

/** A result's column, as the server describes it while `character_set_results` is NULL. */
export interface ResultField {
  readonly columnType: number;
  readonly characterSet: number;
  readonly flags: number;
  readonly decimals: number;
}

const UNSIGNED_FLAG = 32;
const INTEGER_BYTES = new Map<number, number>([
  [WireType.tinyint, 1],
  [WireType.smallint, 2],
  [WireType.year, 2],
  [WireType.mediumint, 4],
  [WireType.int, 4],
  [WireType.bigint, 8],
]);
const { varchar, varString, char, tinyBlob, blob, mediumBlob, longBlob } = WireType;
const STRINGS: readonly number[] = [varchar, varString, char, tinyBlob, blob, mediumBlob, longBlob];
const TEMPORALS = {
  date: [WireType.date, ResultOp.datetime],
  time: [WireType.oldTime, ResultOp.time],
  datetime: [WireType.oldDatetime, ResultOp.datetime],
  timestamp: [WireType.oldTimestamp, ResultOp.timestamp],
} as const;

/** What to select, so that the server sends the stored value and not its text. */
export function selectExpression({ column, family, width }: ColumnPlan): string {
  const name = quoteName(column.name);
  if (family === 'enum' || family === 'set' || family === 'bit') return `CAST(${name} AS UNSIGNED)`;
  if (family === 'address') return `CAST(${name} AS BINARY(${width}))`;
  return family === 'year' && column.length === 2 ? `YEAR(${name})` : name;
}

/** `undefined` when the server's column is not the planned one. */
export function resultStep(plan: ColumnPlan, field: ResultField, charsets: Charsets): ResultStep | undefined {
  const size = INTEGER_BYTES.get(field.columnType);
  const op = size === undefined ? valueOp(plan, field, charsets) : integerOp(plan, field, size);
  if (op === undefined) return undefined;
  const fixed = size ?? (op === ResultOp.float ? 4 : op === ResultOp.double ? 8 : 0);
  return { op, index: plan.index, size: fixed, conversion: plan.conversion };
}

/**
 * For a TIMESTAMP in a session of the user's zone, which the server sends as local time. A BIGINT of its stored seconds
 * is selected before it, and the column itself gives only its type, its fraction and whether it is NULL.
 */
export function zonedSteps(timestamp: ResultStep, seconds: ResultField): ResultStep[] | undefined {
  const size = INTEGER_BYTES.get(seconds.columnType);
  if (size === undefined) return undefined;
  return [
    { ...timestamp, op: size === 8 ? ResultOp.signed64 : ResultOp.unsigned, size },
    { ...timestamp, op: ResultOp.fraction },
  ];
}

function integerOp({ column, family }: ColumnPlan, field: ResultField, size: number): number | undefined {
  const unsigned = (field.flags & UNSIGNED_FLAG) !== 0;
  const fits =
    family === 'integer'
      ? field.columnType === WireType[column.type as keyof typeof WireType] && unsigned === (column.unsigned ?? false)
      : family === 'enum' || family === 'set' || family === 'bit' || family === 'year';
  if (!fits) return undefined;
  if (size === 8) return unsigned ? ResultOp.unsigned64 : ResultOp.signed64;
  return unsigned ? ResultOp.unsigned : ResultOp.signed;
}

function valueOp({ column, family }: ColumnPlan, field: ResultField, charsets: Charsets): number | undefined {
  const type = field.columnType;
  const isBytes = STRINGS.includes(type) && field.characterSet === BINARY_COLLATION;
  const when = (fits: boolean, op: number) => (fits ? op : undefined);
  switch (family) {
    case 'float':
    case 'double':
    case 'json':
      return when(type === WireType[family], ResultOp[family]);
    case 'decimal':
      return when(type === WireType.decimal && field.decimals === (column.scale ?? 0), ResultOp.decimal);
    case 'date':
    case 'time':
    case 'datetime':
    case 'timestamp':
      return when(type === TEMPORALS[family][0] && field.decimals === (column.length ?? 0), TEMPORALS[family][1]);
    case 'text':
      return when(
        STRINGS.includes(type) && charsets.collation(field.characterSet)?.charset === column.charset,
        ResultOp.text,
      );
    case 'address':
      return when(isBytes, ResultOp.text);
    case 'bytes':
      return when(isBytes, ResultOp.bytes);
    case 'vector':
      return when(isBytes || type === WireType.vector, ResultOp.bytes);
    case 'spatial':
      return when(isBytes || type === WireType.geometry, ResultOp.bytes);
    default:
      return undefined;
  }
}
