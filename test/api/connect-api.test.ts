import { beforeAll, describe, expect, test } from 'vitest';
import { routeTables } from '../../src/api/app.ts';
import { connectorConfig } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueName } from '../support/names.ts';
import { sharedKafka } from '../support/servers.ts';
import { readTopic } from '../support/topics.ts';
import { departures, openapi, startDocumentedDaemon } from './openapi.ts';
import { rawRequest } from './raw-request.ts';

const MYSQL = 'io.debezium.connector.mysql.MySqlConnector';

let daemon;
let rest;
let database;

beforeAll(async () => {
  [daemon, database] = await Promise.all([startDocumentedDaemon(), scratchDatabase()]);
  rest = daemon.rest;
  await database.query('CREATE TABLE items (id INT PRIMARY KEY)');
});

async function createPaused(overrides = {}, name = uniqueName('paused')) {
  const config = connectorConfig(database, overrides);
  const answer = await rest.post('/connectors', { name, config, initial_state: 'paused' });
  expect(answer.status, answer.text).toBe(201);
  return { name, config, answer, path: `/connectors/${encodeURIComponent(name.trim())}` };
}

async function storedConfig(name) {
  const records = await readTopic(await sharedKafka(), daemon.properties['config.storage.topic']);
  return records.findLast(({ key }) => key === `connector-${name}`).value.properties;
}

describe('the OpenAPI document', () => {
  const documented = Object.entries(openapi.paths).map(([path, item]) => ({
    path,
    methods: Object.keys(item).filter((key) => key !== 'parameters'),
  }));

  test('has every route of the server, and no other', () => {
    const { main } = routeTables({ identity: {} }, {});
    const served = main.map(({ method, path }) => `${method} ${path.replace(/:(\w+)/g, '{$1}')}`);
    const promised = documented.flatMap(({ path, methods }) => methods.map((method) => `${method} ${path}`));
    expect(served.toSorted()).toEqual(promised.toSorted());
  });

  test('names the methods that the running server allows on each path', async () => {
    for (const { path, methods } of documented) {
      const { headers } = await rawRequest(daemon.url + path.replace(/{\w+}/g, '0'), { method: 'OPTIONS' });
      expect(headers.allow?.toLowerCase().split(',').toSorted(), path).toEqual(methods.toSorted());
    }
  });

  test('is departed from by an answer with another field or status', async () => {
    const answer = await rest.get('/');
    expect(departures('GET', '/', { ...answer, body: { ...answer.body, extra: 1 } })).toHaveLength(1);
    expect(departures('GET', '/', { ...answer, status: 202 })).toHaveLength(1);
  });
});

