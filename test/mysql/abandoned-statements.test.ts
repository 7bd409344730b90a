import { describe, expect, test } from 'vitest';
import { killSession, readServerSession } from '../../src/mysql/server-session.ts';
import { NEVER, openSource, WHOLE } from '../rows/source.ts';
import { cleanUp } from '../support/cleanup.ts';
import { scratchDatabase } from '../support/database.ts';
import { MARIADB, MYSQL, MYSQL_VERSIONS } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { ownServer } from './own-server.ts';
import { failureOf, poolFor } from './pools.ts';
import { endless, sessionsRunning } from './sessions.ts';

/** A connection, through a proxy, that is in the middle of a statement. */
async function busy(server) {
  const database = await scratchDatabase(server);
  const proxy = await startProxy(database.server);
  const pool = poolFor(database.server, { port: proxy.port });
  const connection = await pool.acquire();
  const sessions = sessionsRunning(database, database.name);
  cleanUp(async () => {
    for (const { ID } of await sessions.list()) await database.query('KILL ?', [ID]).catch(() => {});
  });
  const failure = failureOf(connection.query(`SELECT ${endless(`'${database.name}'`)}`));
  await sessions.appear();
  return { proxy, pool, connection, sessions, failure };
}

test.each(MYSQL_VERSIONS)('closing a pool on %s kills what its connections run, with no grant', async (server) => {
  const { pool, proxy, sessions } = await busy(server);
  await pool.close();
  proxy.refuse();
  await sessions.vanish();
});

describe.each([MYSQL, MARIADB])('on %s', (server) => {
  test('a statement that times out is killed', async () => {
    const { connection, sessions, failure } = await busy(server);
    await failureOf(connection.guard(new Promise(() => {}), 1));
    expect(await failure).toMatchObject({ name: 'MysqlTimeoutError' });
    await sessions.vanish();
  });

  test('a statement whose connection breaks is killed', async () => {
    const { proxy, sessions } = await busy(server);
    proxy.cut();
    await sessions.vanish();
  });

  test('a connection that runs nothing ends without another', async () => {
    const { server: address } = await scratchDatabase(server);
    const proxy = await startProxy(address);
    const pool = poolFor(address, { port: proxy.port });
    await failureOf((await pool.acquire()).query('SELECT FROM'));
    const { accepted } = proxy;
    await pool.close();
    expect(proxy.accepted).toBe(accepted);
  });

  test('a server that does not answer cannot hold up a close', async () => {
    const { pool, proxy, sessions } = await busy(server);
    proxy.stall();
    await pool.close();
    expect(await sessions.list()).toHaveLength(1);
  });

  test('a session is spared unless its server, user and address are all the known ones', async () => {
    const pool = poolFor((await scratchDatabase(server)).server);
    const [bystander, other] = [await pool.acquire(), await pool.acquire()];
    const session = await readServerSession(bystander);
    for (const difference of [{ serverIdentity: 'another' }, { user: 'another' }, { host: 'localhost:1' }]) {
      await killSession(other, { ...session, ...difference });
      await bystander.query('SELECT 1');
    }
    await killSession(other, session);
    await waitFor(() => !bystander.usable);
  });

  test('a session is spared if its server has started since, though all else is equal', async () => {
    const own = await ownServer(server);
    const before = await poolFor(own).use(async (connection) => {
      const session = await readServerSession(connection);
      // The server's clock and its uptime are in whole seconds.
      await waitFor(async () => (await readServerSession(connection)).seenAt > session.seenAt + 1);
      return session;
    });
    await own.stop();
    await own.start();
    const pool = poolFor(own);
    const [bystander, other] = [await pool.acquire(), await pool.acquire()];
    const { id, host } = await readServerSession(bystander);
    await killSession(other, { ...before, id, host });
    await bystander.query('SELECT 1');
  });

  test('a read that is closed between two pages is killed', async () => {
    const source = await openSource(server);
    await source.db.query(`CREATE TABLE t (n INT PRIMARY KEY, v MEDIUMTEXT);
      INSERT INTO t VALUES (1, REPEAT('a', 100000)), (2, REPEAT('b', 100000)), (3, 'c')`);
    const scan = source.scan(await source.codec(), { filter: { where: `IF(n < 3, TRUE, ${endless('n')})` } });
    const pages = await scan.open({ range: WHOLE, low: await source.low(), pageBytes: 1, signal: NEVER });
    await pages.next();
    const sessions = sessionsRunning(source.db, source.db.name);
    await sessions.appear();
    await pages.close();
    await sessions.vanish();
  });

  test("closing a scan ends its search for a chunk's bound", async () => {
    const source = await openSource(server);
    await source.db.query('CREATE TABLE t (n INT PRIMARY KEY); INSERT INTO t VALUES (1), (2), (3)');
    const scan = source.scan(await source.codec());
    await scan.split(WHOLE, 1, true);
    const locker = await source.db.connect();
    await locker.query('LOCK TABLES t WRITE');
    const failure = failureOf(scan.split(WHOLE, 1, true));
    const sessions = sessionsRunning(source.db, source.db.name);
    await sessions.appear();
    scan.close();
    expect((await failure).name).toMatch(/^(MysqlConnectionError|AbortError)$/);
    await sessions.vanish();
  });
});
