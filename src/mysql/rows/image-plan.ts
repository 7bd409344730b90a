import type { ColumnPlan } from './column-plan.ts';
import { PackedDecimal } from './packed-decimal.ts';
import { fractionBytes, OLD_DATETIME_BYTES, OLD_TIME_BYTES } from './packed-temporals.ts';
import { Malformed } from './row-errors.ts';
import type { Conversion } from './slots.ts';
import { type WireColumn, WireType } from './wire-columns.ts';

/** Small dense numbers, so that the reader's switch becomes a jump table. */
export const ImageOp = {
  skip: 0,
  signed: 1,
  unsigned: 2,
  signed64: 3,
  unsigned64: 4,
  float: 5,
  double: 6,
  decimal: 7,
  bit: 8,
  year: 9,
  date: 10,
  time: 11,
  datetime: 12,
  timestamp: 13,
  text: 14,
  bytes: 15,
  padded: 16,
  compressed: 17,
  json: 18,
  oldTime: 19,
  oldDatetime: 20,
  oldTimestamp: 21,
} as const;

/** How one column of a row image is read. All steps have one shape. */
export interface ImageStep {
  readonly op: number;
  /** The row's slot. */
  readonly index: number;
  /** The bytes of the value's length; 0 when its size is fixed. */
  readonly prefix: number;
  readonly size: number;
  /** Fraction digits, or the width to pad to. */
  readonly detail: number;
  readonly conversion: Conversion | undefined;
  readonly decimal: PackedDecimal | undefined;
  /** Which of the table's JSON columns it is, or -1. */
  readonly jsonOrdinal: number;
}

const INTEGER_BYTES = new Map<number, number>([
  [WireType.tinyint, 1],
  [WireType.smallint, 2],
  [WireType.mediumint, 3],
  [WireType.int, 4],
  [WireType.bigint, 8],
]);

/** Columns past `plans` are hidden. Of those only `rowEnd` is read, into the slot after the table's own. */
export function planImage(plans: readonly ColumnPlan[], wire: readonly WireColumn[], rowEnd: number): ImageStep[] {
  let jsonColumns = 0;
  return wire.map((logged, position) => {
    const plan = plans[position];
    const { op, prefix = 0, size = 0, detail = 0, decimal } = layoutOf(logged, plan);
    return {
      op: (plan?.needed ?? position === rowEnd) ? op : ImageOp.skip,
      index: Math.min(position, plans.length),
      prefix,
      size,
      detail,
      conversion: plan?.conversion,
      decimal,
      jsonOrdinal: logged.type === WireType.json ? jsonColumns++ : -1,
    };
  });
}

function layoutOf(
  { type, length, scale }: WireColumn,
  plan: ColumnPlan | undefined,
): Partial<ImageStep> & { op: number } {
  const integerBytes = INTEGER_BYTES.get(type);
  if (integerBytes !== undefined) return integer(integerBytes, plan?.column.unsigned ?? false);
  // The TABLE_MAP does not tell the precision of the old temporal formats.
  const digits = plan?.column.length ?? 0;
  const stringOp = plan?.family === 'text' ? ImageOp.text : ImageOp.bytes;
  const shortPrefix = length > 255 ? 2 : 1;
  switch (type) {
    case WireType.enum:
    case WireType.set:
      return integer(length, true);
    case WireType.float:
      return { op: ImageOp.float, size: 4 };
    case WireType.double:
      return { op: ImageOp.double, size: 8 };
    case WireType.decimal: {
      const decimal = new PackedDecimal(length, scale);
      return { op: ImageOp.decimal, size: decimal.size, decimal };
    }
    case WireType.bit:
      return { op: ImageOp.bit, size: (length + 7) >> 3 };
    case WireType.year:
      return { op: ImageOp.year, size: 1 };
    case WireType.date:
      return { op: ImageOp.date, size: 3 };
    case WireType.time:
      return { op: ImageOp.time, size: 3 + fractionBytes(length) };
    case WireType.datetime:
      return { op: ImageOp.datetime, size: 5 + fractionBytes(length) };
    case WireType.timestamp:
      return { op: ImageOp.timestamp, size: 4 + fractionBytes(length) };
    case WireType.oldTime:
      return { op: ImageOp.oldTime, size: OLD_TIME_BYTES[digits]!, detail: digits };
    case WireType.oldDatetime:
      return { op: ImageOp.oldDatetime, size: OLD_DATETIME_BYTES[digits]!, detail: digits };
    case WireType.oldTimestamp:
      return { op: ImageOp.oldTimestamp, size: 4 + fractionBytes(digits), detail: digits };
    case WireType.char:
      return { op: plan?.width ? ImageOp.padded : stringOp, prefix: shortPrefix, detail: plan?.width ?? 0 };
    case WireType.varchar:
      return { op: stringOp, prefix: shortPrefix };
    case WireType.blob:
    case WireType.geometry:
    case WireType.vector:
      return { op: stringOp, prefix: length };
    case WireType.compressedVarchar:
      return { op: ImageOp.compressed, prefix: shortPrefix };
    case WireType.compressedBlob:
      return { op: ImageOp.compressed, prefix: length };
    case WireType.json:
      return { op: ImageOp.json, prefix: length };
    default:
      throw new Malformed(`its TABLE_MAP has the unknown column type ${type}`);
  }
}

function integer(size: number, unsigned: boolean): { op: number; size: number } {
  if (size === 8) return { op: unsigned ? ImageOp.unsigned64 : ImageOp.signed64, size };
  return { op: unsigned ? ImageOp.unsigned : ImageOp.signed, size };
}
