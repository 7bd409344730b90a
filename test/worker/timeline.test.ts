import { expect, test } from 'vitest';
import { overflow, shortened } from '../../src/worker/timeline/entries.ts';
import { startDocumentedDaemon } from '../api/openapi.ts';
import { createConnector } from '../support/connector.ts';
import { connectorConfig, startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedKafka } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { timelineOf } from '../support/timeline.ts';
import { followTopic, readTopic } from '../support/topics.ts';
import { warningsOf } from '../support/warnings.ts';

const WRONG_PASSWORD = 'wrong-pw-91c4';

test("a connector's timeline is served by any worker, outlasts moves and crashes, holds no secret, and goes with it", async () => {
  const options = { secrets: [WRONG_PASSWORD] };
  const [kafka, database, first] = await Promise.all([
    sharedKafka(),
    scratchDatabase(),
    startDocumentedDaemon(options),
  ]);
  await database.query('CREATE TABLE bare (id INT NOT NULL) SELECT 1 AS id; CREATE TABLE t (id INT PRIMARY KEY)');
  const proxy = await startProxy(database.server);
  const connector = await createConnector(first, kafka, database, {
    'database.port': proxy.port,
    'retriable.restart.connector.wait.ms': 100,
  });
  const { name, path } = connector;
  const second = await startDocumentedDaemon({ ...options, group: first.group });
  const timeline = timelineOf(second, name);
  await timeline.entry('snapshot', /initial snapshot has ended/);
  await database.query('INSERT INTO t VALUES (1); TRUNCATE t; INSERT INTO t VALUES (2)');
  await connector.follow('t').atLeast(2);
  await timeline.entry('warning-raised', /was emptied/);
  proxy.cut();
  await expect.poll(() => timeline.list('state')).toHaveLength(3);
  await connector.whileStopped();

  await second.rest.patch(`${path}/config`, { 'database.password': WRONG_PASSWORD, 'snapshot.max.threads': 3 });
  await timeline.entry('state', /has failed/);
  await second.rest.put(`${path}/config`, connector.config);
  await second.rest.put(`${path}/config`, connector.config);
  await connector.streaming();
  await first.stop();
  await warningsOf(second, name).standing('table-without-key');
  await expect.poll(async () => (await timeline.list('state')).at(-1)?.worker_id).toBe(`127.0.0.1:${second.port}`);
  const statuses = followTopic(kafka, `${first.group}-status`);
  const before = await timeline.list();
  await statuses.until((records) => records.some(({ value }) => value?.at === before.at(-1).at));
  await second.kill();
  await second.start();
  await warningsOf(second, name).standing('table-without-key');
  await database.query('ALTER TABLE bare ADD PRIMARY KEY (id)');
  await timeline.entry('warning-cleared', /table-without-key/);
  await second.rest.post(`/tailrace${path}/verify`, { tables: [`${name}.t`], repair: true });
  await timeline.entry('warning-cleared', /truncate-skipped/);

  expect((await timeline.list()).slice(0, before.length)).toEqual(before);
  const [one, two] = [first, second].map(({ port }) => `127.0.0.1:${port}`);
  expect((await timeline.list('state')).map((it) => [it.state, it.error?.split(':')[0], it.worker_id])).toEqual([
    ['RUNNING', undefined, one],
    ['RUNNING', expect.stringMatching(/Error$/), one],
    ['RUNNING', undefined, one],
    ['PAUSED', undefined, one],
    ['RUNNING', undefined, one],
    ['RUNNING', undefined, one],
    ['FAILED', 'MysqlLoginError', one],
    ['RUNNING', undefined, one],
    ['UNASSIGNED', undefined, one],
    ['RUNNING', undefined, two],
    ['RUNNING', undefined, two],
  ]);
  const password = { option: 'database.password', old: '********', new: '********' };
  expect((await timeline.list('config')).map(({ changes }) => changes)).toEqual([
    undefined,
    [password, { option: 'snapshot.max.threads', old: null, new: '3' }],
    [password, { option: 'snapshot.max.threads', old: '3', new: null }],
  ]);
  const ofTables = (await timeline.list()).filter(
    ({ code }) => code === 'table-without-key' || code === 'truncate-skipped',
  );
  expect(ofTables.map(({ kind, code, table }) => [kind, code, table])).toEqual([
    ['warning-raised', 'table-without-key', `${name}.bare`],
    ['warning-raised', 'truncate-skipped', `${name}.t`],
    ['warning-cleared', 'table-without-key', `${name}.bare`],
    ['warning-cleared', 'truncate-skipped', `${name}.t`],
  ]);
  const stored = JSON.stringify((await readTopic(kafka, `${first.group}-status`)).map(({ value }) => value));
  for (const secret of [WRONG_PASSWORD, database.server.capture.password]) expect(stored).not.toContain(secret);

  await second.rest.delete(path);
  expect((await second.rest.get(`/tailrace${path}/timeline`)).status).toBe(404);
  await statuses.until((records) => [...new Map(records.map((it) => [it.key, it.value])).values()].every((it) => !it));
  await second.rest.post('/connectors', { name, config: connector.config, initial_state: 'STOPPED' });
  await timeline.entry('state', /stopped/);
  expect((await timeline.list()).map(({ kind }) => kind)).toEqual(['config', 'state']);
});

