import { startMysql } from '../../dev/mysql.ts';
import { cleanUp } from '../support/cleanup.ts';

const started = new Map();

/** A server with these flags, which the cases of one test file share. */
export function serverWith(name, flags = []) {
  const id = [name, ...flags].join(' ');
  if (!started.has(id)) {
    const starting = startMysql(name, { flags });
    // A start that fails is its tests' failure, and not the whole file's.
    cleanUp(async () => (await starting.catch(() => undefined))?.remove());
    started.set(id, starting);
  }
  return started.get(id);
}
