import { MalformedEvent } from './binlog-errors.ts';

/** Reads little-endian fields in order, and never past the end of the event. */
export class ByteCursor {
  readonly buffer: Buffer;
  readonly end: number;
  at: number;

  constructor({ buffer, start, end }: { buffer: Buffer; start: number; end: number }) {
    this.buffer = buffer;
    this.at = start;
    this.end = end;
  }

  get remaining(): number {
    return this.end - this.at;
  }

  /** Gives the offset of what it stepped over. */
  skip(count: number): number {
    if (count < 0 || count > this.remaining) throw new MalformedEvent('a field runs past its end');
    this.at += count;
    return this.at - count;
  }

  /** Up to six bytes. */
  uint(bytes: number): number {
    return this.buffer.readUIntLE(this.skip(bytes), bytes);
  }

  uint64(): bigint {
    return this.buffer.readBigUInt64LE(this.skip(8));
  }

  bytes(count: number): Buffer {
    return this.buffer.subarray(this.skip(count), this.at);
  }

  text(count: number, encoding: BufferEncoding = 'utf8'): string {
    return this.buffer.toString(encoding, this.skip(count), this.at);
  }

  /** The protocol's length-encoded integer. */
  packed(): number {
    const first = this.uint(1);
    if (first < 0xfb) return first;
    if (first === 0xfc) return this.uint(2);
    if (first === 0xfd) return this.uint(3);
    if (first === 0xfe) return Number(this.uint64());
    throw new MalformedEvent('a length is invalid');
  }

  /** The integer of MySQL 8.3's serialization format: the first byte's trailing ones count the bytes that follow. */
  varint(): bigint {
    const first = this.uint(1);
    if (first === 0xff) return this.uint64();
    let value = BigInt(first);
    let length = 1;
    for (; first & (1 << (length - 1)); length++) value |= BigInt(this.uint(1)) << BigInt(8 * length);
    return value >> BigInt(length);
  }
}