test('many tables share an entry, and many changes of one kind push out only their own past', async () => {
  const [kafka, database, daemon] = await Promise.all([sharedKafka(), scratchDatabase(), startDaemon()]);
  for (let table = 0; table < 12; table++) await database.query(`CREATE TABLE t${table} (id INT) SELECT 1 AS id`);
  await database.query('CREATE TABLE keyed (id INT PRIMARY KEY); INSERT INTO keyed VALUES (1), (2), (3)');
  const config = connectorConfig(database, { 'snapshot.mode': 'no_data' });
  await daemon.rest.create('shop', config);
  const timeline = timelineOf(daemon, 'shop');
  expect(await timeline.entry('warning-raised', /12 warnings table-without-key/)).toMatchObject({ count: 12 });
  const [path, table] = ['/tailrace/connectors/shop/snapshot', `${database.name}.keyed`];
  await expect
    .poll(async () => (await daemon.rest.get('/tailrace/connectors/shop/progress')).body.progress?.capture)
    .toBeDefined();
  expect((await daemon.rest.post(path, { tables: [table], id: 'one' })).status).toBeLessThan(300);
  expect(await timeline.entry('snapshot', /"one" has begun/)).toMatchObject({ table });
  await timeline.entry('snapshot', /"one" has ended/);
  await daemon.rest.post(path, { tables: [table], id: 'two', filters: [{ table, where: 'SLEEP(60) = 0' }] });
  await daemon.rest.put(`${path}/stop`);
  await timeline.entry('snapshot', /"two" was stopped/);
  await daemon.rest.put('/connectors/shop/stop');
  await timeline.entry('state', /stopped/);
  const others = (await timeline.list()).filter(({ kind }) => kind !== 'config');

  for (let rows = 2; rows <= 56; rows++)
    await daemon.rest.patch('/connectors/shop/config', { 'snapshot.max.rows.per.second': rows });
  const configs = await timeline.list('config');
  expect(configs.map(({ changes }) => Number(changes[0].new))).toEqual(Array.from({ length: 50 }, (_, at) => at + 7));
  expect((await timeline.list()).filter(({ kind }) => kind !== 'config')).toEqual(others);
  await daemon.stop();
  const latest = new Map((await readTopic(kafka, `${daemon.group}-status`)).map(({ key, value }) => [key, value]));
  const kept = [...latest].filter(([key, value]) => key.startsWith('tailrace-event-') && value !== null);
  expect(kept).toHaveLength(50 + others.length);
});

test('a timeline stays within its entries and bytes, and keeps what is rare', () => {
  const long = '长'.repeat(2000);
  const changes = Array.from({ length: 500 }, (_, at) => ({ option: `o${at}`, old: `${long}a`, new: `${long}b` }));
  const rare = [
    { kind: 'failover', message: 'once' },
    { kind: 'warning-raised', code: 'rare', message: 'once' },
  ];
  const floods = [
    (at) => ({ kind: at % 2 ? 'warning-raised' : 'warning-cleared', code: `code-${at % 20}`, message: 'short' }),
    (at) => ({ kind: 'verdict', message: long, table: `shop.t${at}` }),
    () => ({ kind: 'config', message: 'changed', changes: changes.slice(0, 1) }),
  ];
  for (const flood of floods) {
    const events = [...rare, ...Array.from({ length: 1000 }, (_, at) => flood(at))];
    const entries = events.map((event, at) => ({ at, ...shortened(event), worker_id: 'w' }));
    const dropped = new Set(overflow(entries));
    const kept = entries.filter((entry) => !dropped.has(entry));
    expect(kept.length).toBeLessThanOrEqual(300);
    expect(Buffer.byteLength(JSON.stringify(kept))).toBeLessThan(129 * 1024);
    expect([...kept.slice(0, 2), kept.at(-1)]).toEqual([...entries.slice(0, 2), entries.at(-1)]);
  }
  const large = shortened({ kind: 'config', message: 'changed', changes });
  expect(large.count).toBe(500);
  expect(Buffer.byteLength(JSON.stringify(large))).toBeLessThan(9 * 1024);
  expect(large.changes[0]).toMatchObject({
    old: expect.stringMatching(/^….*a$/),
    new: expect.stringMatching(/^….*b$/),
  });
});
