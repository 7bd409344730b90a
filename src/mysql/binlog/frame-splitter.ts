import { MalformedEvent } from './binlog-errors.ts';
import { HEADER_BYTES, MAX_EVENT_BYTES, SIZE_OFFSET, uint32 } from './raw-event.ts';

/**
 * Cuts chunks of bytes into length-prefixed frames. A frame is copied only if it spans chunks, and only once all of
 * it has arrived, so a false length allocates nothing.
 */
export class FrameSplitter {
  /** The frame that `next` found, header included. */
  buffer: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  /** Bytes pushed and not yet handed out. */
  available = 0;
  readonly #headerBytes: number;
  readonly #frameBytes: (buffer: Buffer, at: number) => number;
  readonly #chunks: Buffer[] = [];
  #offset = 0;

  constructor(headerBytes: number, frameBytes: (buffer: Buffer, at: number) => number) {
    this.#headerBytes = headerBytes;
    this.#frameBytes = frameBytes;
  }

  push(chunk: Buffer): void {
    if (chunk.length === 0) return;
    this.#chunks.push(chunk);
    this.available += chunk.length;
  }

  next(): boolean {
    if (this.available < this.#headerBytes) return false;
    const first = this.#chunks[0]!;
    const inFirst = first.length - this.#offset;
    const length =
      inFirst >= this.#headerBytes
        ? this.#frameBytes(first, this.#offset)
        : this.#frameBytes(this.#gather(this.#headerBytes), 0);
    if (this.available < length) return false;
    this.buffer = length <= inFirst ? first : this.#gather(length);
    this.start = length <= inFirst ? this.#offset : 0;
    this.end = this.start + length;
    this.available -= length;
    this.#offset += length;
    while (this.#chunks.length > 0 && this.#offset >= this.#chunks[0]!.length) {
      this.#offset -= this.#chunks.shift()!.length;
    }
    return true;
  }

  #gather(length: number): Buffer {
    const whole = Buffer.allocUnsafe(length);
    for (let index = 0, filled = 0; filled < length; index++) {
      filled += this.#chunks[index]!.copy(whole, filled, index === 0 ? this.#offset : 0);
    }
    return whole;
  }
}

/** For events that lie back to back, as in a file or a compressed transaction. */
export function eventSplitter(): FrameSplitter {
  return new FrameSplitter(HEADER_BYTES, (buffer, at) => {
    const size = uint32(buffer, at + SIZE_OFFSET);
    if (size < HEADER_BYTES || size > MAX_EVENT_BYTES) throw new MalformedEvent(`it claims a size of ${size} bytes`);
    return size;
  });
}
