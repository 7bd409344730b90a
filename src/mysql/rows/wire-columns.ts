import type { TableMap } from '../binlog/transaction.ts';
import { ByteReader, hasBit } from './byte-reader.ts';
import { Malformed } from './row-errors.ts';

/** In result sets and inside JSON, the `old` temporal numbers stand for the current types too. */
export const WireType = {
  tinyint: 1,
  smallint: 2,
  int: 3,
  float: 4,
  double: 5,
  oldTimestamp: 7,
  bigint: 8,
  mediumint: 9,
  date: 10,
  oldTime: 11,
  oldDatetime: 12,
  year: 13,
  varchar: 15,
  bit: 16,
  timestamp: 17,
  datetime: 18,
  time: 19,
  compressedBlob: 140,
  compressedVarchar: 141,
  vector: 242,
  json: 245,
  decimal: 246,
  enum: 247,
  set: 248,
  tinyBlob: 249,
  mediumBlob: 250,
  longBlob: 251,
  blob: 252,
  varString: 253,
  char: 254,
  geometry: 255,
} as const;

/** A column as a TABLE_MAP describes it. */
export interface WireColumn {
  readonly type: number;
  /** Bytes for CHAR, VARCHAR, ENUM and SET; bytes of the length for the BLOB kinds; else bits or digits. */
  readonly length: number;
  readonly scale: number;
  readonly nullable: boolean;
}

export function wireColumns(map: TableMap): WireColumn[] {
  const metadata = new ByteReader(map.columnMetadata);
  return Array.from(map.columnTypes, (type, index) => ({
    type,
    length: 0,
    scale: 0,
    nullable: hasBit(map.nullableColumns, index),
    ...readMetadata(type, metadata),
  }));
}

function readMetadata(type: number, metadata: ByteReader): Partial<WireColumn> {
  switch (type) {
    case WireType.float:
    case WireType.double:
      metadata.byte();
      return {};
    case WireType.timestamp:
    case WireType.datetime:
    case WireType.time:
      return { length: bounded(metadata.byte(), 0, 6) };
    case WireType.blob:
    case WireType.compressedBlob:
    case WireType.json:
    case WireType.geometry:
    case WireType.vector:
      return { length: bounded(metadata.byte(), 1, 4) };
    case WireType.varchar:
    case WireType.compressedVarchar:
      return { length: metadata.byte() + metadata.byte() * 256 };
    case WireType.bit:
      return { length: bounded(metadata.byte() + metadata.byte() * 8, 1, 64) };
    case WireType.decimal:
      return { length: metadata.byte(), scale: metadata.byte() };
    case WireType.char: {
      // The real type (CHAR, ENUM or SET) lends two of its bits, inverted, to lengths past 255.
      const real = metadata.byte();
      const length = metadata.byte() + ((~real & 0x30) << 4);
      return { type: real | 0x30, length: (real | 0x30) === WireType.char ? length : bounded(length, 1, 8) };
    }
    default:
      return {};
  }
}

function bounded(value: number, least: number, most: number): number {
  if (value < least || value > most) throw new Malformed('its TABLE_MAP gives a column an impossible size');
  return value;
}
