/** Seventeen significant digits name any double: a head of nine, and this many more. */
export const TAIL_DIGITS = 8;
export const UNSURE = -1;

const TAIL_UNIT = 10 ** TAIL_DIGITS;
/** The tail is computed to within 1e-7 of its last digit. A choice that hangs on less than this is not made. */
const MARGIN = 1e-5;
const SPLITTER = 2 ** 27 + 1;
const EXPONENT_BITS = 0x7ff00000;
const bits = new DataView(new ArrayBuffer(8));

/** The upper 26 bits of the significand. */
function upperHalf(value: number): number {
  const spread = value * SPLITTER;
  return spread - (spread - value);
}

/** Exactly what rounding takes from `a * b` (Dekker's product). */
function productError(a: number, b: number): number {
  const aHigh = upperHalf(a);
  const bHigh = upperHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** Half the way to the next double: decimals nearer than this are read back as `value`. */
function halfGap(value: number): number {
  bits.setFloat64(0, value);
  bits.setInt32(0, bits.getInt32(0) & EXPONENT_BITS);
  bits.setInt32(4, 0);
  return (bits.getFloat64(0) * Number.EPSILON) / 2;
}

/**
 * `value * unit` has nine digits before its point. Gives the eight that follow them in the shortest decimal that names
 * `value`, padded with zeros. At most one decimal of fifteen digits names it, and otherwise the nearest longer one wins.
 */
export function shortestTail(value: number, unit: number): number {
  const head = value * unit;
  const exact = (head - Math.floor(head) + productError(value, unit)) * TAIL_UNIT;
  const reach = halfGap(value) * unit * TAIL_UNIT;
  for (let step = 100; step >= 1; step /= 10) {
    const tail = Math.round(exact / step) * step;
    const distance = Math.abs(tail - exact);
    if (distance > reach + MARGIN) continue;
    const clear = distance < Math.min(reach, step / 2) - MARGIN;
    return clear && tail > 0 && tail < TAIL_UNIT ? tail : UNSURE;
  }
  return UNSURE;
}
