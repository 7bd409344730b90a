import { cp, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { PROJECT_ROOT } from '../../dev/build.ts';
import { run, scratchDirectory } from '../../dev/child.ts';
import { freePort } from '../../dev/free-port.ts';
import { Worker } from '../../dev/worker.ts';
import { runCli, urlOf } from '../cli/run-cli.ts';
import { cleanUp } from '../support/cleanup.ts';
import { connectorConfig, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedKafka } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';

const QUIETLY = ['--no-audit', '--no-fund', '--prefer-offline'];
const copy = scratchDirectory('source');
// What `npm test` tells its scripts would point the inner npm back at this checkout.
const env = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(?:package|lifecycle|config_local_prefix)/.test(name))
    .map((name) => [name, undefined]),
);
const npm = (cwd, ...args) => run('npm', args, { cwd, env });

beforeAll(async () => {
  const listed = async (...flags) =>
    (await run('git', ['ls-files', '-z', ...flags], { cwd: PROJECT_ROOT })).split('\0');
  const deleted = await listed('--deleted');
  for (const file of await listed('--cached', '--others', '--exclude-standard')) {
    if (!deleted.includes(file)) await cp(join(PROJECT_ROOT, file), join(copy, file));
  }
  const git = (...args) =>
    run('git', ['-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args], { cwd: copy });
  await git('init', '-q');
  await git('add', '-A');
  await git('commit', '-q', '--no-gpg-sign', '-m', 'A copy');
});

async function tarball() {
  await npm(copy, 'ci', '--include=dev', '--ignore-scripts', ...QUIETLY);
  return join(copy, (await npm(copy, 'pack', '--silent')).trim().split('\n').at(-1));
}

test.for([
  ['npm pack', tarball],
  ['a git URL', () => `git+file://${copy}`],
])('installed from %s, it tails, and runs a connector and its console', async ([, source]) => {
  const folder = scratchDirectory('installed');
  await writeFile(join(folder, 'package.json'), '{}');
  await npm(folder, 'install', ...QUIETLY, await source());
  const tailrace = join(folder, 'node_modules/.bin/tailrace');

  const files = await readdir(join(folder, 'node_modules/tailrace'), { recursive: true });
  expect(files.filter((file) => /^(?:src|test|dev|bench)\b|\.ts$/.test(file))).toEqual([]);
  const { packages } = JSON.parse(await readFile(join(folder, 'package-lock.json'), 'utf8'));
  // The script of protobufjs only compares version numbers.
  const scripted = Object.keys(packages).filter((path) => packages[path].hasInstallScript);
  expect(scripted.filter((path) => !/\/(?:protobufjs|tailrace)$/.test(path))).toEqual([]);
  expect(Object.keys(packages).filter((path) => /\/(?:vitest|typescript|testcontainers)$/.test(path))).toEqual([]);

  const [kafka, database] = await Promise.all([sharedKafka(), scratchDatabase()]);
  await database.query("CREATE TABLE t (id INT PRIMARY KEY, v TEXT); INSERT INTO t VALUES (1, 'one')");
  const tailed = await runCli(['tail', urlOf(database), '--snapshot-only'], { program: [tailrace] });
  expect(tailed.code, tailed.stderr).toBe(0);
  expect(tailed.records()).toMatchObject([{ op: 'r', after: { id: 1, v: 'one' } }]);

  const worker = new Worker({ name: 'Tailrace', command: tailrace, args: ['start'] }, kafka, {
    port: await freePort(),
  });
  cleanUp(() => worker.kill());
  await worker.start();
  await worker.rest.create(database.name, connectorConfig(database));
  await followTopic(kafka, topicOf(database, 't')).atLeast(1);

  const page = await fetch(`${worker.url}/ui/`);
  expect(page.headers.get('content-type')).toContain('text/html');
  const assets = [...(await page.text()).matchAll(/(?:src|href)="([^"]+\.(?:js|css))"/g)].map(([, path]) => path);
  expect(assets.length).toBeGreaterThan(0);
  for (const path of assets) {
    const asset = await fetch(new URL(path, page.url));
    expect(asset.headers.get('content-type'), path).toMatch(/javascript|css/);
  }
});
