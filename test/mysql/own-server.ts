import { startMysql } from '../../dev/mysql.ts';
import { cleanUp } from '../support/cleanup.ts';
import { assertInThisRun } from '../support/servers.ts';

/** A server whose globals and files a test may change. */
export async function ownServer(name, options = {}) {
  assertInThisRun(name);
  const server = await startMysql(name, options);
  cleanUp(() => server.remove());
  return server;
}
