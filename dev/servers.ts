// `npm run servers [name…]`: keeps a pool of servers for test runs to reuse, and starts the named ones at once.
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { cacheDirectory } from './cache.ts';
import { findPool, poolFile, startPool } from './pool.ts';

let url = await findPool();
if (url) {
  console.log(`A pool is already running at ${url}.`);
} else {
  const pool = await startPool();
  url = pool.url;
  await mkdir(cacheDirectory(), { recursive: true });
  await writeFile(poolFile(), JSON.stringify({ pid: process.pid, url }));
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, async () => {
      if ((await findPool()) === pool.url) await rm(poolFile(), { force: true });
      await pool.close();
      process.exit();
    });
  }
  console.log(`Test runs now share the servers of ${url}, each started at first use. Ctrl-C stops them.`);
}

await Promise.all(
  process.argv.slice(2).map(async (name) => console.log(name, await (await fetch(`${url}/${name}`)).text())),
);
