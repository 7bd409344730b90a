import { beforeAll, expect, test } from 'vitest';
import { freePort } from '../../dev/free-port.ts';
import { runCli } from '../cli/run-cli.ts';
import { cleanUp } from '../support/cleanup.ts';
import { connectorConfig, startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueName } from '../support/names.ts';
import { MARIADB } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { timelineOf } from '../support/timeline.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';

const DUPLICATE = 'duplicate-connector';
const TWO_TABLES = 'CREATE TABLE orders (id INT PRIMARY KEY); CREATE TABLE items (id INT PRIMARY KEY)';

let workers;
beforeAll(async () => {
  const properties = { 'topic.tracking.enable': false };
  const first = await startDaemon({ properties });
  workers = [first, await startDaemon({ group: first.group, properties })];
});

async function shop(server?) {
  const database = await scratchDatabase(server);
  await database.query(TWO_TABLES);
  return database;
}

function named() {
  const name = uniqueName('shop');
  cleanUp(() => workers[0].rest.delete(`/connectors/${name}`));
  return name;
}

async function apply(name, config, worker = workers[0]) {
  const input = JSON.stringify({ name, config });
  const { code, stdout } = await runCli(['apply', '--no-check', '-'], { env: { TAILRACE_URL: worker.url }, input });
  expect(code).toBe(0);
  return stdout;
}

/** Creates a connector, and waits until it captures. */
async function capturing(config, name = named()) {
  const { rest } = workers[0];
  expect((await rest.put(`/connectors/${name}/config`, config)).status).toBeLessThan(300);
  await waitFor(async () => (await rest.get(`/tailrace/connectors/${name}/progress`)).body.progress?.capture);
  return name;
}

const latest = async (name) =>
  (await workers[0].rest.get(`/tailrace/connectors/${name}/warnings?latest=true`)).body.warnings;

async function expectShownEverywhere(name, code, words) {
  for (const worker of workers) expect((await warningsOf(worker, name).standing(code)).message).toContain(words);
  const { stdout } = await runCli(['status', name], { env: { TAILRACE_URL: workers[1].url } });
  expect(stdout).toContain(`! ${code}`);
  const metrics = await Promise.all(workers.map(async ({ rest }) => (await rest.get('/metrics')).text));
  expect(metrics.join('')).toContain(`tailrace_warnings{connector="${name}",code="${code}",table=""} 1`);
}

test('apply on either worker shows a misspelt table, and the warning ends when the table appears', async () => {
  const database = await shop();
  const [name, typo] = [named(), `${database.name}.ordres`];
  for (const [at, worker] of workers.entries()) {
    const config = connectorConfig(database, { 'table.include.list': typo, 'snapshot.max.threads': at + 1 });
    expect(await apply(name, config, worker)).toContain(
      `No table on the server is captured. Nothing matches "${typo}".`,
    );
  }
  await expectShownEverywhere(name, 'no-tables-captured', typo);
  await database.query('CREATE TABLE ordres (id INT PRIMARY KEY)');
  for (const worker of workers) await warningsOf(worker, name).gone('no-tables-captured');
  expect(await latest(name)).toEqual([]);
});

test('one bad pattern among good ones is named, in every include option', async () => {
  const database = await shop();
  const db = database.name;
  const cases = [
    ['database.include.list', db, `${db}x`],
    ['table.include.list', `${db}.orders`, `${db}.itmes`],
    ['table-name', 'orders', 'itmes'],
    ['tables', `${db}.orders`, `${db}.itme\\.*`],
    ['snapshot.include.collection.list', `${db}.orders`, `${db}.itmes`],
  ];
  await Promise.all(
    cases.map(async ([option, good, bad], at) => {
      const name = await capturing(
        connectorConfig(database, { [option]: `${good},${bad}`, 'topic.prefix': `${db}-${at}` }),
      );
      expect(await latest(name)).toMatchObject([
        { code: 'unmatched-pattern', message: `No captured table matches "${bad}".` },
      ]);
    }),
  );
});

