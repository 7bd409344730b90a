import { setImmediate as nextTurn } from 'node:timers/promises';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { Connection } from '../../src/mysql/connection.ts';
import { cleanUp } from '../support/cleanup.ts';
import { connectAsAdmin } from '../support/database.ts';
import { hasGtidMode, MARIADB, MYSQL, MYSQL_NAMES, sharedMysql } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { failureOf, poolFor, settingsFor } from './pools.ts';

async function open(server, overrides = {}) {
  const connection = await Connection.open(settingsFor(server, overrides));
  cleanUp(() => connection.close());
  return connection;
}

test.each(MYSQL_NAMES)('a session on %s knows its server, and initial statements cannot unsettle it', async (name) => {
  const server = await sharedMysql(name);
  const initialStatements = ["SET @mine = 'set', sql_mode = 'NO_BACKSLASH_ESCAPES', time_zone = '+05:00'"];
  const connection = await open(server, { initialStatements });
  const text = "a\\' OR '😀";
  expect(await connection.query('SELECT @mine a, @@time_zone b, @@wait_timeout > 2e6 c, ? d', [text])).toEqual([
    { a: 'set', b: '+00:00', c: 1, d: text },
  ]);
  const gtids = server.flavor === 'mariadb' || hasGtidMode(name);
  expect(connection.server).toMatchObject({ flavor: server.flavor, serverId: server.serverId, gtids });
  const { version } = connection.server;
  const release = [Math.floor(version / 10_000), Math.floor(version / 100) % 100];
  const named = name.split('-')[1].split('.').map(Number);
  expect(release.slice(0, named.length)).toEqual(named);
});

test('a wrong password fails at once, says what to run, and is not repeated', async () => {
  const server = await sharedMysql();
  const proxy = await startProxy(server);
  const error = await failureOf(open(server, { port: proxy.port, password: 'wrong-secret', connectRetries: 3 }));
  expect(error).toMatchObject({ name: 'MysqlLoginError', recovery: 'fail' });
  expect(error.remedy).toContain("ALTER USER 'capture'@'%'");
  expect(inspect(error, { depth: 9 })).not.toContain('wrong-secret');
  expect(proxy.accepted).toBe(1);
});

test('an unknown user is named as a cause, also when MySQL 8.4 blames a plugin that it has turned off', async () => {
  const server = await sharedMysql('mysql-8.4');
  // The server makes up a plugin for each unknown name, and about one in three is mysql_native_password.
  let tries = 0;
  const error = await waitFor(async () => {
    const failure = await failureOf(open(server, { user: `unknown${tries++}` }));
    expect(failure.remedy).toMatch(/^Check database\.user/);
    return failure.errno === 1524 && failure;
  });
  expect(error.remedy).toContain('IDENTIFIED WITH caching_sha2_password');
});

test('an error never quotes the statement, and leaves the connection usable', async () => {
  const connection = await open(await sharedMysql());
  const error = await failureOf(connection.query('SELECT FROM ?', ['private-value']));
  expect(error).toMatchObject({ errno: 1064, recovery: 'fail' });
  expect(inspect(error, { depth: 9 })).not.toContain('private-value');
  expect(await connection.query('SELECT 1 a')).toEqual([{ a: 1 }]);
});

test('a server that refuses is tried as often as the settings say', async () => {
  const server = await sharedMysql('mariadb-10.11');
  const proxy = await startProxy(server);
  let hangUps = 2;
  proxy.inspect = (_bytes, _from, link) => hangUps-- <= 0 || (link.cut() ?? false);
  await open(server, { port: proxy.port, ssl: { mode: 'disabled' }, connectRetries: 2 });
  expect(proxy.accepted).toBe(3);
  proxy.refuse();
  const error = await failureOf(open(server, { port: proxy.port, connectRetries: 1 }));
  expect(error).toMatchObject({ name: 'MysqlConnectionError', recovery: 'retry' });
});

test('a silent server runs into the connect timeout and the query timeout', async () => {
  const server = await sharedMysql('mariadb-10.11');
  const proxy = await startProxy(server);
  const connection = await open(server, { port: proxy.port, queryTimeoutMs: 6000 });
  proxy.stall();
  const [query, login] = await Promise.all([
    failureOf(connection.query('SELECT 1')),
    failureOf(open(server, { port: proxy.port, connectTimeoutMs: 50 })),
  ]);
  expect([query.name, query.recovery, login.recovery]).toEqual(['MysqlTimeoutError', 'retry', 'retry']);
  expect(connection.usable).toBe(false);
});

test.each([MYSQL, MARIADB])('a connection killed on %s fails retriably and is replaced', async (name) => {
  const server = await sharedMysql(name);
  const admin = await connectAsAdmin(server);
  const pool = poolFor(server, { poolSize: 1 });
  const error = await pool.use(async (connection) => {
    const failure = failureOf(connection.query('SELECT SLEEP(200)').then(() => connection.query('SELECT 1')));
    await admin.query('KILL ?', [connection.raw.threadId]);
    return failure;
  });
  expect(error.recovery).toBe('retry');
  const idle = await pool.use(async (connection) => connection);
  await admin.query('KILL ?', [idle.raw.threadId]);
  await waitFor(() => !idle.usable);
  expect(await pool.use((connection) => connection.query('SELECT 1 a'))).toEqual([{ a: 1 }]);
});

test('a pool opens connections only as they are needed, up to its bound', async () => {
  const server = await sharedMysql('mariadb-10.11');
  const proxy = await startProxy(server);
  const pool = poolFor(server, { port: proxy.port, poolSize: 2, ssl: { mode: 'disabled' } });
  await pool.use((connection) => connection.query('DO 1'));
  expect(proxy.accepted).toBe(1);
  await Promise.all(Array.from({ length: 9 }, () => pool.use((connection) => connection.query('DO 1'))));
  expect(proxy.accepted).toBe(2);
  await pool.closeIdle();
  await waitFor(() => proxy.links.size === 0);
});

test('closing a pool ends what runs, what waits and what is still connecting', async () => {
  const server = await sharedMysql('mariadb-10.11');
  const proxy = await startProxy(server);
  const pool = poolFor(server, { port: proxy.port, poolSize: 2, connectTimeoutMs: 0 });
  const running = await pool.acquire();
  proxy.stall();
  const failures = Promise.all([running.query('DO 1'), pool.acquire(), pool.acquire()].map(failureOf));
  await nextTurn();
  await pool.close();
  expect((await failures).map(({ recovery }) => recovery)).toEqual(['retry', 'retry', 'retry']);
});

test.each([
  [MYSQL, 'mysql-5.7'],
  [MARIADB, 'mariadb-10.11'],
])('a pool notices that its address has moved from %s to %s', async (first, second) => {
  const server = await sharedMysql(first);
  const proxy = await startProxy(server);
  const pool = poolFor(server, { port: proxy.port });
  await pool.acquire();
  await pool.acquire();
  proxy.targetPort = (await sharedMysql(second)).port;
  expect(await failureOf(pool.acquire())).toMatchObject({ name: 'ServerChangedError', recovery: 'retry' });
});
