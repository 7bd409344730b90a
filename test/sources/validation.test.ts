import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { daemonForFile } from '../support/connector.ts';
import { connectorConfig } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { listTopics } from '../support/topics.ts';
import { CHUNK_COLUMN } from './keyless-cases.ts';
import { startPair } from './replicas.ts';
import { logged, logLines, oneRowDatabase, reconfigure } from './steps.ts';

const file = daemonForFile();

async function validationErrors(database, options) {
  const path = '/connector-plugins/MySqlConnector/config/validate';
  const { body } = await file.daemon.rest.put(path, connectorConfig(database, { name: 'tried', ...options }));
  return body.configs.flatMap(({ value }) => value.errors);
}

test('a database that the server does not log is an error before any row is read', async () => {
  const database = await oneRowDatabase(await ownServer('mysql-5.7', { flags: ['--binlog-do-db=other'] }));
  expect(await validationErrors(database)).toEqual([expect.stringMatching(/binlog.do.db/)]);
  expect(await (await file.capture(database)).failure()).toMatch(/binlog.do.db/);
  expect(await listTopics(file.kafka, database.name)).toEqual({});
});

test('validation names a server id that a replica uses, and passes a sound config', async () => {
  const pair = await startPair('mysql-5.7');
  const database = await oneRowDatabase(pair.primary);
  await pair.catchUp();
  expect(await validationErrors(database)).toEqual([]);
  expect(await validationErrors(database, { 'database.server.id': pair.replica.serverId })).toEqual([
    expect.stringContaining('in use by one of its replicas'),
  ]);
});

test('what may surprise is logged with its remedy, and does not stop the task', async () => {
  const database = await oneRowDatabase();
  await database.query(`CREATE TABLE bare (a INT); CREATE TABLE split (a INT NOT NULL); CREATE TABLE holed (a INT);
    CREATE TABLE child (id INT PRIMARY KEY, FOREIGN KEY (id) REFERENCES t (id) ON DELETE CASCADE)`);
  const connector = await file.capture(database, {
    'snapshot.mode': 'no_data',
    'table.include.list': '.*\\.(t|bare|split|holed|child),shop.ordres',
    [CHUNK_COLUMN]: `${database.name}.t:val;${database.name}.split:a;${database.name}.holed:a`,
    'signal.data.collection': `${database.name}.signals`,
  });
  await connector.streaming();
  for (const warning of [
    /No captured table matches \S*shop.ordres/,
    /no NOT NULL unique key on \w+\.bare\. .*ADD PRIMARY KEY/,
    /does not apply to \w+\.t: a table with a key is always split by that key/,
    /no NOT NULL column \w+\.holed\.a,/,
    /changes rows of \w+\.child/,
    /signal table .* does not exist.*CREATE TABLE/,
  ]) {
    await logged(file, connector, warning);
  }
});

test('the Flink types warn of a system time zone that has no name, unless server-time-zone gives one', async () => {
  const zone = process.env.TZ;
  process.env.TZ = 'CST-8';
  const server = await ownServer('mysql-5.7').finally(() => {
    if (zone === undefined) delete process.env.TZ;
    else process.env.TZ = zone;
  });
  const database = await scratchDatabase(server);
  await database.query(
    `CREATE TABLE t (id INT PRIMARY KEY, at TIMESTAMP NULL); INSERT INTO t VALUES (1, '2024-07-01 12:00:00')`,
  );
  const connector = await file.capture(database, { 'type.mapping': 'flink', 'snapshot.mode': 'always' });
  await logged(file, connector, /time zone only CST.*\+08:00.*server-time-zone/);
  const follower = connector.follow('t');
  await follower.atLeast(1);
  await reconfigure(file, connector, { 'server-time-zone': 'Europe/Berlin' });
  expect((await follower.atLeast(2)).map(({ value }) => value.after.at)).toEqual([
    '2024-07-01 12:00:00',
    '2024-07-01 06:00:00',
  ]);
  expect(logLines(file, connector, /time zone only/)).toHaveLength(1);
});
