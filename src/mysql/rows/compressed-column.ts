import { inflateRawSync, inflateSync } from 'node:zlib';
import { Malformed } from './row-errors.ts';
import { bigEndianAt } from './slots.ts';

const ZLIB_METHOD = 8;
const NO_WRAPPER = 8;
/** The server's greatest packet. */
const MAX_VALUE_BYTES = 2 ** 30;

/**
 * A value of a MariaDB COMPRESSED column. Its first byte is 0 before plain data, or else holds the method (4 bits),
 * "no zlib wrapper" (1) and the size (3) of the big-endian original length that follows.
 */
export function inflateColumn(value: Buffer): Buffer {
  const header = value[0] ?? 0;
  if (header === 0) return value.subarray(1);
  const lengthBytes = header & 7;
  const length = bigEndianAt(value, 1, lengthBytes);
  if (header >> 4 !== ZLIB_METHOD || !(length > 0 && length <= MAX_VALUE_BYTES)) {
    throw new Malformed('a compressed value has an unknown header');
  }
  let plain: Buffer;
  try {
    const inflate = header & NO_WRAPPER ? inflateRawSync : inflateSync;
    plain = inflate(value.subarray(1 + lengthBytes), { maxOutputLength: length });
  } catch {
    throw new Malformed('a compressed value does not inflate');
  }
  if (plain.length !== length) throw new Malformed('a compressed value has the wrong length');
  return plain;
}
