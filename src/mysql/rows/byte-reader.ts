import { Malformed } from './row-errors.ts';

const TWO_BYTES = 0xfc;
const THREE_BYTES = 0xfd;
const EIGHT_BYTES = 0xfe;

/** A checked cursor, for what is read once an event or less often. */
export class ByteReader {
  readonly bytes: Buffer;
  pos = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get done(): boolean {
    return this.pos >= this.bytes.length;
  }

  byte(): number {
    if (this.done) throw new Malformed('it ends too early');
    return this.bytes[this.pos++]!;
  }

  take(count: number): Buffer {
    if (count > this.bytes.length - this.pos) throw new Malformed('it ends too early');
    this.pos += count;
    return this.bytes.subarray(this.pos - count, this.pos);
  }

  /** The protocol's length-encoded integer. */
  integer(): number {
    const first = this.byte();
    if (first < TWO_BYTES) return first;
    if (first === TWO_BYTES) return this.take(2).readUInt16LE();
    if (first === THREE_BYTES) return this.take(3).readUIntLE(0, 3);
    if (first === EIGHT_BYTES) return Number(this.take(8).readBigUInt64LE());
    throw new Malformed('a length has an unknown form');
  }

  /** A length-encoded string. */
  string(): Buffer {
    return this.take(this.integer());
  }
}

/** In a bitmap that starts with each byte's lowest bit. */
export function hasBit(bitmap: Buffer, index: number): boolean {
  return ((bitmap[index >> 3] ?? 0) & (1 << (index & 7))) !== 0;
}
