import { beforeAll, expect, test } from 'vitest';
import { cleanUp } from '../support/cleanup.ts';
import { connectorConfig, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedKafka } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { followTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { startDocumentedDaemon } from './openapi.ts';

let daemon;
let rest;

beforeAll(async () => {
  daemon = await startDocumentedDaemon({ secrets: ['not-the-password'] });
  rest = daemon.rest;
});

/** A connector on a table of two rows. */
async function createConnector(overrides = {}) {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE items (id INT PRIMARY KEY)');
  await database.query('INSERT INTO items VALUES (1), (2)');
  const { name } = database;
  const path = `/connectors/${name}`;
  const config = connectorConfig(database, overrides);
  const created = await rest.put(`${path}/config`, config);
  expect(created.status, created.text).toBe(201);
  cleanUp(() => rest.delete(path));
  const topic = followTopic(await sharedKafka(), topicOf(database, 'items'));
  return {
    database,
    name,
    path,
    config,
    insert: (id) => database.query('INSERT INTO items VALUES (?)', [id]),
    changes: async (count) => (await topic.atLeast(count)).map(({ value }) => `${value.op}${value.after.id}`),
    starts: () => daemon.log().match(new RegExp(`"${name}".*Starting the task`, 'g'))?.length,
    progress: async () => (await rest.get(`/tailrace${path}/progress`)).body.progress,
  };
}

test('a paused or stopped connector goes on where it left off', async () => {
  const { name, path, insert, changes, progress } = await createConnector();
  await changes(2);
  expect((await rest.put(`${path}/pause`)).status).toBe(202);
  await rest.waitForTask(name, 'PAUSED');
  expect(await progress()).toBeNull();
  expect((await rest.put(`/tailrace${path}/snapshot/pause`)).status).toBe(409);
  await insert(3);
  expect((await rest.put(`${path}/resume`)).status).toBe(202);
  await changes(3);

  expect((await rest.put(`${path}/stop`)).status).toBe(204);
  await waitFor(async () => (await rest.status(name)).connector.state === 'STOPPED');
  expect((await rest.status(name)).tasks).toEqual([]);
  expect((await rest.get(`${path}/tasks/0/status`)).status).toBe(404);
  await insert(4);
  await rest.put(`${path}/resume`);
  expect(await changes(4)).toEqual(['r1', 'r2', 'c3', 'c4']);
});

test('the task restarts when asked or reconfigured, and at no other time', async () => {
  const { name, path, config, insert, changes, starts } = await createConnector();
  await changes(2);
  expect((await rest.post(`${path}/restart`)).status).toBe(204);
  const onlyFailed = await rest.post(`${path}/restart?includeTasks=true&onlyFailed=true`);
  expect(onlyFailed.body.tasks[0].state).toBe('RUNNING');
  expect((await rest.put(`${path}/config`, (await rest.get(`${path}/config`)).body)).status).toBe(200);
  expect((await rest.get(`${path}/tasks/0/status`)).body.state).toBe('RUNNING');

  const withTasks = await rest.post(`${path}/restart?includeTasks=true`);
  expect(withTasks).toMatchObject({ status: 202, body: { tasks: [{ state: 'RESTARTING' }] } });
  await rest.waitForTask(name);
  expect((await rest.post(`${path}/tasks/0/restart`)).status).toBe(204);
  await rest.waitForTask(name);
  await rest.put(`${path}/config`, { ...config, 'tombstones.on.delete': 'false' });
  await rest.waitForTask(name);
  await insert(3);
  expect(await changes(3)).toEqual(['r1', 'r2', 'c3']);
  expect(starts()).toBe(4);
});

test('a wrong password fails that task alone, until it is restarted or its config is mended', async () => {
  const healthy = await createConnector();
  const { database, name, path, changes, starts } = await createConnector({ 'database.password': 'not-the-password' });
  expect((await rest.waitForTask(name, 'FAILED')).trace).toMatch(/^\w+Error: .*\n.*password/s);
  await rest.put(`${path}/pause`);
  await rest.put(`${path}/resume`);
  expect(await rest.status(name)).toMatchObject({ connector: { state: 'RUNNING' }, tasks: [{ state: 'FAILED' }] });
  await rest.post(`${path}/restart?includeTasks=true&onlyFailed=true`);
  await rest.waitForTask(name, 'FAILED');

  await rest.patch(`${path}/config`, { 'database.password': database.server.capture.password });
  await rest.assertNotFailed(name);
  expect(await changes(2)).toEqual(['r1', 'r2']);
  await healthy.insert(3);
  expect(await healthy.changes(3)).toEqual(['r1', 'r2', 'c3']);
  expect([starts(), healthy.starts()]).toEqual([3, 1]);
});

test('a task that has lost its database stays RUNNING and shows why, until it is back', async () => {
  const proxy = await startProxy((await scratchDatabase()).server);
  const { name, insert, changes } = await createConnector({ 'database.port': proxy.port });
  const task = async () => (await rest.status(name)).tasks[0];
  await changes(2);
  proxy.refuse();
  proxy.cut();
  await waitFor(async () => (await task()).trace);
  expect(await task()).toMatchObject({ state: 'RUNNING', trace: expect.stringMatching(/^\w+Error: /) });
  await insert(3);
  proxy.resume();
  expect(await changes(3)).toEqual(['r1', 'r2', 'c3']);
  await waitFor(async () => (await task()).trace === undefined);
});

test('offsets can be moved back and reset, but only while the connector is stopped', async () => {
  const { name, path, insert, changes, progress } = await createConnector();
  await changes(2);
  await waitFor(async () => (await progress())?.capture?.phase === 'streaming');
  await insert(3);
  await changes(3);
  const { body: earlier } = await rest.get(`${path}/offsets`);
  expect(earlier.offsets).toMatchObject([{ partition: { server: name }, offset: { file: expect.any(String) } }]);
  await insert(4);
  await changes(4);
  for (const answer of [await rest.patch(`${path}/offsets`, earlier), await rest.delete(`${path}/offsets`)]) {
    expect(answer.body).toEqual({ error_code: 400, message: expect.stringContaining('STOPPED') });
  }

  await rest.put(`${path}/stop`);
  const partition = { server: name };
  for (const offsets of [[], [{ partition }], [{ partition, offset: { pos: 'four' } }]]) {
    expect((await rest.patch(`${path}/offsets`, { offsets })).status).toBe(400);
  }
  expect((await rest.patch(`${path}/offsets`, earlier)).status).toBe(200);
  await rest.put(`${path}/resume`);
  expect((await changes(5)).slice(4)).toEqual(['c4']);

  await rest.put(`${path}/stop`);
  expect((await rest.delete(`${path}/offsets`)).status).toBe(200);
  expect((await rest.get(`${path}/offsets`)).body).toEqual({ offsets: [] });
  await rest.put(`${path}/resume`);
  expect((await changes(9)).slice(5)).toEqual(['r1', 'r2', 'r3', 'r4']);
});

test('a topic is listed once it is written to, and again after a reset', async () => {
  const { database, name, path, insert, changes } = await createConnector();
  const topics = async () => (await rest.get(`${path}/topics`)).body[name].topics;
  await changes(2);
  await expect.poll(topics).toContain(topicOf(database, 'items'));
  expect((await topics()).filter((topic) => topic.startsWith(daemon.group))).toEqual([]);
  expect((await rest.put(`${path}/topics/reset`)).status).toBe(202);
  await expect.poll(topics).not.toContain(topicOf(database, 'items'));
  await insert(3);
  await changes(3);
  await expect.poll(topics).toContain(topicOf(database, 'items'));
});

test('a snapshot on demand reads the rows of its filter again', async () => {
  const { name, path, changes, progress } = await createConnector();
  const snapshot = `/tailrace${path}/snapshot`;
  const table = `${name}.items`;
  await changes(2);
  await waitFor(async () => (await progress())?.capture?.phase === 'streaming');
  for (const body of [{}, { tables: ['('] }, { tables: ['no.such'] }, { tables: [table], filters: [{ table }] }]) {
    expect((await rest.post(snapshot, body)).status, JSON.stringify(body)).toBe(400);
  }
  const started = await rest.post(snapshot, { id: 'again', tables: [table], filters: [{ table, where: 'id > 1' }] });
  expect(started).toMatchObject({ status: 202, body: { id: 'again', tables: [table] } });
  expect(await changes(3)).toEqual(['r1', 'r2', 'r2']);
});

test('a snapshot on demand can be paused, resumed and stopped', async () => {
  const slow = {
    'snapshot.mode': 'no_data',
    'snapshot.max.rows.per.second': 1,
    'scan.incremental.snapshot.chunk.size': 1,
  };
  const { database, name, path, progress } = await createConnector(slow);
  const snapshot = `/tailrace${path}/snapshot`;
  await database.query('INSERT INTO items VALUES ?', [Array.from({ length: 500 }, (_, index) => [index + 3])]);
  await waitFor(async () => (await progress())?.capture?.phase === 'streaming');
  await rest.post(snapshot, { tables: ['.*'] });
  expect((await rest.put(`${snapshot}/pause`)).status).toBe(202);
  expect((await progress()).capture).toMatchObject({ phase: 'snapshot', snapshotPaused: true });
  expect((await rest.put(`${snapshot}/resume`)).status).toBe(202);
  expect((await progress()).capture).toMatchObject({ phase: 'snapshot', snapshotPaused: false });
  expect((await rest.put(`${snapshot}/stop`)).body).toEqual({ tables: [`${name}.items`] });
  await waitFor(async () => (await progress()).capture.phase === 'streaming');
});

test("metrics count a connector's rows, and forget it when it is deleted", async () => {
  const { name, path, insert, changes, progress } = await createConnector();
  await changes(2);
  await waitFor(async () => (await progress())?.capture?.phase === 'streaming');
  await insert(3);
  await changes(3);
  const { text } = await rest.get('/metrics');
  const table = `connector="${name}",table="${name}.items"`;
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      `tailrace_rows_total{${table},operation="r"} 2`,
      `tailrace_rows_total{${table},operation="c"} 1`,
      `tailrace_snapshot_rows_read{${table}} 2`,
      `tailrace_connector_state{connector="${name}",state="RUNNING"} 1`,
      `tailrace_connector_state{connector="${name}",state="FAILED"} 0`,
      `tailrace_connector_phase{connector="${name}",phase="streaming"} 1`,
      'tailrace_workers 1',
    ]),
  );
  for (const metric of ['bytes_total', 'commits_total', 'commit_seconds_total']) {
    expect(Number(new RegExp(`^tailrace_${metric}{connector="${name}".*} (.*)`, 'm').exec(text)[1])).toBeGreaterThan(0);
  }
  await rest.delete(path);
  expect((await rest.get('/metrics')).text).not.toContain(name);
});
