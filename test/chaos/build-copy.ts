import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '../../dev/build.ts';
import { scratchDirectory } from '../../dev/child.ts';

export interface Patch {
  /** Under dist/. */
  file: string;
  from: string;
  to: string;
}

/** Copies the build, so that a rebuild cannot change it under a restarting worker, and returns its entry point. */
export function copyBuild(patches: Patch[] = []) {
  const root = scratchDirectory('build');
  for (const name of ['dist', 'package.json']) cpSync(join(PROJECT_ROOT, name), join(root, name), { recursive: true });
  symlinkSync(join(PROJECT_ROOT, 'node_modules'), join(root, 'node_modules'));
  for (const { file, from, to } of patches) {
    const path = join(root, 'dist', file);
    const parts = readFileSync(path, 'utf8').split(from);
    if (parts.length !== 2)
      throw new Error(`The patch no longer applies: ${file} has "${from}" ${parts.length - 1} times`);
    writeFileSync(path, parts.join(to));
  }
  return join(root, 'dist/cli/main.js');
}
