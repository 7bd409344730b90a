import { deflateRawSync, inflateRawSync } from 'node:zlib';

/** Well below any broker's limit on a record. Names compress well, so it holds tens of thousands of tables. */
const MOST_CHARACTERS = 256 * 1024;
const MOST_UNPACKED_BYTES = 64 * 1024 * 1024;

export type TextRow = readonly string[];

/** A list with a row for each table, as deflated JSON in base64. One that is too long even so loses its end. */
export function packList(rows: readonly TextRow[]): string {
  for (let kept = rows.length; ; kept >>= 1) {
    const packed = deflateRawSync(JSON.stringify(rows.slice(0, kept))).toString('base64');
    if (packed.length <= MOST_CHARACTERS) return packed;
  }
}

/** Gives the rows of that width. Text that cannot be read has none. */
export function unpackList(packed: unknown, width: number): TextRow[] {
  try {
    const bytes = inflateRawSync(Buffer.from(String(packed), 'base64'), { maxOutputLength: MOST_UNPACKED_BYTES });
    return (JSON.parse(bytes.toString()) as unknown[]).filter(
      (row): row is TextRow => Array.isArray(row) && row.length === width && row.every((it) => typeof it === 'string'),
    );
  } catch {
    return [];
  }
}
