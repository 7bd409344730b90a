import { existsSync } from 'node:fs';
import { mkdir, readlink, rename, rm, symlink } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { waitFor } from './wait-for.ts';

const LOCK_TIMEOUT_MS = 30 * 60_000;

export function cacheDirectory(): string {
  const { TAILRACE_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(TAILRACE_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'tailrace'));
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** The lock is a symbolic link to its holder's pid, since that is created with its content in one step. */
async function tryLock(lock: string): Promise<boolean> {
  try {
    await symlink(String(process.pid), lock);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    const holder = await readlink(lock).catch(() => undefined);
    if (holder !== undefined && !isAlive(Number(holder))) await rm(lock, { force: true });
    return false;
  }
}

/** Runs `work` while no other process or caller holds the lock of that name. */
export async function exclusively<T>(name: string, work: () => Promise<T>): Promise<T> {
  const lock = join(cacheDirectory(), `${name}.lock`);
  await mkdir(cacheDirectory(), { recursive: true });
  await waitFor(() => tryLock(lock), { what: `the lock ${lock}`, timeoutMs: LOCK_TIMEOUT_MS, intervalMs: 250 });
  try {
    return await work();
  } finally {
    await rm(lock, { force: true });
  }
}

/** The cache's directory `name`, which `fill` makes on first use. It appears whole or not at all. */
export async function cached(name: string, fill: (directory: string) => Promise<unknown>): Promise<string> {
  const target = join(cacheDirectory(), name);
  if (existsSync(target)) return target;
  return exclusively(name, async () => {
    if (existsSync(target)) return target;
    console.error(`Preparing ${target} (first use only)`);
    const draft = `${target}.draft-${process.pid}`;
    await mkdir(draft);
    try {
      await fill(draft);
      // Two waiters can both break a dead holder's lock; the slower one then finds the work done.
      if (!existsSync(target)) await rename(draft, target);
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
    return target;
  });
}
