import { inflateSync } from 'node:zlib';
import { MalformedEvent } from './binlog-errors.ts';
import type { ByteCursor } from './byte-cursor.ts';
import { MAX_EVENT_BYTES } from './raw-event.ts';

const COMPRESSED_WITH_ZLIB = 0x80;

//  | 0x80 + the length's width 1 | inflated length, big-endian 1–4 | zlib stream |
/** The rest of an event that MariaDB wrote under `log_bin_compress`. */
export function inflateRest(cursor: ByteCursor): Buffer {
  const width = cursor.uint(1) - COMPRESSED_WITH_ZLIB;
  if (width < 1 || width > 4) throw new MalformedEvent('its compression header is invalid');
  const length = cursor.bytes(width).readUIntBE(0, width);
  const deflated = cursor.bytes(cursor.remaining);
  let inflated: Buffer;
  try {
    inflated = inflateSync(deflated, {
      maxOutputLength: Math.min(length, MAX_EVENT_BYTES) + 1,
      chunkSize: Math.min(length + 64, 2 ** 20),
    });
  } catch {
    throw new MalformedEvent('its compressed part does not inflate');
  }
  if (inflated.length !== length) throw new MalformedEvent('its compressed part has the wrong length');
  return inflated;
}
