import { ByteWriter } from './byte-writer.ts';
import type { ColumnPlan, Family } from './column-plan.ts';
import type { Row } from './row.ts';
import { int32At, setBig, setSlice, setText } from './slots.ts';

// Each value starts with a tag. Below SHORT_LIMIT the tag is the length of the slice that follows.
const SHORT_LIMIT = 250;
const LONG_SLICE = 250;
const NULL = 251;
const INT32 = 252;
const DOUBLE = 253;
const BIG = 254;

const SLICES: readonly Family[] = ['text', 'bytes', 'address', 'json', 'vector', 'spatial'];
const WITH_MICROS: readonly Family[] = ['datetime', 'timestamp'];

/** A row as bytes that own their memory. Equal rows give equal bytes, whichever phase they come from. */
export class RowPacker {
  readonly #columns: readonly (Pick<ColumnPlan, 'index' | 'conversion'> & { isSlice: boolean; hasMicros: boolean })[];
  readonly #out = new ByteWriter();

  constructor(plans: readonly ColumnPlan[]) {
    this.#columns = plans
      .filter((plan) => plan.needed)
      .map(({ index, family, conversion }) => ({
        index,
        conversion,
        isSlice: SLICES.includes(family),
        hasMicros: WITH_MICROS.includes(family),
      }));
  }

  pack(row: Row): Buffer {
    const out = this.#out;
    for (const { index, isSlice, hasMicros } of this.#columns) {
      const stored = row.stored[index];
      if (row.isNull[index]) out.byte(NULL);
      else if (stored !== undefined) this.#slice(stored, 0, stored.length);
      else if (isSlice) this.#slice(row.bytes[index]!, row.start[index]!, row.end[index]!);
      else if (Number.isNaN(row.number[index])) {
        const digits = row.big[index]!.toString();
        out.byte(BIG);
        out.byte(digits.length);
        out.ascii(digits);
      } else {
        this.#number(row.number[index]!);
        if (hasMicros) this.#number(row.micros[index]!);
      }
    }
    const packed = Buffer.allocUnsafe(out.length);
    out.bytes.copy(packed, 0, 0, out.length);
    out.reset();
    return packed;
  }

  /** The row's slices point into `packed`. */
  unpack(packed: Buffer, row: Row): void {
    let pos = 0;
    row.scratch.reset();
    for (const { index, conversion, isSlice, hasMicros } of this.#columns) {
      const tag = packed[pos]!;
      row.isNull[index] = tag === NULL ? 1 : 0;
      if (tag === NULL) pos++;
      else if (isSlice) {
        const start = pos + (tag === LONG_SLICE ? 5 : 1);
        pos = start + (tag === LONG_SLICE ? int32At(packed, pos + 1) : tag);
        if (conversion === undefined) setSlice(row, index, packed, start, pos);
        else setText(row, index, packed, start, pos, conversion);
      } else if (tag === BIG) {
        const start = pos + 2;
        pos = start + packed[pos + 1]!;
        setBig(row, index, BigInt(packed.toString('latin1', start, pos)));
      } else {
        pos = readNumber(packed, pos, row.number, index);
        if (hasMicros) pos = readNumber(packed, pos, row.micros, index);
      }
    }
  }

  #slice(bytes: Buffer, start: number, end: number): void {
    const out = this.#out;
    if (end - start < SHORT_LIMIT) out.byte(end - start);
    else {
      out.byte(LONG_SLICE);
      out.length = out.reserve(4).writeInt32LE(end - start, out.length);
    }
    out.copy(bytes, start, end);
  }

  #number(value: number): void {
    const out = this.#out;
    const small = Object.is(value | 0, value);
    out.byte(small ? INT32 : DOUBLE);
    const bytes = out.reserve(8);
    out.length = small ? bytes.writeInt32LE(value, out.length) : bytes.writeDoubleLE(value, out.length);
  }
}

function readNumber(packed: Buffer, pos: number, slots: Float64Array, index: number): number {
  const small = packed[pos] === INT32;
  slots[index] = small ? int32At(packed, pos + 1) : packed.readDoubleLE(pos + 1);
  return pos + (small ? 5 : 9);
}
