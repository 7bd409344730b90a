import { hasBit } from './byte-reader.ts';
import { inflateColumn } from './compressed-column.ts';
import { ImageOp, type ImageStep } from './image-plan.ts';
import { writeBinaryJson } from './json/binary-json.ts';
import { applyJsonDiffs } from './json/json-diff.ts';
import { setJson } from './json/json-text.ts';
import {
  fillDate,
  fillDatetime,
  fillOldDatetime,
  fillOldTimestamp,
  fillTimestamp,
  oldTimeMicros,
  timeMicros,
} from './packed-temporals.ts';
import type { Row } from './row.ts';
import { Malformed } from './row-errors.ts';
import { int32At, littleEndianAt, setBigEndian, setInteger, setSlice, setText } from './slots.ts';

const FIRST_YEAR = 1900;

/** Reads row images: a bitmap of NULLs, then each other value as the server stores it. */
export class ImageReader {
  /** For the after image of a partial update: which JSON columns hold diffs, and the row that they apply to. */
  diffs: { readonly columns: Buffer; readonly before: Row } | undefined;
  readonly #marksWholeDoubles: boolean;

  constructor(marksWholeDoubles: boolean) {
    this.#marksWholeDoubles = marksWholeDoubles;
  }

  /** Gives the position after the image. */
  read(steps: readonly ImageStep[], bytes: Buffer, nulls: number, row: Row): number {
    const { isNull, number } = row;
    const limit = bytes.length;
    let end = nulls + ((steps.length + 7) >> 3);
    if (end > limit) throw new Malformed('its image is cut short');
    row.scratch.reset();
    for (let i = 0; i < steps.length; i++) {
      const step = steps[i]!;
      const { op, index, prefix } = step;
      if (bytes[nulls + (i >> 3)]! & (1 << (i & 7))) {
        if (op !== ImageOp.skip) isNull[index] = 1;
        continue;
      }
      const pos = end + prefix;
      const size = prefix === 0 ? step.size : prefix === 1 ? bytes[end]! : littleEndianAt(bytes, end, prefix);
      end = pos + size;
      if (!(end <= limit)) throw new Malformed('its image is cut short');
      if (op === ImageOp.skip) continue;
      isNull[index] = 0;
      switch (op) {
        case ImageOp.signed:
          number[index] = (littleEndianAt(bytes, pos, size) << (32 - 8 * size)) >> (32 - 8 * size);
          break;
        case ImageOp.unsigned:
          number[index] = littleEndianAt(bytes, pos, size);
          break;
        case ImageOp.signed64:
          setInteger(row, index, int32At(bytes, pos + 4), int32At(bytes, pos) >>> 0);
          break;
        case ImageOp.text:
          setText(row, index, bytes, pos, end, step.conversion!);
          break;
        case ImageOp.decimal:
          step.decimal!.fill(row, index, bytes, pos);
          break;
        case ImageOp.datetime:
          fillDatetime(row, index, bytes, pos, size - 5);
          break;
        case ImageOp.timestamp:
          fillTimestamp(row, index, bytes, pos, size - 4);
          break;
        case ImageOp.date:
          fillDate(row, index, bytes, pos);
          break;
        case ImageOp.double:
          number[index] = bytes.readDoubleLE(pos);
          break;
        case ImageOp.unsigned64:
          setInteger(row, index, int32At(bytes, pos + 4) >>> 0, int32At(bytes, pos) >>> 0);
          break;
        case ImageOp.bytes:
          setSlice(row, index, bytes, pos, end);
          break;
        default:
          this.#readRarer(step, bytes, pos, end, row);
      }
    }
    return end;
  }

  /** Kept apart, so that the compiler spends its inlining on the everyday types. */
  #readRarer(step: ImageStep, bytes: Buffer, pos: number, end: number, row: Row): void {
    const { index, detail } = step;
    switch (step.op) {
      case ImageOp.float:
        row.number[index] = bytes.readFloatLE(pos);
        break;
      case ImageOp.bit:
        setBigEndian(row, index, bytes, pos, end);
        break;
      case ImageOp.year:
        row.number[index] = bytes[pos] === 0 ? 0 : FIRST_YEAR + bytes[pos]!;
        break;
      case ImageOp.time:
        row.number[index] = timeMicros(bytes, pos, end - pos - 3);
        break;
      case ImageOp.padded:
        readPadded(step, bytes, pos, end, row);
        break;
      case ImageOp.compressed: {
        const plain = inflateColumn(bytes.subarray(pos, end));
        setString(step, plain, 0, plain.length, row);
        break;
      }
      case ImageOp.json:
        this.#readJson(step, bytes, pos, end, row);
        break;
      case ImageOp.oldTime:
        row.number[index] = oldTimeMicros(bytes, pos, detail);
        break;
      case ImageOp.oldDatetime:
        fillOldDatetime(row, index, bytes, pos, detail);
        break;
      case ImageOp.oldTimestamp:
        fillOldTimestamp(row, index, bytes, pos, detail);
    }
  }

  #readJson({ index, jsonOrdinal }: ImageStep, bytes: Buffer, pos: number, end: number, row: Row): void {
    const start = row.scratch.length;
    if (this.diffs !== undefined && hasBit(this.diffs.columns, jsonOrdinal)) {
      const { before } = this.diffs;
      if (before.isNull[index]) throw new Malformed('a JSON diff has no document before it');
      const document = before.bytes[index]!.subarray(before.start[index], before.end[index]);
      applyJsonDiffs(document, bytes.subarray(pos, end), row.scratch);
    } else writeBinaryJson(bytes, pos, end, this.#marksWholeDoubles, row.scratch);
    setJson(row, index, start);
  }
}

/** The binlog drops the trailing zeros of a fixed-width binary value. */
function readPadded(step: ImageStep, bytes: Buffer, pos: number, end: number, row: Row): void {
  const { scratch } = row;
  const start = scratch.length;
  if (end - pos > step.detail) throw new Malformed('a value is wider than its column');
  scratch.copy(bytes, pos, end);
  while (scratch.length < start + step.detail) scratch.byte(0);
  setString(step, scratch.bytes, start, scratch.length, row);
}

function setString({ index, conversion }: ImageStep, bytes: Buffer, start: number, end: number, row: Row): void {
  if (conversion === undefined) setSlice(row, index, bytes, start, end);
  else setText(row, index, bytes, start, end, conversion);
}
