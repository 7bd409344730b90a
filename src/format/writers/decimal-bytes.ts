import { Slice } from '../plan/connect-schema.ts';

/** DECIMAL(65) needs 28 bytes. */
const WIDTH = 32;
const scratch = new Slice(Buffer.alloc(WIDTH));

/** An unscaled value as Connect stores it: big-endian two's complement, in the fewest bytes. */
export function decimalBytes(unscaled: number | bigint): Slice {
  const { bytes } = scratch;
  let at = WIDTH;
  if (typeof unscaled === 'number') {
    let rest = unscaled;
    while (rest > 127 || rest < -128) {
      const higher = Math.floor(rest / 256);
      bytes[--at] = rest - higher * 256;
      rest = higher;
    }
    bytes[--at] = rest;
  } else {
    let rest = unscaled;
    for (; rest > 127n || rest < -128n; rest >>= 8n) bytes[--at] = Number(rest & 0xffn);
    bytes[--at] = Number(rest);
  }
  scratch.start = at;
  return scratch;
}
