import { startMysql } from '../../dev/mysql.ts';
import { cleanUp } from '../support/cleanup.ts';

/** A server whose globals and files a test may change. */
export async function ownServer(name, options = {}) {
  const server = await startMysql(name, options);
  cleanUp(() => server.remove());
  return server;
}
