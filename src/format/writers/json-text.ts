import { Slice } from '../plan/connect-schema.ts';
import type { Output } from './output.ts';

const QUOTE = 0x22;
const PADDING = 0x3d;
const FOUR_BYTE_LEAD = 0xf0;
const SHORT_BASE64 = 96;
const BASE64 = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
const SHORT_ESCAPES: Readonly<Record<number, string>> = {
  8: '\\b',
  9: '\\t',
  10: '\\n',
  12: '\\f',
  13: '\\r',
  34: '\\"',
  92: '\\\\',
};
/** Connect's JSON library also escapes characters beyond the BMP, as surrogate pairs, and key bytes must equal its. */
const NEEDS_ESCAPE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte < 0x20 || byte in SHORT_ESCAPES || byte >= FOUR_BYTE_LEAD),
);

function unitEscape(unit: number): string {
  return `\\u${unit.toString(16).toUpperCase().padStart(4, '0')}`;
}

/** Returns how many bytes of the source it took. */
function writeEscape(out: Output, source: Buffer, at: number): number {
  const lead = source[at]!;
  if (lead < FOUR_BYTE_LEAD) {
    out.ascii(SHORT_ESCAPES[lead] ?? unitEscape(lead));
    return 1;
  }
  const point =
    ((lead & 7) << 18) | ((source[at + 1]! & 63) << 12) | ((source[at + 2]! & 63) << 6) | (source[at + 3]! & 63);
  out.ascii(unitEscape(0xd800 + ((point - 0x10000) >> 10)) + unitEscape(0xdc00 + (point & 0x3ff)));
  return 4;
}

function writeSlice(out: Output, { bytes: source, start, end }: Slice): void {
  out.reserve(end - start + 2);
  let { at, bytes } = out;
  bytes[at++] = QUOTE;
  for (let from = start; from < end; ) {
    const byte = source[from]!;
    if (NEEDS_ESCAPE[byte] === 0) {
      bytes[at++] = byte;
      from++;
    } else {
      out.at = at;
      from += writeEscape(out, source, from);
      out.reserve(end - from + 1);
      ({ at, bytes } = out);
    }
  }
  bytes[at] = QUOTE;
  out.at = at + 1;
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
    if (unit > 0x7f || NEEDS_ESCAPE[unit] !== 0) {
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