describe('connectors', () => {
  test("the root gives Connect's version, and Tailrace's as the commit", async () => {
    const { body } = await rest.get('/');
    expect(body).toMatchObject({ version: '4.4.0', commit: expect.stringMatching(/^tailrace-\d/) });
  });

  test('one is created, listed, read and deleted, under a name that needs escaping', async () => {
    const { answer, path, config } = await createPaused({}, ' shop/é: <b>1</b> ');
    const name = 'shop/é: <b>1</b>';
    const masked = { ...config, name, 'database.password': expect.stringMatching(/^\*+$/) };
    const info = { name, config: masked, tasks: [{ connector: name, task: 0 }], type: 'source' };
    expect(answer.body).toEqual(info);
    expect(answer.headers.get('location')).toBe(daemon.url + path);
    expect((await rest.get(`${path}/status`)).status).toBe(200);
    expect((await rest.get('/connectors/')).body).toContain(name);
    expect((await rest.get(`${path}/`)).body).toEqual(info);
    expect((await rest.get(`${path}/config`)).body).toEqual(masked);
    const taskConfig = { ...masked, 'task.class': `${MYSQL}Task` };
    expect((await rest.get(`${path}/tasks`)).body).toEqual([{ id: info.tasks[0], config: taskConfig }]);
    expect((await rest.get(`${path}/tasks-config`)).body).toEqual({ [`${name}-0`]: taskConfig });
    await rest.waitForTask(name, 'PAUSED');
    const expanded = await rest.get('/connectors?expand=info&expand=status&expand=other');
    expect(expanded.body[name]).toMatchObject({ info, status: { connector: { state: 'PAUSED' } } });
    expect((await rest.post('/connectors', { name, config })).status).toBe(409);

    expect((await rest.delete(path)).status).toBe(204);
    expect((await rest.get(path)).body).toEqual({ error_code: 404, message: `Connector ${name} not found` });
  });

  test('every route of a connector that does not exist is a 404, but for its topics', async () => {
    const statuses = {};
    for (const [path, item] of Object.entries(openapi.paths).filter(([path]) => path.includes('{name}'))) {
      for (const [method, { operationId, requestBody }] of Object.entries(item)) {
        if (method === 'parameters' || operationId === 'putConfig') continue;
        const body = requestBody && { offsets: [{ partition: {}, offset: null }] };
        statuses[operationId] = (await rest.request(method.toUpperCase(), path.replace(/{\w+}/g, '0'), body)).status;
      }
    }
    const others = Object.entries(statuses).filter(([, status]) => status !== 404);
    expect(Object.fromEntries(others)).toEqual({ listTopics: 200, resetTopics: 202 });
  });

  test('PATCH sets and removes options, and leaves the config alone if the result is invalid', async () => {
    const { path, name, config } = await createPaused({ 'snapshot.mode': 'no_data' });
    const patched = await rest.patch(`${path}/config`, { 'snapshot.mode': null, 'tombstones.on.delete': false });
    expect(patched.status).toBe(200);
    expect((await rest.patch(`${path}/config`, { 'topic.prefix': null })).status).toBe(400);
    const { 'snapshot.mode': _, ...kept } = config;
    expect(await storedConfig(name)).toEqual({ ...kept, name, 'tombstones.on.delete': 'false' });
  });

  test('a masked config that is PUT back keeps its password, unless it would go to another address', async () => {
    const { path, name, config } = await createPaused();
    const masked = (await rest.get(`${path}/config`)).body;
    expect((await rest.put(`${path}/config`, { ...masked, 'snapshot.mode': 'no_data' })).status).toBe(200);
    expect(await storedConfig(name)).toEqual({ ...config, name, 'snapshot.mode': 'no_data' });

    const elsewhere = { 'database.port': String(daemon.port) };
    for (const answer of [
      await rest.put(`${path}/config`, { ...masked, ...elsewhere }),
      await rest.patch(`${path}/config`, elsewhere),
    ]) {
      expect(answer.body).toEqual({ error_code: 400, message: expect.stringContaining('database.password') });
    }
  });

  test('a server id that another connector uses on the same server is refused', async () => {
    const { name, config } = await createPaused();
    const { body } = await rest.post('/connectors', { name: 'rival', config: { ...config, 'topic.prefix': 'rival' } });
    expect(body).toEqual({ error_code: 400, message: expect.stringContaining(`connector "${name}" uses`) });
    await createPaused({ 'database.server.id': config['database.server.id'], 'database.port': daemon.port });
  });
});

