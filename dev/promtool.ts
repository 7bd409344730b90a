import { existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cache.ts';
import { unpackSystemPackages } from './debian.ts';
import { onPath } from './system-packages.ts';

/** Up to Debian 12 the tool is in the server's package. Later releases give it a package of its own. */
async function unpackPromtool(directory: string): Promise<void> {
  const unpacked = join(directory, 'unpacked');
  const tool = join(unpacked, 'usr/bin/promtool');
  await unpackSystemPackages(['prometheus'], unpacked);
  if (!existsSync(tool)) await unpackSystemPackages(['promtool'], unpacked);
  await rename(tool, join(directory, 'promtool'));
  await rm(unpacked, { recursive: true });
}

/** The path of Prometheus's `promtool`: the machine's own, or else Debian's, unpacked into the cache. */
export async function promtool(): Promise<string> {
  return onPath('promtool') ?? join(await cached('promtool', unpackPromtool), 'promtool');
}
