import { join } from 'node:path';
import { cached, exclusively } from './cache.ts';
import { run } from './child.ts';
import { MissingServerError } from './missing-server.ts';
import { onPath } from './system-packages.ts';

const TOOLS = ['micromamba', 'mamba', 'conda'];

/** The first conda tool on the PATH. We never install one. */
export const condaTool = (): string | undefined => TOOLS.find((tool) => onPath(tool));

/** The prefix of an environment that holds conda-forge's package `name` at `version`, such as 8.4. */
export async function condaPackage(name: string, version: string): Promise<string> {
  const tool = condaTool();
  if (tool === undefined) {
    throw new MissingServerError(
      `${name} ${version} comes from conda-forge, which needs micromamba, mamba or conda on the PATH.`,
    );
  }
  const home = await cached(`conda-${name}-${version}`, (directory) => {
    const create = ['create', '--yes', '--quiet', '--prefix', join(directory, 'env')];
    const source = ['--override-channels', '--channel', 'conda-forge', `${name}=${version}`];
    // The tool's own package cache is not safe for two runs at once.
    return exclusively('conda', () => run(tool, [...create, ...source]));
  });
  return join(home, 'env');
}
