import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { cached } from '../../dev/cache.ts';
import { Child, scratchDirectory } from '../../dev/child.ts';
import { freePort, isFree } from '../../dev/free-port.ts';
import { startMysql } from '../../dev/mysql.ts';
import { cleanUp } from '../support/cleanup.ts';
import { scratchDatabase } from '../support/database.ts';
import { MYSQL } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';

test('a server and its files go when its owner is killed', async () => {
  const port = await freePort();
  const script = `
    import { Child, scratchDirectory } from '${new URL('../../dev/child.ts', import.meta.url)}';
    const listen = 'net.createServer().listen(${port}, "127.0.0.1", () => console.log("up"))';
    const server = new Child(process.execPath, ['-e', listen]);
    await server.ready('the server', () => server.log() !== '');
    console.log(scratchDirectory('data'));`;
  const owner = new Child(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script]);
  cleanUp(() => owner.kill());
  await owner.ready('the owner', () => owner.log() !== '');
  const directory = owner.log().trim();
  expect([existsSync(directory), await isFree(port)]).toEqual([true, false]);

  await owner.kill();

  await waitFor(() => isFree(port));
  await waitFor(() => !existsSync(directory));
});

test('a cache entry is filled once for concurrent callers, and a failed fill leaves nothing', async () => {
  const cache = scratchDirectory('cache');
  vi.stubEnv('TAILRACE_CACHE', cache);
  cleanUp(vi.unstubAllEnvs);
  const fill = vi.fn(async (directory) => writeFileSync(join(directory, 'file'), ''));

  const failing = cached('entry', (directory) => fill(directory).then(() => Promise.reject(new Error('cut off'))));
  await expect(failing).rejects.toThrow('cut off');
  expect(readdirSync(cache)).toEqual([]);

  const [first, second] = await Promise.all([cached('entry', fill), cached('entry', fill)]);
  expect(fill).toHaveBeenCalledTimes(2);
  expect([second, dirname(first), readdirSync(first)]).toEqual([first, cache, ['file']]);
});

test('a killed MySQL comes back on its port with its data and its new flags', async () => {
  const flags = [];
  const server = await startMysql(MYSQL, { flags, serverId: 77 });
  cleanUp(server.remove);
  const database = await scratchDatabase(server);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)');

  await server.kill();
  flags.push('--binlog-row-image=MINIMAL');
  await server.start();
  await database.reconnect();

  const rows = await database.query('SELECT id, @@server_id AS server, @@binlog_row_image AS image FROM t');
  expect(rows).toEqual([{ id: 1, server: 77, image: 'MINIMAL' }]);
});

test('no port is given to two processes, though neither has used its own yet', async () => {
  const script = `
    import { freePort } from '${new URL('../../dev/free-port.ts', import.meta.url)}';
    const ports = [];
    while (ports.length < 200) ports.push(await freePort());
    console.log(JSON.stringify(ports));
    setInterval(() => {}, 1000);`;
  const other = new Child(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script]);
  cleanUp(() => other.kill());
  await other.ready('the other process', () => other.log().endsWith('\n'));

  const ports = JSON.parse(other.log());
  while (ports.length < 1200) ports.push(await freePort());
  expect(new Set(ports).size).toBe(ports.length);
});