test('apply shows a connector that has never connected, whether its address refuses or is silent', async () => {
  const database = await shop();
  const proxy = await startProxy(database.server);
  proxy.stall();
  const [refused, silent] = [named(), named()];
  await Promise.all(
    [
      [refused, await freePort()],
      [silent, proxy.port],
    ].map(async ([name, port]) => {
      const config = connectorConfig(database, { 'database.port': port, 'topic.prefix': name });
      const words = `has never connected to MySQL at 127.0.0.1:${port}`;
      expect(await apply(name, config)).toContain(words);
      await expectShownEverywhere(name, 'never-connected', words);
    }),
  );
  proxy.resume();
  await workers[0].rest.patch(`/connectors/${refused}/config`, connectorConfig(database));
  for (const name of [refused, silent]) await timelineOf(workers[1], name).entry('warning-cleared', /never-connected/);
  expect([await latest(refused), await latest(silent)]).toEqual([[], []]);
});

test('the same config under a second name is a warning on both, until one is changed or deleted', async () => {
  const database = await shop();
  const db = database.name;
  const [original, copy] = [await capturing(connectorConfig(database)), named()];
  // Another address of the same server.
  const config = connectorConfig(database, { 'database.port': (await startProxy(database.server)).port });
  expect(await apply(copy, config)).toContain(`Connector "${original}" also writes ${db}.items to ${db}.${db}.items`);
  const owners = await Promise.all([original, copy].map((name) => workers[0].rest.waitForTask(name, 'RUNNING')));
  expect(owners[0].worker_id).not.toBe(owners[1].worker_id);
  await expectShownEverywhere(original, DUPLICATE, `"${copy}"`);
  await expectShownEverywhere(copy, DUPLICATE, `"${original}"`);

  const expectOnBoth = (outcome) =>
    Promise.all(
      workers.flatMap((worker) => [original, copy].map((name) => warningsOf(worker, name)[outcome](DUPLICATE))),
    );
  await workers[0].rest.put(`/connectors/${copy}/pause`);
  await workers[0].rest.waitForTask(copy, 'PAUSED');
  await expectOnBoth('standing');
  const ownPrefix = { ...config, 'topic.prefix': `${db}-b` };
  await workers[0].rest.put(`/connectors/${copy}/config`, ownPrefix);
  await expectOnBoth('gone');
  await timelineOf(workers[0], original).entry('warning-cleared', /duplicate-connector/);

  await workers[0].rest.put(`/connectors/${copy}/resume`);
  await capturing({ ...ownPrefix, ...router('.*\\.(later)', `${db}.${db}.$1`) }, copy);
  await expectOnBoth('gone');
  await database.query('CREATE TABLE later (id INT PRIMARY KEY)');
  await expectOnBoth('standing');
  expect((await warningsOf(workers[0], copy).standing(DUPLICATE)).message).toContain(
    `writes ${db}.later to ${db}.${db}.later, from`,
  );
  await workers[1].rest.delete(`/connectors/${copy}`);
  for (const worker of workers) await warningsOf(worker, original).gone(DUPLICATE);
});

function router(regex, replacement) {
  const type = 'org.apache.kafka.connect.transforms.RegexRouter';
  return {
    transforms: 'r',
    'transforms.r.type': type,
    'transforms.r.regex': regex,
    'transforms.r.replacement': replacement,
  };
}

test('shards, tables that are merged into one topic, and one prefix with disjoint tables are no duplicates', async () => {
  const [database, other] = await Promise.all([shop(), scratchDatabase(MARIADB)]);
  const db = database.name;
  await other.query(`CREATE DATABASE ${db}; CREATE TABLE ${db}.orders (id INT PRIMARY KEY)`);
  cleanUp(() => other.query(`DROP DATABASE ${db}`));
  const only = (table, more = {}) => connectorConfig(database, { 'table.include.list': `${db}.${table}`, ...more });
  const configs = [
    only('orders'),
    only('items'),
    only('orders', { 'topic.prefix': `${db}-b` }),
    only('items', { 'topic.prefix': `${db}-c`, ...router('.*items', `${db}.${db}.orders`) }),
    connectorConfig({ ...other, name: db }),
  ];
  const names = await Promise.all(configs.map((config) => capturing(config)));
  // Its warning shows that the others' tables have come through Kafka.
  const copy = await capturing(only('orders'));
  expect(await warningsOf(workers[0], names[0]).standing(DUPLICATE)).toMatchObject({
    message: expect.stringContaining(copy),
  });
  const found = await Promise.all([...names, copy].map(latest));
  expect(found.map((warnings) => warnings.filter(({ code }) => code === DUPLICATE).length)).toEqual([1, 0, 0, 0, 0, 1]);
});
