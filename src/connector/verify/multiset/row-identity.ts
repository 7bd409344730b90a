// Where no record key tells rows apart, an entry's key is the row's identity:
//
//   the start of the SHA-256 of the row's JSON | the record key's JSON, which is empty for a null key
import { hash } from 'node:crypto';
import type { Digest, Entry } from '../entry.ts';

const HASH_BYTES = 16;

/** The digest of one more copy of its row, or without `present`, of one fewer. */
export function identify(digest: Digest, present: boolean): Digest {
  const key = Buffer.allocUnsafe(HASH_BYTES + digest.key.length);
  key.write(hash('sha256', digest.row!, 'hex'), 0, HASH_BYTES, 'hex');
  digest.key.copy(key, HASH_BYTES);
  return { ...digest, key, row: present ? digest.row : undefined };
}

export function recordKeyOf({ key }: Entry): Buffer {
  return key.subarray(HASH_BYTES);
}
