import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { connectorConfig, startDaemon, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedKafka } from '../support/servers.ts';
import { followTopic, readTopic } from '../support/topics.ts';

function expectToFit(schemaName, records) {
  const schema = readFileSync(new URL(`../../schemas/${schemaName}.schema.json`, import.meta.url), 'utf8');
  const fits = new Ajv({ strict: false }).compile(JSON.parse(schema));
  expect(records.filter(([key, value]) => !fits({ key, value }))).toEqual([]);
}

const pairs = (records) => records.map(({ key, value }) => [key, value]);

test.each(['enabled', 'disabled'])("it stores Connect's records, with exactly-once %s", async (support) => {
  const properties = { 'exactly.once.source.support': support };
  const [kafka, database, daemon] = await Promise.all([sharedKafka(), scratchDatabase(), startDaemon({ properties })]);
  await database.query('CREATE TABLE items (id INT PRIMARY KEY) SELECT 1 AS id');
  const config = { ...connectorConfig(database), name: 'shop' };
  const statuses = followTopic(kafka, `${daemon.group}-status`);
  const latest = () => Object.fromEntries(pairs(statuses.records));
  const topicKey = `status-topic-${topicOf(database, 'items')}:connector-shop`;

  await daemon.rest.create('shop', config);
  await statuses.until(() => latest()[topicKey] && latest()['status-task-shop-0']?.state === 'RUNNING');
  const worker = { worker_id: `127.0.0.1:${daemon.port}`, generation: expect.any(Number) };
  expect(latest()['status-connector-shop']).toEqual({ state: 'RUNNING', trace: null, ...worker });
  await daemon.rest.put('/connectors/shop/stop');
  await statuses.until(() => latest()['status-connector-shop'].state === 'STOPPED' && !latest()['status-task-shop-0']);
  await daemon.rest.put('/connectors/shop/pause');
  await daemon.rest.post('/connectors/shop/restart?includeTasks=true');
  await daemon.rest.put('/admin/loggers/root?scope=cluster', { level: 'INFO' });
  await daemon.rest.delete('/connectors/shop');
  await statuses.until(() => Object.values(latest()).every((value) => value === null));

  const task = [
    ['task-shop-0', { properties: { ...config, 'task.class': 'io.debezium.connector.mysql.MySqlConnectorTask' } }],
    ['commit-shop', { tasks: 1 }],
  ];
  const configs = pairs(await readTopic(kafka, `${daemon.group}-config`));
  expect(configs).toEqual([
    ['target-state-shop', { state: 'STARTED', 'state.v2': 'STARTED' }],
    ['connector-shop', { properties: config }],
    ...task,
    ['commit-shop', { tasks: 0 }],
    ['target-state-shop', { state: 'PAUSED', 'state.v2': 'STOPPED' }],
    ...task,
    ['target-state-shop', { state: 'PAUSED', 'state.v2': 'PAUSED' }],
    ['restart-connector-shop', { 'include-tasks': true, 'only-failed': false }],
    ['logger-cluster-root', { level: 'INFO' }],
    ['connector-shop', null],
    ['target-state-shop', null],
  ]);
  expectToFit('config-record', configs);
  expectToFit('status-record', pairs(statuses.records));
});

test("it restores a Java cluster's connectors, and leaves those that it cannot run untouched", async () => {
  const [kafka, database, daemon] = await Promise.all([sharedKafka(), scratchDatabase(), startDaemon()]);
  await daemon.stop();
  const sink = { name: 'sink', 'connector.class': 'com.example.Sink', 'connection.password': 'sink-secret' };
  const scripted = connectorConfig(database, { transforms: 'own', 'transforms.own.type': 'com.example.Own' });
  const written = [
    ['session-key', { key: 'a2V5', algorithm: 'HmacSHA256', 'creation-timestamp': 1 }],
    ['connector-sink', { properties: sink }],
    ['target-state-old', { state: 'PAUSED' }],
    ['connector-old', { properties: connectorConfig(database) }],
    ['tasks-fencing-old', { 'task-count': 1 }],
    ['connector-scripted', { properties: scripted }],
    ['logger-cluster-root', { level: 'OFF' }],
    ['connector-damaged', { properties: 7 }],
  ];
  const input = written.map(([key, value]) => `${key}\t${JSON.stringify(value)}\n`).join('');
  execFileSync('kcat', ['-P', '-b', kafka.bootstrapServers, '-t', `${daemon.group}-config`, '-K', '\t'], { input });
  await daemon.start();

  const { rest } = daemon;
  expect((await rest.get('/connectors')).body).toEqual(['sink', 'old', 'scripted']);
  await rest.waitForTask('old', 'PAUSED');
  expect((await rest.waitForTask('scripted', 'FAILED')).trace).toMatch(/^InvalidConfigError: .*com.example.Own/s);
  expect(await rest.status('sink')).toMatchObject({
    connector: { state: 'FAILED', trace: expect.stringMatching(/^UnsupportedConnectorError: .*com.example.Sink/) },
    tasks: [],
    type: 'unknown',
  });
  expect((await rest.get('/connectors/sink')).text).not.toContain('sink-secret');
  expect((await rest.get('/admin/loggers/root')).body.level).toBe('INFO');
  await daemon.stop();
  expect(daemon.log()).toContain('Skipped a malformed record');
  expect(pairs(await readTopic(kafka, `${daemon.group}-config`))).toEqual(written);
  const statusKeys = (await readTopic(kafka, `${daemon.group}-status`)).map(({ key }) => key);
  expect(statusKeys).toContain('status-connector-old');
  expect(statusKeys).not.toContain('status-connector-sink');
});

test('topic tracking can be turned off', async () => {
  const { rest } = await startDaemon({ properties: { 'topic.tracking.enable': false } });
  for (const answer of [await rest.get('/connectors/any/topics'), await rest.put('/connectors/any/topics/reset')]) {
    expect(answer.body).toEqual({ error_code: 403, message: 'Topic tracking is disabled.' });
  }
});
