const EMPTY = Buffer.alloc(0);
const FIRST_BYTES = 256;
const KEPT_BYTES = 1 << 20;
/** Below this, a loop is faster than a call into Node. */
const SHORT_COPY = 48;

/** A growing buffer. Growth leaves the old buffer intact, so slices of it stay valid until `reset`. */
export class ByteWriter {
  bytes: Buffer = EMPTY;
  length = 0;

  reset(): void {
    if (this.length > KEPT_BYTES) this.bytes = EMPTY;
    this.length = 0;
  }

  /** Makes room for `count` more bytes, and gives the buffer to write them in. */
  reserve(count: number): Buffer {
    const needed = this.length + count;
    if (needed > this.bytes.length) {
      const grown = Buffer.allocUnsafe(Math.max(needed, this.bytes.length * 2, FIRST_BYTES));
      this.bytes.copy(grown, 0, 0, this.length);
      this.bytes = grown;
    }
    return this.bytes;
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  ascii(text: string): void {
    const bytes = this.reserve(text.length);
    for (let i = 0; i < text.length; i++) bytes[this.length++] = text.charCodeAt(i);
  }

  copy(source: Buffer, start: number, end: number): void {
    const bytes = this.reserve(end - start);
    if (end - start > SHORT_COPY) source.copy(bytes, this.length, start, end);
    else for (let from = start, to = this.length; from < end; ) bytes[to++] = source[from++]!;
    this.length += end - start;
  }

  /** As UTF-8. What is no character becomes U+FFFD. */
  codePoint(point: number): void {
    const bytes = this.reserve(4);
    const code = (point >= 0xd800 && point <= 0xdfff) || point > 0x10ffff ? 0xfffd : point;
    if (code < 0x80) {
      bytes[this.length++] = code;
      return;
    }
    if (code < 0x800) bytes[this.length++] = 0xc0 | (code >> 6);
    else {
      if (code < 0x10000) bytes[this.length++] = 0xe0 | (code >> 12);
      else {
        bytes[this.length++] = 0xf0 | (code >> 18);
        bytes[this.length++] = 0x80 | ((code >> 12) & 0x3f);
      }
      bytes[this.length++] = 0x80 | ((code >> 6) & 0x3f);
    }
    bytes[this.length++] = 0x80 | (code & 0x3f);
  }
}
