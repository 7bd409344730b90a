import { bigEndianAt, type Conversion, littleEndianAt } from './slots.ts';

/** The server lets lone surrogates into UTF-8 columns. They, and only they, get here. */
export const UTF8: Conversion = {
  keepsAscii: true,
  keepsUtf8: true,
  write(bytes, start, end, out) {
    const mended = Buffer.from(bytes.toString('utf8', start, end));
    out.copy(mended, 0, mended.length);
  },
};

function codeUnits(size: number, unitAt: typeof bigEndianAt, pairs: boolean): Conversion {
  return {
    keepsAscii: false,
    keepsUtf8: false,
    write(bytes, start, end, out) {
      for (let pos = start; pos + size <= end; pos += size) {
        const unit = unitAt(bytes, pos, size);
        const next = pairs && (unit & 0xfc00) === 0xd800 && pos + 2 * size <= end ? unitAt(bytes, pos + size, size) : 0;
        if ((next & 0xfc00) === 0xdc00) {
          out.codePoint(0x10000 + ((unit & 0x3ff) << 10) + (next & 0x3ff));
          pos += size;
        } else out.codePoint(unit);
      }
    },
  };
}

export const UNICODE_CONVERSIONS: ReadonlyMap<string, Conversion> = new Map([
  ['utf8mb3', UTF8],
  ['utf8mb4', UTF8],
  ['ucs2', codeUnits(2, bigEndianAt, false)],
  ['utf16', codeUnits(2, bigEndianAt, true)],
  ['utf16le', codeUnits(2, littleEndianAt, true)],
  ['utf32', codeUnits(4, bigEndianAt, false)],
]);
