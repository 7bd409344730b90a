import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';

const LIST = new URL('checksums.txt', import.meta.url);

async function sha256(path: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash);
  return hash.digest('hex');
}

/** Fails unless each file has the SHA-256 that `checksums.txt`, in the format of `sha256sum`, gives for its name. */
export async function verifyChecksums(paths: string[]): Promise<void> {
  const pinned = new Set((await readFile(LIST, 'utf8')).split('\n'));
  const lines = await Promise.all(paths.map(async (path) => `${await sha256(path)}  ${basename(path)}`));
  const unknown = lines.filter((line) => !pinned.has(line));
  if (unknown.length === 0) return;
  throw new Error(
    `These downloads are not the ones pinned in dev/checksums.txt, so they are not used:\n\n${unknown.join('\n')}\n\n` +
      "If you changed a version, check the files against their maker's checksums and add these lines. " +
      "Otherwise delete the files from Maven's or npm's own cache, and try again.",
  );
}
