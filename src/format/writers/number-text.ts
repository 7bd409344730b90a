import type { Output } from './output.ts';
import { shortestTail, TAIL_DIGITS, UNSURE } from './shortest-tail.ts';

const ZERO = 0x30;
const MINUS = 0x2d;
const POINT = 0x2e;
const BILLION = 1e9;
const NINE_DIGITS = 1e8;
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, exponent) => Number(`1e${exponent}`));
/** The digits of 00 to 99, as little-endian 16-bit words. */
const DIGIT_PAIRS = Uint16Array.from({ length: 100 }, (_, n) => ZERO + Math.floor(n / 10) + ((ZERO + (n % 10)) << 8));
/** Java writes floating-point numbers in this range without an exponent. */
const PLAIN_FROM = 1e-3;
const PLAIN_BELOW = 1e7;
/** With seven digits before the point these make fifteen, and no two such decimals are the same double. */
const QUICK_FRACTION_DIGITS = 8;

/** Exactly `width` digits of a whole number below 2^31. */
export function writeDigits(out: Output, value: number, width: number): void {
  out.reserve(width);
  const { at, view } = out;
  let rest = value | 0;
  let left = width;
  for (; left >= 2; left -= 2) {
    const quotient = (rest / 100) | 0;
    view.setUint16(at + left - 2, DIGIT_PAIRS[rest - quotient * 100]!, true);
    rest = quotient;
  }
  if (left === 1) view.setUint8(at, ZERO + rest);
  out.at = at + width;
}

function digitCount(value: number): number {
  if (value < 1e4) return value < 100 ? (value < 10 ? 1 : 2) : value < 1e3 ? 3 : 4;
  if (value < 1e7) return value < 1e5 ? 5 : value < 1e6 ? 6 : 7;
  return value < 1e8 ? 8 : 9;
}

/** Rounds down. Near 2^53 the division alone can round up to the next whole number. */
function quotientOf(value: number, divisor: number): number {
  const quotient = Math.floor(value / divisor);
  return quotient * divisor > value ? quotient - 1 : quotient;
}

export function writeInteger(out: Output, value: number | bigint): void {
  if (typeof value !== 'number') {
    out.ascii(value.toString());
    return;
  }
  if (value < 0) out.byte(MINUS);
  const size = Math.abs(value);
  if (size < BILLION) {
    writeDigits(out, size, digitCount(size));
    return;
  }
  const billions = quotientOf(size, BILLION);
  writeDigits(out, billions, digitCount(billions));
  writeDigits(out, size - billions * BILLION, 9);
}

/** Plain digits, with exactly `scale` of them after the point. */
export function writeDecimal(out: Output, unscaled: number | bigint, scale: number): void {
  if (scale === 0) {
    writeInteger(out, unscaled);
    return;
  }
  if (unscaled < 0) out.byte(MINUS);
  if (typeof unscaled === 'number' && scale <= 9) {
    const size = Math.abs(unscaled);
    const unit = POWERS_OF_TEN[scale]!;
    const whole = quotientOf(size, unit);
    writeInteger(out, whole);
    out.byte(POINT);
    writeDigits(out, size - whole * unit, scale);
    return;
  }
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0');
  out.ascii(`${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

/** As Java's BigDecimal.toString, which gives values below 10^-6 an exponent. */
export function writeJavaDecimal(out: Output, unscaled: number | bigint, scale: number): void {
  if (scale > 6) {
    const digits = String(unscaled < 0 ? -unscaled : unscaled);
    const exponent = digits.length - 1 - scale;
    if (exponent < -6) {
      out.ascii(`${unscaled < 0 ? '-' : ''}${digits[0]}${digits.length > 1 ? '.' : ''}${digits.slice(1)}E${exponent}`);
      return;
    }
  }
  writeDecimal(out, unscaled, scale);
}

/** `exponential` is the result of `toExponential`, with at least one digit after the point. */
function writeWithExponent(out: Output, exponential: string): void {
  out.ascii(exponential.replace(/e\+?/, 'E'));
}

function writeZero(out: Output, zero: number): void {
  out.ascii(Object.is(zero, -0) ? '-0.0' : '0.0');
}

/** `String` is right for every value, but takes as long as a seventh of a whole row. */
function writePlainDouble(out: Output, size: number): void {
  const unit = POWERS_OF_TEN[QUICK_FRACTION_DIGITS]!;
  const scaled = Math.round(size * unit);
  if (scaled / unit === size) {
    writeDecimal(out, scaled, QUICK_FRACTION_DIGITS);
  } else {
    let scale = 2;
    while (size * POWERS_OF_TEN[scale]! < NINE_DIGITS) scale++;
    const tail = shortestTail(size, POWERS_OF_TEN[scale]!);
    if (tail === UNSURE) {
      out.ascii(String(size));
      return;
    }
    writeDecimal(out, Math.floor(size * POWERS_OF_TEN[scale]!), scale);
    writeDigits(out, tail, TAIL_DIGITS);
  }
  const { bytes } = out;
  while (bytes[out.at - 1] === ZERO && bytes[out.at - 2] !== POINT) out.at--;
}

/** As Double.toString from Java 19 on: the shortest digits that name the value. */
export function writeDouble(out: Output, value: number): void {
  const size = Math.abs(value);
  if (size >= PLAIN_FROM && size < PLAIN_BELOW) {
    if (value < 0) out.byte(MINUS);
    writePlainDouble(out, size);
  } else if (size === 0) {
    writeZero(out, value);
  } else {
    const shortest = value.toExponential();
    writeWithExponent(out, shortest.includes('.') ? shortest : value.toExponential(1));
  }
}

/** As Float.toString from Java 19 on. */
export function writeFloat(out: Output, value: number): void {
  const float = Math.fround(value);
  const size = Math.abs(float);
  if (size >= PLAIN_FROM && size < PLAIN_BELOW) {
    // Nine significant digits name any float, so this ends by a scale of 11, where the product is still exact.
    for (let scale = 1; ; scale++) {
      const unit = POWERS_OF_TEN[scale]!;
      let scaled = Math.round(size * unit);
      if (scaled - size * unit === 0.5 && scaled % 2 === 1) scaled--;
      if (Math.fround(scaled / unit) === size) {
        writeDecimal(out, float < 0 ? -scaled : scaled, scale);
        return;
      }
    }
  }
  if (size === 0) {
    writeZero(out, float);
    return;
  }
  let digits = 1;
  while (digits < 8 && Math.fround(Number(float.toExponential(digits))) !== float) digits++;
  writeWithExponent(out, float.toExponential(digits));
}
