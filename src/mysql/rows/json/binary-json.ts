import type { ByteWriter } from '../byte-writer.ts';
import { Malformed } from '../row-errors.ts';
import { littleEndianAt } from '../slots.ts';
import { doubleText, opaqueText, writeString } from './json-scalars.ts';
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT } from './json-text.ts';

const SMALL_OBJECT = 0;
const LARGE_OBJECT = 1;
const SMALL_ARRAY = 2;
const LARGE_ARRAY = 3;
const LITERAL = 4;
const INT16 = 5;
const UINT16 = 6;
const INT32 = 7;
const UINT32 = 8;
const INT64 = 9;
const UINT64 = 10;
const DOUBLE = 11;
const STRING = 12;
const OPAQUE = 15;

const LITERALS = ['null', 'true', 'false'];
/** By type, from LITERAL to DOUBLE. */
const SCALAR_BYTES = [1, 2, 2, 4, 4, 8, 8, 8];
/** The server stops at 100. */
const MAX_DEPTH = 200;
/** An escaped control character grows most, sixfold. Offsets that share a value could otherwise grow without bound. */
const MAX_GROWTH = 8;
const SLACK_BYTES = 128;

/**
 * Writes MySQL's binary JSON as compact text. A document is a type byte and a value. A container is
 *
 *     count | size | key entries (offset, 2-byte length) | value entries (type, offset or small value) | keys | values
 *
 * in which counts, sizes and offsets have two bytes, or four in a large one, and offsets count from its start.
 */
export function writeBinaryJson(bytes: Buffer, start: number, end: number, marksWhole: boolean, out: ByteWriter): void {
  // A lax INSERT leaves a NOT NULL column empty, and the server reads that as the JSON null.
  if (start === end) out.ascii('null');
  else new Printer(bytes, end - start, marksWhole, out).value(bytes[start]!, start + 1, end, 0);
}

class Printer {
  readonly #bytes: Buffer;
  readonly #marksWhole: boolean;
  readonly #out: ByteWriter;
  readonly #limit: number;

  constructor(bytes: Buffer, size: number, marksWhole: boolean, out: ByteWriter) {
    this.#bytes = bytes;
    this.#marksWhole = marksWhole;
    this.#out = out;
    this.#limit = out.length + size * MAX_GROWTH + SLACK_BYTES;
  }

  value(type: number, pos: number, end: number, depth: number): void {
    if (this.#out.length > this.#limit) throw new Malformed('the values of a JSON document overlap');
    if (type <= LARGE_ARRAY) this.#container(type, pos, end, depth);
    else if (type <= DOUBLE) {
      within(pos + SCALAR_BYTES[type - LITERAL]!, end);
      this.#out.ascii(this.#scalar(type, pos));
    } else if (type === STRING) this.#sized(undefined, pos, end);
    else if (type === OPAQUE) this.#sized(this.#bytes[pos], pos + 1, end);
    else throw new Malformed('a JSON value has an unknown type');
  }

  #container(type: number, start: number, outerEnd: number, depth: number): void {
    if (depth >= MAX_DEPTH) throw new Malformed('a JSON document is nested too deeply');
    const bytes = this.#bytes;
    const out = this.#out;
    const isObject = type === SMALL_OBJECT || type === LARGE_OBJECT;
    const word = type === SMALL_OBJECT || type === SMALL_ARRAY ? 2 : 4;
    const count = littleEndianAt(bytes, start, word);
    const end = within(start + littleEndianAt(bytes, start + word, word), outerEnd);
    const keys = start + 2 * word;
    const values = keys + (isObject ? count * (word + 2) : 0);
    within(values + count * (word + 1), end);

    out.byte(isObject ? OPEN_OBJECT : OPEN_ARRAY);
    for (let i = 0; i < count; i++) {
      if (i > 0) out.byte(COMMA);
      if (isObject) {
        const entry = keys + i * (word + 2);
        const key = start + littleEndianAt(bytes, entry, word);
        writeString(bytes, key, within(key + littleEndianAt(bytes, entry + word, 2), end), out);
        out.byte(COLON);
      }
      const entry = values + i * (word + 1);
      const valueType = bytes[entry]!;
      const inline = valueType >= LITERAL && valueType <= (word === 2 ? UINT16 : UINT32);
      this.value(valueType, inline ? entry + 1 : start + littleEndianAt(bytes, entry + 1, word), end, depth + 1);
    }
    out.byte(isObject ? CLOSE_OBJECT : CLOSE_ARRAY);
  }

  #scalar(type: number, pos: number): string {
    const bytes = this.#bytes;
    switch (type) {
      case INT16:
        return String(bytes.readInt16LE(pos));
      case UINT16:
        return String(bytes.readUInt16LE(pos));
      case INT32:
        return String(bytes.readInt32LE(pos));
      case UINT32:
        return String(bytes.readUInt32LE(pos));
      case INT64:
        return String(bytes.readBigInt64LE(pos));
      case UINT64:
        return String(bytes.readBigUInt64LE(pos));
      case DOUBLE:
        return doubleText(bytes.readDoubleLE(pos), this.#marksWhole);
    }
    const literal = LITERALS[bytes[pos]!];
    if (literal === undefined) throw new Malformed('a JSON literal is unknown');
    return literal;
  }

  /** The length comes first, seven bits a byte from the lowest. */
  #sized(opaqueType: number | undefined, start: number, end: number): void {
    let pos = start;
    let length = 0;
    for (let weight = 1; ; weight *= 128) {
      within(pos + 1, Math.min(end, start + 5));
      const byte = this.#bytes[pos++]!;
      length += (byte & 0x7f) * weight;
      if (byte < 0x80) break;
    }
    within(pos + length, end);
    if (opaqueType === undefined) writeString(this.#bytes, pos, pos + length, this.#out);
    else this.#out.ascii(opaqueText(opaqueType, this.#bytes.subarray(pos, pos + length)));
  }
}

function within(pos: number, end: number): number {
  if (pos > end) throw new Malformed('a JSON value reaches past its container');
  return pos;
}
