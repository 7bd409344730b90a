import { beforeAll, expect, test } from 'vitest';
import { startDocumentedDaemon } from '../api/openapi.ts';
import { createConnector } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedKafka } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';

let kafka;
let daemon;
beforeAll(async () => {
  [kafka, daemon] = await Promise.all([sharedKafka(), startDocumentedDaemon()]);
});

async function capture(sql: string, overridesFor = (_database) => ({})) {
  const database = await scratchDatabase();
  await database.query(sql);
  const connector = await createConnector(daemon, kafka, database, await overridesFor(database));
  return { database, connector, warnings: warningsOf(daemon, connector.name) };
}

test('an option that does nothing is a warning in every state, until the config is rid of it', async () => {
  const { connector, warnings } = await capture('CREATE TABLE t (id INT PRIMARY KEY)', () => ({
    'shoe.size': 44,
    'errors.retry.timeout': 5,
  }));
  await connector.streaming();
  const listed = await warnings.list();
  expect(listed).toMatchObject([
    { code: 'option-without-effect', message: expect.stringContaining('errors.retry.timeout') },
    { code: 'unknown-option', message: expect.stringContaining('shoe.size') },
  ]);
  await connector.whileStopped(async () => expect(await warnings.list()).toEqual(listed));

  await daemon.rest.patch(`${connector.path}/config`, { 'shoe.size': null, 'errors.retry.timeout': null });
  expect(await warnings.list()).toEqual([]);
  expect((await daemon.rest.get('/tailrace/connectors/nobody/warnings')).status).toBe(404);
});

test("the server check's findings name their table, keep their age over a restart, and come and go with their cause", async () => {
  const { database, connector, warnings } = await capture(
    `CREATE TABLE bare (id INT NOT NULL); CREATE TABLE parent (id INT PRIMARY KEY);
     CREATE TABLE child (id INT PRIMARY KEY, p INT, CONSTRAINT up FOREIGN KEY (p) REFERENCES parent (id) ON DELETE CASCADE)`,
    ({ name }) => ({ 'table.include.list': `${name}.(bare|parent|child),${name}.later` }),
  );
  const table = (name: string) => `${database.name}.${name}`;
  const keyless = await warnings.standing('table-without-key', table('bare'));
  await warnings.standing('cascading-foreign-key', table('child'));
  await warnings.standing('unmatched-pattern');
  await connector.streaming();

  await connector.whileStopped(() => database.query('ALTER TABLE child DROP FOREIGN KEY up'));
  await connector.streaming();
  expect(await warnings.codes()).toEqual(['table-without-key', 'unmatched-pattern']);
  expect(await warnings.standing('table-without-key')).toEqual(keyless);

  await database.query('ALTER TABLE bare ADD PRIMARY KEY (id); CREATE TABLE later (id INT PRIMARY KEY)');
  await waitFor(async () => (await warnings.list()).length === 0);
  await database.query('ALTER TABLE later DROP PRIMARY KEY');
  await warnings.standing('table-without-key', table('later'));
  expect((await connector.progress()).retries).toBe(0);
});

test('a task that cannot reach its server counts its tries, and the warning ends when it can', async () => {
  let proxy;
  const { connector, warnings } = await capture('CREATE TABLE t (id INT PRIMARY KEY)', async ({ server }) => {
    proxy = await startProxy(server);
    return { 'database.port': proxy.port, 'connect.max-retries': 0, 'retriable.restart.connector.wait.ms': 100 };
  });
  await connector.streaming();
  proxy.refuse();
  proxy.cut();
  const first = await warnings.standing('retrying-without-progress');
  expect(first.message).toMatch(/in \d+ tries.*MysqlConnectionError/);
  const later = await waitFor(async () => (await warnings.list()).find(({ message }) => message !== first.message));
  expect(later).toMatchObject({ code: first.code, since: first.since });
  proxy.resume();
  await warnings.gone('retrying-without-progress');
});
