import type { Connection } from '../connection.ts';
import { quoteName } from '../sql-text.ts';
import { bigEndianAt, type Conversion } from './slots.ts';

/** The least and greatest value of each byte of a sequence. */
type Shape = readonly (readonly [number, number])[];

interface Encoding {
  readonly shapes: readonly Shape[];
  sequenceLength(lead: number, second: number): number;
}

const QUESTION_MARK = 0x3f;
const ONE_BYTE: Shape = [[0, 0xff]];
const TWO_BYTES: Shape = [
  [0x81, 0xfe],
  [0x40, 0xfe],
];
const EUC_THREE_BYTES: Shape = [
  [0x8f, 0x8f],
  [0xa1, 0xfe],
  [0xa1, 0xfe],
];
const GB18030_BASIC_PLANE: Shape = [
  [0x81, 0x84],
  [0x30, 0x39],
  [0x81, 0xfe],
  [0x30, 0x39],
];
/** From here on, GB 18030's four-byte sequences count through the other planes. */
const GB18030_SUPPLEMENTARY = 0x90;

const SINGLE: Encoding = { shapes: [ONE_BYTE], sequenceLength: () => 1 };
const DOUBLE: Encoding = { shapes: [ONE_BYTE, TWO_BYTES], sequenceLength: (lead) => (lead > 0x80 ? 2 : 1) };
const SHIFT_JIS: Encoding = {
  shapes: [ONE_BYTE, TWO_BYTES],
  sequenceLength: (lead) => ((lead > 0x80 && lead < 0xa0) || lead >= 0xe0 ? 2 : 1),
};
const EUC_JP: Encoding = {
  shapes: [ONE_BYTE, TWO_BYTES, EUC_THREE_BYTES],
  sequenceLength: (lead) => (lead === 0x8f ? 3 : lead > 0x80 ? 2 : 1),
};
const GB18030: Encoding = {
  shapes: [ONE_BYTE, TWO_BYTES, GB18030_BASIC_PLANE],
  sequenceLength: (lead, second) => (lead <= 0x80 ? 1 : second < 0x40 ? 4 : 2),
};

const MULTI_BYTE = new Map([
  ['big5', DOUBLE],
  ['euckr', DOUBLE],
  ['gb2312', DOUBLE],
  ['gbk', DOUBLE],
  ['sjis', SHIFT_JIS],
  ['cp932', SHIFT_JIS],
  ['ujis', EUC_JP],
  ['eucjpms', EUC_JP],
  ['gb18030', GB18030],
]);

/**
 * Has the server convert every sequence of a character set, and keeps the answers. Its tables differ from the
 * standard ones, and between versions. Gives `undefined` for a multi-byte set of unknown structure.
 */
export async function readConversion(
  connection: Connection,
  charset: string,
  maxBytes: number,
): Promise<Conversion | undefined> {
  const encoding = maxBytes === 1 ? SINGLE : MULTI_BYTE.get(charset);
  if (encoding === undefined) return undefined;
  const short = new Uint32Array(maxBytes === 1 ? 0x100 : 0x10000).fill(QUESTION_MARK);
  const long = new Map<number, number>();
  for (const shape of encoding.shapes) {
    for (const { code, point } of await connection.query<{ code: string; point: string }>(tableQuery(charset, shape))) {
      if (shape.length <= 2) short[Number.parseInt(code, 16)] = Number.parseInt(point, 16);
      else long.set(Number.parseInt(code, 16), Number.parseInt(point, 16));
    }
  }
  return {
    keepsAscii: short.subarray(0, 0x80).every((point, code) => point === code),
    keepsUtf8: false,
    write(bytes, start, end, out) {
      for (let pos = start; pos < end; ) {
        const lead = bytes[pos]!;
        const length = Math.min(encoding.sequenceLength(lead, bytes[pos + 1] ?? 0), end - pos);
        const code = bigEndianAt(bytes, pos, length);
        if (length <= 2) out.codePoint(short[code]!);
        else if (length === 4 && lead >= GB18030_SUPPLEMENTARY) out.codePoint(supplementaryPoint(bytes, pos));
        else out.codePoint(long.get(code) ?? QUESTION_MARK);
        pos += length;
      }
    },
  };
}

function supplementaryPoint(bytes: Buffer, pos: number): number {
  const tens = (bytes[pos]! - GB18030_SUPPLEMENTARY) * 10 + bytes[pos + 1]! - 0x30;
  const point = 0x10000 + (tens * 126 + bytes[pos + 2]! - 0x81) * 10 + bytes[pos + 3]! - 0x30;
  return point >= 0x10000 && point <= 0x10ffff ? point : QUESTION_MARK;
}

/** Gives the sequences that are one whole character. Servers differ in what they make of the others. */
function tableQuery(charset: string, shape: Shape): string {
  const tables = shape.map(([least, most], part) => {
    const values = Array.from({ length: most - least + 1 }, (_, i) => `SELECT ${least + i} AS n`);
    return `(${values.join(' UNION ALL ')}) AS b${part}`;
  });
  const sequence = `CHAR(${shape.map((_, part) => `b${part}.n`).join(', ')})`;
  const text = `CONVERT(${sequence} USING ${quoteName(charset)})`;
  const point = `HEX(CONVERT(${text} USING utf32))`;
  return (
    `SELECT HEX(${sequence}) AS code, ${point} AS point FROM ${tables.join(', ')} ` +
    `WHERE HEX(${text}) = HEX(${sequence}) AND LENGTH(${point}) = 8`
  );
}
