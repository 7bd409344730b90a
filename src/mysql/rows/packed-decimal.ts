import type { Row } from './row.ts';
import { Malformed } from './row-errors.ts';
import { setBig } from './slots.ts';

const GROUP_DIGITS = 9;
const BYTES_FOR_DIGITS = [0, 1, 1, 2, 2, 3, 3, 4, 4, 4];
/** Columns stop at 65; a decimal inside JSON may use all nine groups. */
const MAX_PRECISION = 81;

/**
 * DECIMAL as the server stores it: big-endian groups of nine digits, counted outwards from the point, with a shorter
 * group at each end. The first bit is set for a positive value, and a negative one has every bit inverted.
 */
export class PackedDecimal {
  readonly size: number;
  readonly #scale: number;
  readonly #sizes: number[];
  readonly #limits: number[];

  constructor(precision: number, scale: number) {
    if (precision < 1 || precision > MAX_PRECISION || scale > precision) {
      throw new Malformed('a decimal has an impossible precision');
    }
    const whole = precision - scale;
    const full = new Array<number>(Math.floor(whole / GROUP_DIGITS) + Math.floor(scale / GROUP_DIGITS));
    const groups = [whole % GROUP_DIGITS, ...full.fill(GROUP_DIGITS), scale % GROUP_DIGITS].filter(Boolean);
    this.#scale = scale;
    this.#sizes = groups.map((digits) => BYTES_FOR_DIGITS[digits]!);
    this.#limits = groups.map((digits) => 10 ** digits);
    this.size = this.#sizes.reduce((sum, size) => sum + size);
  }

  fill(row: Row, index: number, bytes: Buffer, start: number): void {
    let value = 0;
    for (let group = 0, pos = start; group < this.#sizes.length; pos += this.#sizes[group++]!) {
      value = value * this.#limits[group]! + this.#group(bytes, start, pos, group);
    }
    if (value > Number.MAX_SAFE_INTEGER) setBig(row, index, this.#unscaled(bytes, start));
    else row.number[index] = bytes[start]! & 0x80 ? value : 0 - value;
  }

  text(bytes: Buffer, start: number): string {
    return decimalText(this.#unscaled(bytes, start), this.#scale);
  }

  #unscaled(bytes: Buffer, start: number): bigint {
    let value = 0n;
    for (let group = 0, pos = start; group < this.#sizes.length; pos += this.#sizes[group++]!) {
      value = value * BigInt(this.#limits[group]!) + BigInt(this.#group(bytes, start, pos, group));
    }
    return bytes[start]! & 0x80 ? value : -value;
  }

  #group(bytes: Buffer, start: number, pos: number, group: number): number {
    const mask = bytes[start]! & 0x80 ? 0 : 0xff;
    let digits = bytes[pos]! ^ mask ^ (group === 0 ? 0x80 : 0);
    for (let i = 1, size = this.#sizes[group]!; i < size; i++) digits = (digits << 8) | (bytes[pos + i]! ^ mask);
    if (digits < 0 || digits >= this.#limits[group]!) throw new Malformed('a decimal has impossible digits');
    return digits;
  }
}

export function decimalText(unscaled: bigint, scale: number): string {
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString().padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}
