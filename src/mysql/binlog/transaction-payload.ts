import { Decompress } from 'fzstd';
import { MalformedEvent } from './binlog-errors.ts';
import { ByteCursor } from './byte-cursor.ts';
import type { RawEvent } from './raw-event.ts';

const Field = { END: 0, COMPRESSION: 2, INFLATED_SIZE: 3 } as const;
const Compression = { ZSTD: 0, NONE: 255 } as const;
const ZSTD_MAGIC = 0xfd2fb528;
const SINGLE_SEGMENT = 0x20;
const HAS_CHECKSUM = 0x04;
const RUN_BLOCK = 1;
const SMALLEST_WINDOW_LOG = 10;
/** The decoder reads longer match distances wrongly. Only levels 21 and 22 use them. */
const LARGEST_WINDOW_LOG = 25;

/** The payload is sound, but beyond the decoder. */
export class WindowTooLarge extends Error {}

//  | field type, length, value | … | 0 | zstd frames |
/** The events of a compressed transaction, as bytes, one zstd block (at most 128 KiB) at a time. */
export function* payloadBlocks(event: RawEvent): Generator<Buffer, void> {
  const cursor = new ByteCursor(event);
  const fields = new Map<number, number>();
  for (let field = cursor.packed(); field !== Field.END; field = cursor.packed()) {
    const value = new ByteCursor({ buffer: cursor.buffer, start: cursor.skip(cursor.packed()), end: cursor.at });
    if (field === Field.COMPRESSION || field === Field.INFLATED_SIZE) fields.set(field, value.packed());
  }
  const compression = fields.get(Field.COMPRESSION);
  if (compression === Compression.NONE) return yield cursor.bytes(cursor.remaining);
  const size = fields.get(Field.INFLATED_SIZE);
  if (compression !== Compression.ZSTD || size === undefined) throw new MalformedEvent('its compression is unknown');
  let inflated = 0;
  while (cursor.remaining > 0) {
    for (const block of frameBlocks(cursor, size)) {
      inflated += block.length;
      if (inflated > size) throw new MalformedEvent('its payload is longer than it says');
      yield block;
    }
  }
  if (inflated < size) throw new MalformedEvent('its payload is shorter than it says');
}

//  | magic 4 | descriptor 1 | window 0–1 | dictionary 0–4 | size 0–8 | last 1 bit, type 2, size 21 | block | … | checksum
function* frameBlocks(cursor: ByteCursor, size: number): Generator<Buffer, void> {
  if (cursor.uint(4) !== ZSTD_MAGIC) throw new MalformedEvent('its payload is not zstd');
  const descriptor = cursor.uint(1);
  const single = (descriptor & SINGLE_SEGMENT) !== 0;
  const declaredLog = single ? Infinity : SMALLEST_WINDOW_LOG + Math.ceil(cursor.uint(1) / 8);
  if (descriptor & 0x03) throw new MalformedEvent('its payload needs a dictionary');
  cursor.skip([single ? 1 : 0, 2, 4, 8][descriptor >> 6]!);
  // The server declares a window of megabytes for the smallest transaction, and the decoder would allocate and shift
  // all of it. No match reaches back past the start, so the decoder is given a header with a window that just fits.
  const windowLog = Math.min(declaredLog, Math.max(SMALLEST_WINDOW_LOG, Math.ceil(Math.log2(size))));
  if (windowLog > LARGEST_WINDOW_LOG) throw new WindowTooLarge();
  const header = Buffer.of(0, 0, 0, 0, 0, (windowLog - SMALLEST_WINDOW_LOG) << 3);
  header.writeUInt32LE(ZSTD_MAGIC);
  const output: Buffer[] = [];
  const decoder = new Decompress((block) => output.push(Buffer.from(block.buffer, block.byteOffset, block.length)));
  decoder.push(header);
  for (let last = false; !last && cursor.remaining > 0; ) {
    const start = cursor.at;
    const head = cursor.uint(3);
    last = (head & 1) !== 0;
    cursor.skip(((head >> 1) & 3) === RUN_BLOCK ? 1 : head >> 3);
    try {
      decoder.push(cursor.buffer.subarray(start, cursor.at));
    } catch {
      throw new MalformedEvent('its payload does not decompress');
    }
    if (last && descriptor & HAS_CHECKSUM) cursor.skip(4);
    yield* output.splice(0);
  }
}
