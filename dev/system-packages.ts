import { existsSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { cached, exclusively } from './cache.ts';
import { run } from './child.ts';

const LIBRARY_DIRECTORIES = ['/usr/lib/x86_64-linux-gnu', '/lib/x86_64-linux-gnu', '/usr/lib64', '/usr/lib'];

const firstFile = (directories: string[], name: string): string | undefined =>
  directories.map((directory) => join(directory, name)).find((path) => existsSync(path));
export const onPath = (name: string): string | undefined => firstFile((process.env.PATH ?? '').split(delimiter), name);
const library = (name: string): string | undefined => firstFile(LIBRARY_DIRECTORIES, name);

/** How to find each one, and the Debian packages that may hold it, best first. */
const REQUIREMENTS = {
  java: { find: () => onPath('java'), packages: ['default-jre-headless'] },
  maven: { find: () => onPath('mvn'), packages: ['maven'] },
  kcat: { find: () => onPath('kcat'), packages: ['kcat'] },
  unzip: { find: () => onPath('unzip'), packages: ['unzip'] },
  openssl: { find: () => onPath('openssl'), packages: ['openssl'] },
  chromium: { find: () => onPath('chromium') ?? onPath('chromium-browser'), packages: ['chromium'] },
  libaio: { find: () => library('libaio.so.1') ?? library('libaio.so.1t64'), packages: ['libaio1', 'libaio1t64'] },
  libnuma: { find: () => library('libnuma.so.1'), packages: ['libnuma1'] },
  liburing: { find: () => library('liburing.so.2'), packages: ['liburing2'] },
};

export type Requirement = keyof typeof REQUIREMENTS;

/** Where a requirement is installed. */
export const pathOf = (requirement: Requirement): string | undefined => REQUIREMENTS[requirement].find();

export function aptGet(args: string[]): Promise<string> {
  const line = ['DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-y', '-o', 'DPkg::Lock::Timeout=120', ...args];
  return process.getuid?.() === 0 ? run('env', line) : run('sudo', ['-n', 'env', ...line]);
}

async function availablePackage(requirement: Requirement): Promise<string> {
  const { packages } = REQUIREMENTS[requirement];
  for (const name of packages) {
    if (await run('apt-cache', ['show', name]).catch(() => '')) return name;
  }
  return packages[0]!;
}

/** Installs what is missing where that needs no password, and otherwise fails with the line to run. */
export async function requireSystem(...requirements: Requirement[]): Promise<void> {
  const missing = (): Requirement[] => requirements.filter((name) => !REQUIREMENTS[name].find());
  if (missing().length === 0) return;
  await exclusively('system-packages', async () => {
    if (missing().length === 0) return;
    console.error(`Installing ${missing().join(', ')}`);
    // One unreachable source fails the update, though the others may have all we need.
    await aptGet(['update']).catch(() => {});
    const packages = await Promise.all(missing().map(availablePackage));
    await aptGet(['install', '--no-install-recommends', ...packages]).catch((cause: unknown) => {
      throw new Error(`Some system packages are missing. Run:\n\n    sudo apt-get install ${packages.join(' ')}\n`, {
        cause,
      });
    });
  });
}

/** The environment in which the MySQL builds find libaio, which Debian 13 and Ubuntu 24.04 renamed. */
export async function libaioEnvironment(): Promise<NodeJS.ProcessEnv> {
  const renamed = library('libaio.so.1t64');
  if (library('libaio.so.1') || !renamed) return {};
  const links = await cached('libaio', async (directory) => symlinkSync(renamed, join(directory, 'libaio.so.1')));
  return { LD_LIBRARY_PATH: links };
}