describe('bad input', () => {
  test('an invalid config gets every problem at once, and is not stored', async () => {
    const config = connectorConfig(database, { 'topic.prefix': undefined, 'database.port': 'x', 'snapshot.mod': 'a' });
    const { status, body } = await rest.post('/connectors', { name: 'invalid', config });
    expect(status).toBe(400);
    expect(body.message).toMatch(/^Connector configuration is invalid and contains the following 3 error\(s\):/);
    for (const word of ['topic.prefix', 'database.port', 'snapshot.mode']) expect(body.message).toContain(word);
    expect((await rest.get('/connectors/invalid')).status).toBe(404);
  });

  test.each([
    ['no body', '', /no body/],
    ['JSON that is cut short', '{"name": "a", "config": {', /line 1/],
    ['an array', '[]', /not a JSON object/],
    ['a bare config', `{"connector.class": "${MYSQL}"}`, /no "config"/],
    ['a misspelt field', '{"config": {}, "initialState": "PAUSED"}', /"initialState"/],
    ['an unknown initial state', '{"config": {}, "initial_state": "ASLEEP"}', /RUNNING, PAUSED or STOPPED/],
    ['two names', '{"name": "a", "config": {"name": "b"}}', /doesn't match/],
    ['deep nesting', `{"config": ${'['.repeat(100_000)}`, /nested more than/],
  ])('%s is a 400 that says so', async (_, body, message) => {
    expect((await rest.post('/connectors', body)).body).toEqual({
      error_code: 400,
      message: expect.stringMatching(message),
    });
  });

  test.each([
    ['no name', undefined],
    ['a blank name', '  '],
    ['a name with a line break', 'a\nb'],
    ['a name that is not Unicode', 'a\ud800'],
    ['a name that a URL cannot hold', '..'],
    ['a name too long for Kafka', 'n'.repeat(40_000)],
  ])('%s is refused', async (_, name) => {
    const { body } = await rest.post('/connectors', { name, config: connectorConfig(database) });
    expect(body).toEqual({ error_code: 400, message: expect.stringContaining('name') });
  });

  test('a body past the limit is refused, whether or not its length is announced', async () => {
    const announced = { method: 'POST', headers: { 'content-length': 2 ** 30 } };
    const chunked = { method: 'POST', headers: { 'transfer-encoding': 'chunked' }, body: ' '.repeat(2 ** 20 + 1) };
    for (const options of [announced, chunked]) {
      expect((await rawRequest(`${daemon.url}/connectors`, options)).status).toBe(413);
    }
  });

  test('a body in UTF-16 with a byte-order mark is read', async () => {
    const json = JSON.stringify({ name: 'größe', config: connectorConfig(database), initial_state: 'STOPPED' });
    const body = Buffer.from(`\ufeff${json}`, 'utf16le');
    const answer = await rawRequest(`${daemon.url}/connectors`, { method: 'POST', body });
    expect(JSON.parse(answer.text)).toMatchObject({ name: 'größe', tasks: [] });
  });

  test("a wrong path, method, media type or escape gets Connect's error body", async () => {
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    expect((await rest.get('/nowhere')).body.error_code).toBe(404);
    expect((await rest.delete('/connectors')).body.error_code).toBe(405);
    expect((await rest.request('POST', '/connectors', '{}', form)).body.error_code).toBe(415);
    expect(JSON.parse((await rawRequest(`${daemon.url}/connectors/%E0%A4`)).text).error_code).toBe(400);
  });
});

describe('plugins', () => {
  const validate = (config, plugin = 'MySqlConnector') =>
    rest.put(`/connector-plugins/${plugin}/config/validate`, config);
  const errorsOf = ({ body }) => body.configs.flatMap(({ value }) => value.errors);

  test('each is listed and describes its options', async () => {
    const sources = (await rest.get('/connector-plugins')).body;
    expect(sources.map((plugin) => plugin.class)).toContain(MYSQL);
    const all = (await rest.get('/connector-plugins?connectorsOnly=false')).body;
    expect(all.filter(({ type }) => type === 'source')).toEqual(sources);
    expect(all.map(({ type }) => type)).toEqual(expect.arrayContaining(['converter', 'transformation', 'predicate']));
    for (const plugin of all) expect((await rest.get(`/connector-plugins/${plugin.class}/config`)).status).toBe(200);
    expect((await rest.get('/connector-plugins/Nothing/config')).status).toBe(404);
    expect((await rest.get('/connector-plugins/MySql/config?version=0.0.0')).status).toBe(400);
  });

  test("a form's probe gets every definition, by any form of the class's name", async () => {
    const definitions = (await rest.get(`/connector-plugins/${MYSQL}/config`)).body;
    for (const plugin of [MYSQL, 'MySqlConnector', 'MySql']) {
      const { status, body } = await validate({ 'connector.class': MYSQL, topics: 'dummy' }, plugin);
      expect(status).toBe(200);
      expect(body.error_count).toBeGreaterThan(0);
      expect(body.configs.map(({ definition }) => definition)).toEqual(expect.arrayContaining(definitions));
    }
    expect((await validate({})).status).toBe(400);
    expect((await validate({ 'connector.class': MYSQL }, 'MariaDbConnector')).status).toBe(400);
  });

  test('a complete config is tried against its database, with the stored password in place of a mask', async () => {
    const { path } = await createPaused();
    const masked = (await rest.get(`${path}/config`)).body;
    expect(errorsOf(await validate(masked))).toEqual([]);
    const refused = await validate({ ...masked, 'database.password': 'not-the-password' });
    expect(errorsOf(refused)).toEqual([expect.stringMatching(/password|denied/i)]);
  });
});

test('a log level takes effect at once, for a namespace and all within it', async () => {
  const requestLines = () => daemon.log().match(/Answered a request.*/g) ?? [];
  expect((await rest.get('/admin/loggers')).body.root).toEqual({ level: 'INFO', last_modified: null });
  expect(requestLines()).toEqual([]);
  expect((await rest.put('/admin/loggers/tailrace', { level: 'DEBUG' })).body).toContain('tailrace.api');
  await expect.poll(requestLines).not.toEqual([]);
  expect((await rest.put('/admin/loggers/io.debezium', { level: 'WARN' })).body).toContain('tailrace.connector');
  expect((await rest.put('/admin/loggers/root?scope=cluster', { level: 'ERROR' })).status).toBe(204);
  expect((await rest.get('/admin/loggers/tailrace.api')).body.level).toBe('ERROR');
  expect((await rest.get('/admin/loggers/nothing')).status).toBe(404);
  expect((await rest.put('/admin/loggers/root', {})).status).toBe(400);
  expect((await rest.put('/admin/loggers/root', { level: 'LOUD' })).status).toBe(404);
});
