import { Slice } from '../plan/connect-schema.ts';
import type { Output } from './output.ts';

const QUOTE = 0x22;
const PADDING = 0x3d;
const FOUR_BYTE_LEAD = 0xf0;
const SHORT_BASE64 = 96;
const BASE64 = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
const BACKSLASH = 0x5c;
const SHORT_ESCAPES: Readonly<Record<number, string>> = {
  8: 'b',
  9: 't',
  10: 'n',
  12: 'f',
  13: 'r',
  34: '"',
  92: '\\',
};
const UNICODE_ESCAPE = 1;
/**
 * For each byte: 0 if it stands for itself, the letter of its short escape, or `UNICODE_ESCAPE`. Connect's JSON library
 * also escapes characters beyond the BMP, as surrogate pairs, and key bytes must equal its.
 */
const ESCAPES = Uint8Array.from(
  { length: 256 },
  (_, byte) => SHORT_ESCAPES[byte]?.charCodeAt(0) ?? (byte < 0x20 || byte >= FOUR_BYTE_LEAD ? UNICODE_ESCAPE : 0),
);

function unitEscape(unit: number): string {
  return `\\u${unit.toString(16).toUpperCase().padStart(4, '0')}`;
}

/** Returns how many bytes of the source it took. */
function writeUnicodeEscape(out: Output, source: Buffer, at: number): number {
  const lead = source[at]!;
  if (lead < FOUR_BYTE_LEAD) {
    out.ascii(unitEscape(lead));
    return 1;
  }
  const point =
    ((lead & 7) << 18) | ((source[at + 1]! & 63) << 12) | ((source[at + 2]! & 63) << 6) | (source[at + 3]! & 63);
  out.ascii(unitEscape(0xd800 + ((point - 0x10000) >> 10)) + unitEscape(0xdc00 + (point & 0x3ff)));
  return 4;
}

/** Copies bytes up to the first that needs an escape, and gives its position. The caller has reserved the room. */
function copyPlain(out: Output, source: Buffer, start: number, end: number): number {
  const { view } = out;
  const shift = out.at - start;
  let from = start;
  for (; from + 4 <= end; from += 4) {
    const a = source[from]!;
    const b = source[from + 1]!;
    const c = source[from + 2]!;
    const d = source[from + 3]!;
    if ((ESCAPES[a]! | ESCAPES[b]! | ESCAPES[c]! | ESCAPES[d]!) !== 0) break;
    view.setInt32(from + shift, a | (b << 8) | (c << 16) | (d << 24), true);
  }
  for (; from < end && ESCAPES[source[from]!] === 0; from++) view.setUint8(from + shift, source[from]!);
  out.at = from + shift;
  return from;
}

function writeSlice(out: Output, { bytes: source, start, end }: Slice): void {
  out.reserve(end - start + 2);
  out.bytes[out.at++] = QUOTE;
  for (let from = copyPlain(out, source, start, end); from < end; from = copyPlain(out, source, from, end)) {
    const letter = ESCAPES[source[from]!]!;
    if (letter === UNICODE_ESCAPE) {
      from += writeUnicodeEscape(out, source, from);
    } else {
      // The room for its own byte and the closing quote holds these two.
      out.view.setUint16(out.at, BACKSLASH | (letter << 8), true);
      out.at += 2;
      from++;
    }
    out.reserve(end - from + 1);
  }
  out.bytes[out.at++] = QUOTE;
}

export function writeJsonString(out: Output, text: string | Slice): void {
  if (typeof text !== 'string') {
    writeSlice(out, text);
    return;
  }
  out.reserve(text.length + 2);
  const { at, bytes } = out;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > 0x7f || ESCAPES[unit] !== 0) {
      writeSlice(out, new Slice(Buffer.from(text)));
      return;
    }
    bytes[at + 1 + index] = unit;
  }
  bytes[at] = QUOTE;
  bytes[at + 1 + text.length] = QUOTE;
  out.at = at + text.length + 2;
}

export function writeJsonBase64(out: Output, { bytes: source, start, end }: Slice): void {
  out.reserve(Math.ceil((end - start) / 3) * 4 + 2);
  const { bytes } = out;
  let { at } = out;
  bytes[at++] = QUOTE;
  if (end - start > SHORT_BASE64) {
    at += bytes.write(source.toString('base64', start, end), at, 'latin1');
  } else {
    for (let from = start; from < end; from += 3) {
      const left = end - from;
      const bits = (source[from]! << 16) | (left > 1 ? source[from + 1]! << 8 : 0) | (left > 2 ? source[from + 2]! : 0);
      bytes[at++] = BASE64[bits >> 18]!;
      bytes[at++] = BASE64[(bits >> 12) & 63]!;
      bytes[at++] = left > 1 ? BASE64[(bits >> 6) & 63]! : PADDING;
      bytes[at++] = left > 2 ? BASE64[bits & 63]! : PADDING;
    }
  }
  bytes[at] = QUOTE;
  out.at = at + 1;
}
