const INITIAL_BYTES = 16 * 1024;
const RETAINED_BYTES = 2 * 1024 * 1024;
const WORD = 8;
/** Up to this length, a loop beats the fixed cost of a native copy. */
const SHORT_LITERAL = 160;
const SHORT_COPY = 48;
const SPACE = 0x20;
const NO_WORDS: number[] = [];

/** A copy outside Node's pool, where a few bytes that live long would hold on to a whole slab. */
export function lastingCopy(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

function wordsOf(bytes: Buffer): number[] | undefined {
  const padded = Buffer.allocUnsafe(Math.ceil(bytes.length / WORD) * WORD).fill(SPACE);
  padded.set(bytes);
  const words = Array.from({ length: padded.length / WORD }, (_, word) => padded.readDoubleLE(word * WORD));
  // A NaN's bits need not survive a store.
  return words.some(Number.isNaN) ? undefined : words;
}

/** Bytes that are encoded once and written often. Short ones are kept as 8-byte words. */
export class Literal {
  readonly length: number;
  readonly words: number[];
  readonly bytes: Buffer | undefined;

  constructor(source: Buffer | string) {
    const bytes = typeof source === 'string' ? Buffer.from(source) : source;
    const words = bytes.length <= SHORT_LITERAL ? wordsOf(bytes) : undefined;
    this.length = bytes.length;
    this.words = words ?? NO_WORDS;
    this.bytes = words === undefined ? lastingCopy(bytes) : undefined;
  }
}

/** The buffer in which records are built. `bytes` and `view` are replaced when it grows. */
export class Output {
  bytes: Buffer;
  view: DataView;
  at = 0;
  #capacity: number;

  constructor(capacity = INITIAL_BYTES) {
    this.bytes = Buffer.allocUnsafe(capacity);
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, capacity);
    this.#capacity = capacity;
  }

  reset(): void {
    this.at = 0;
    if (this.#capacity > RETAINED_BYTES) this.#resize(INITIAL_BYTES);
  }

  reserve(count: number): void {
    if (this.at + count > this.#capacity) this.#resize(Math.max(this.at + count, this.#capacity * 2));
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.at++] = value;
  }

  literal(literal: Literal): void {
    this.reserve(literal.length + WORD);
    const { at, view } = this;
    if (literal.bytes === undefined) {
      const { words } = literal;
      for (let word = 0; word < words.length; word++) view.setFloat64(at + word * WORD, words[word]!, true);
    } else {
      this.bytes.set(literal.bytes, at);
    }
    this.at = at + literal.length;
  }

  copy(source: Buffer, start: number, end: number): void {
    this.reserve(end - start);
    if (end - start > SHORT_COPY) {
      this.at += source.copy(this.bytes, this.at, start, end);
      return;
    }
    const { bytes } = this;
    let { at } = this;
    for (let from = start; from < end; from++) bytes[at++] = source[from]!;
    this.at = at;
  }

  ascii(text: string): void {
    this.reserve(text.length);
    const { at, bytes } = this;
    for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
    this.at = at + text.length;
  }

  utf8(text: string): void {
    this.reserve(Buffer.byteLength(text));
    this.at += this.bytes.write(text, this.at);
  }

  /** A view of what was written from `start` on. */
  since(start: number): Buffer {
    return this.bytes.subarray(start, this.at);
  }

  #resize(capacity: number): void {
    const bytes = Buffer.allocUnsafe(capacity);
    this.bytes.copy(bytes, 0, 0, this.at);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, capacity);
    this.#capacity = capacity;
  }
}

/** What `write` writes, in a buffer of its own. For use off the hot path. */
export function render(write: (out: Output) => void): Buffer {
  const out = new Output(64);
  write(out);
  return out.since(0);
}
