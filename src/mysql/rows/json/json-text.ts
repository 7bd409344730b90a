import type { ByteWriter } from '../byte-writer.ts';
import type { Row } from '../row.ts';
import { setWritten, wellFormed } from '../slots.ts';
import { UTF8 } from '../unicode-conversions.ts';

export const QUOTE = 0x22;
export const BACKSLASH = 0x5c;
export const SPACE = 0x20;
export const COMMA = 0x2c;
export const COLON = 0x3a;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
const NEWLINE = 0x0a;
const LETTER_U = 0x75;
const LETTER_A = 0x61;
const TO_UPPER_CASE = 0x20;

/** Rewrites the server's text of a document into what `writeBinaryJson` makes of the same document. */
export function compactJson(bytes: Buffer, start: number, end: number, out: ByteWriter): void {
  let target = out.reserve(end - start);
  let to = out.length;
  let inString = false;
  for (let pos = start; pos < end; ) {
    const byte = bytes[pos++]!;
    if (byte === SPACE && !inString) continue;
    if (byte < SPACE) {
      // JSON forbids this. MySQL 5.7 does not escape the newlines in an opaque value, nor in early versions U+001F.
      const escaped = byte === NEWLINE ? '\\n' : `\\u${byte.toString(16).toUpperCase().padStart(4, '0')}`;
      out.length = to;
      target = out.reserve(escaped.length + end - pos);
      to += target.write(escaped, to);
      continue;
    }
    target[to++] = byte;
    if (byte === QUOTE) inString = !inString;
    else if (byte === BACKSLASH && pos < end) {
      const escaped = bytes[pos++]!;
      target[to++] = escaped;
      if (escaped !== LETTER_U) continue;
      for (const stop = Math.min(pos + 4, end); pos < stop; pos++) {
        target[to++] = bytes[pos]! >= LETTER_A ? bytes[pos]! - TO_UPPER_CASE : bytes[pos]!;
      }
    }
  }
  out.length = to;
}

/** The column's value is the JSON that was written to the row's scratch buffer since `start`. */
export function setJson(row: Row, index: number, start: number): void {
  const { bytes, length } = row.scratch;
  if (wellFormed(bytes, start, length)) setWritten(row, index, start);
  else {
    UTF8.write(bytes, start, length, row.scratch);
    setWritten(row, index, length);
  }
}
