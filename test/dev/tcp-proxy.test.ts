import { expect, test } from 'vitest';
import { connectAsAdmin } from '../support/database.ts';
import { sharedMysql } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';

async function proxiedMysql() {
  const server = await sharedMysql();
  const proxy = await startProxy(server);
  const connect = () => connectAsAdmin({ ...server, port: proxy.port });
  return { server, proxy, connect, connection: await connect() };
}

test('a refusing proxy ends old and new connections until it resumes', async () => {
  const { proxy, connect, connection } = await proxiedMysql();
  proxy.refuse();
  await expect(connection.ping()).rejects.toThrow();
  await expect(connect()).rejects.toThrow();
  proxy.resume();
  await (await connect()).ping();
});

test('a stalled proxy delivers its bytes only when it resumes', async () => {
  const { proxy, connection } = await proxiedMysql();
  proxy.stall();
  const answer = connection.query('SELECT 7 AS n');
  await waitFor(() => [...proxy.links][0].client.readableLength > 0);
  proxy.resume();
  expect((await answer)[0]).toEqual([{ n: 7 }]);
});

test('a half-open connection is gone for the server and silent for the client', async () => {
  const { server, proxy, connection } = await proxiedMysql();
  const observer = await connectAsAdmin(server);
  proxy.goHalfOpen();
  const session = 'SELECT 1 FROM information_schema.processlist WHERE id = ?';
  await waitFor(async () => (await observer.query(session, [connection.threadId]))[0].length === 0);
  await expect(connection.query({ sql: 'SELECT 1', timeout: 100 })).rejects.toThrow('timeout');
});
