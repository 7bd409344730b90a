import { fileURLToPath } from 'node:url';
import { run } from './child.ts';

export const PROJECT_ROOT = fileURLToPath(new URL('..', import.meta.url));

export async function build(): Promise<void> {
  await run('npm', ['run', '--silent', 'build'], { cwd: PROJECT_ROOT });
}
