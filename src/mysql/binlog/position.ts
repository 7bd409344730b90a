import type { BinlogPosition } from './transaction.ts';

/** Each file starts with four magic bytes. */
export const FIRST_EVENT_POS = 4;

/** By number, because `mysql-bin.1000000` follows `mysql-bin.999999`. */
export function compareFiles(a: string, b: string): number {
  return a === b ? 0 : fileNumber(a) - fileNumber(b);
}

/** One total order on the positions of one server. */
export function comparePositions(a: BinlogPosition, b: BinlogPosition): number {
  return compareFiles(a.file, b.file) || a.pos - b.pos;
}

export function formatPosition(position: BinlogPosition): string {
  return `${position.file}:${position.pos}`;
}

function fileNumber(file: string): number {
  return Number(file.slice(file.lastIndexOf('.') + 1));
}
