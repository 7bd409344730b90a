import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { PROJECT_ROOT } from '../../dev/build.ts';
import { freePort } from '../../dev/free-port.ts';
import { cleanUp } from '../support/cleanup.ts';
import { connectorConfig, createDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { waitFor } from '../support/wait-for.ts';
import { runCli, startCli, urlOf } from './run-cli.ts';

const TOKEN = 'token-5b1d07c9e2a84f63';
const LOGIN = 'ops:login-pw-77aa';
let daemon;
let env;

const call = (path, method = 'GET') =>
  fetch(daemon.url + path, { method, headers: { authorization: `Bearer ${TOKEN}` } });

beforeAll(async () => {
  daemon = await createDaemon({ properties: { 'rest.auth.bearer.tokens': TOKEN, 'rest.auth.basic.users': LOGIN } });
  await (await daemon.spawn()).ready('Tailrace', () =>
    call('/health').then(
      ({ ok }) => ok,
      () => false,
    ),
  );
  env = { TAILRACE_URL: daemon.url, TAILRACE_TOKEN: TOKEN };
});

async function numbers() {
  const database = await scratchDatabase();
  const rows = Array.from({ length: 5000 }, (_, id) => [id]);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES ?; ANALYZE TABLE t', [rows]);
  return database;
}

function apply(database, overrides = {}, flags = [], others = {}) {
  cleanUp(() => call(`/connectors/${database.name}`, 'DELETE'));
  const input = JSON.stringify({ name: database.name, config: connectorConfig(database, overrides), ...others });
  return runCli(['apply', '-', ...flags], { env, input });
}

const SLOWLY = { 'snapshot.max.rows.per.second': 10 };

test('check passes a ready server with its warnings, and fails a wrong login or option with a remedy', async () => {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE keyless (v INT)');
  const file = (overrides) => ({ input: JSON.stringify(connectorConfig(database, overrides)) });
  const [ready, login, option] = await Promise.all([
    runCli(['check', urlOf(database)]),
    runCli(['check', '-', '--json'], file({ 'database.password': 'wrong' })),
    runCli(['check', '-'], file({ 'snapshot.mode': 'inital' })),
  ]);
  expect(ready).toMatchObject({ code: 0, stdout: expect.stringMatching(/✓ Binlog.*keyless.*ADD PRIMARY KEY.*Ready/s) });
  expect(login.code).toBe(1);
  expect(login.records()).toMatchObject([
    { ok: false, findings: [{ subject: 'connection', remedy: expect.stringContaining('database.password') }] },
  ]);
  expect(option).toMatchObject({ code: 2, stdout: expect.stringMatching(/✗ Options.*snapshot.mode/s) });
  expect(option.stdout).not.toContain('✓');
});

test('apply creates a connector whose snapshot status and list show, and keeps a bad config from replacing it', async () => {
  const database = await numbers();
  const { name } = database;
  expect(await apply(database, SLOWLY)).toMatchObject({ code: 0, stdout: `${name} created\n` });
  const watch = startCli(['status', name, '--watch'], { env, terminal: true });
  await watch.shows(' of about ');
  watch.child.stdin.write('\x03');
  expect(await watch.exited).toBe(0);
  expect(watch.stdout).toMatch(new RegExp(`${name}\\.t  [█▒]*░+  `));

  const refused = await apply(database, { 'database.password': 'wrong' });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('Access denied') });
  const listed = await runCli(['list', '--json', '--url', daemon.url, '--user', LOGIN]);
  expect(listed.records()).toMatchObject([[{ name, state: 'RUNNING', phase: 'snapshot' }]]);

  const forced = await apply(database, { 'database.password': 'wrong' }, ['--no-check', '--json']);
  expect(forced.records()).toMatchObject([{ name, result: 'updated' }]);
  await waitFor(async () => (await (await call(`/connectors/${name}/status`)).text()).includes('FAILED'));
  const failed = await runCli(['status'], { env });
  expect(failed).toMatchObject({ code: 1, stdout: expect.stringMatching(/FAILED.*Access denied.*database.password/s) });
});

test('apply changes nothing in a dry run, and heeds an initial state', async () => {
  const database = await numbers();
  const path = `/connectors/${database.name}/status`;
  expect((await apply(database, {}, ['--dry-run'])).stdout).toContain('would be created');
  expect((await call(path)).status).toBe(404);
  expect((await apply(database, {}, [], { initial_state: 'STOPPED' })).code).toBe(0);
  await waitFor(async () => (await (await call(path)).json()).connector.state === 'STOPPED');
});

test('a missing worker, login or connector is a failure that says what to do', async () => {
  const runs = await Promise.all([
    runCli(['list', '--url', `127.0.0.1:${await freePort()}`]),
    runCli(['list', '--url', daemon.url]),
    runCli(['status', 'absent'], { env }),
  ]);
  expect(runs).toMatchObject(
    ['tailrace start', '--token', 'no connector "absent"'].map((text) => ({
      code: 1,
      stderr: expect.stringContaining(text),
    })),
  );
});

test('a daemon serves every metric and label that the dashboard and the alert rules name', async () => {
  const read = (file) => readFileSync(join(PROJECT_ROOT, 'docs/monitoring', file), 'utf8');
  const { panels, templating } = JSON.parse(read('dashboard.json'));
  const queries = [
    ...panels.flatMap(({ targets }) => targets.map(({ expr }) => expr)),
    ...templating.list.flatMap(({ definition }) => definition ?? []),
    ...parse(read('alerts.yml')).groups.flatMap(({ rules }) => rules.map(({ expr }) => expr)),
  ].join('\n');
  const selectors = [...queries.matchAll(/\b((?:tailrace|process)_\w+)(?:\{([^}]*)\})?/g)];
  expect(selectors.length).toBeGreaterThan(20);

  await apply(await numbers(), { ...SLOWLY, 'shoe.size': 44 }, ['--no-check']);
  let samples = [];
  const unserved = () =>
    selectors.filter(([, name, matchers = '']) => {
      const labels = [...matchers.matchAll(/(\w+=)(?:~|("[^"]*"))/g)].map(([, label, value = '']) => label + value);
      const fits = (line) => line.split(/[{ ]/)[0] === name && labels.every((label) => line.includes(label));
      return !samples.some(fits);
    });
  await waitFor(
    async () => {
      samples = (await (await call('/metrics')).text()).split('\n');
      return unserved().length === 0;
    },
    {
      what: () =>
        unserved()
          .map(([selector]) => selector)
          .join(', '),
    },
  );
});
