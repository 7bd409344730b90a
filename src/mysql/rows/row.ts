import { ByteWriter } from './byte-writer.ts';

/**
 * One decoded row, as parallel arrays indexed like the table's columns. Decoders refill the same object, so nothing
 * is allocated for a row. A stored value fills its slots in the same way from the binlog and from a SELECT.
 *
 * | column type                   | slots                                                                            |
 * |-------------------------------|----------------------------------------------------------------------------------|
 * | integers, YEAR                | `number`; outside the safe integers it is NaN and `big` holds the value          |
 * | DECIMAL                       | the unscaled value, as an integer                                                |
 * | BIT, SET                      | the bits, as an unsigned integer                                                 |
 * | ENUM                          | `number`: the ordinal from 1, or 0 for the invalid value                         |
 * | FLOAT, DOUBLE                 | `number`                                                                         |
 * | DATE, DATETIME                | `number`: yyyymmdd, in which any part may be 0; `micros`: since midnight         |
 * | TIMESTAMP                     | `number`: seconds since the epoch; `micros`: the fraction; both 0 for zero dates |
 * | TIME                          | `number`: signed microseconds                                                    |
 * | text                          | a slice of valid UTF-8; CHAR has no trailing spaces                              |
 * | JSON                          | a slice of compact JSON text                                                     |
 * | UUID, INET4, INET6            | a slice of the server's text form                                                |
 * | binary types                  | a slice; BINARY is padded to its width                                           |
 * | spatial types                 | a slice: the little-endian SRID, then the WKB                                    |
 * | VECTOR                        | a slice of little-endian float32s                                                |
 *
 * A slice is `bytes[i]` from `start[i]` to `end[i]`, and is valid until the row is refilled.
 */
export class Row {
  readonly isNull: Uint8Array;
  readonly number: Float64Array;
  readonly micros: Float64Array;
  readonly big: bigint[];
  readonly bytes: Buffer[];
  readonly start: Int32Array;
  readonly end: Int32Array;
  /** The server's own bytes, where the slice was converted from them. Keys need them: conversion can lose a character. */
  readonly stored: (Buffer | undefined)[];
  /** Holds the slices that had to be converted or padded. */
  readonly scratch = new ByteWriter();

  constructor(columnCount: number) {
    this.isNull = new Uint8Array(columnCount);
    this.number = new Float64Array(columnCount);
    this.micros = new Float64Array(columnCount);
    this.big = new Array<bigint>(columnCount).fill(0n);
    this.bytes = new Array<Buffer>(columnCount).fill(Buffer.alloc(0));
    this.start = new Int32Array(columnCount);
    this.end = new Int32Array(columnCount);
    this.stored = new Array<Buffer | undefined>(columnCount).fill(undefined);
  }
}
