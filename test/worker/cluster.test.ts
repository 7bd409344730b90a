import { expect, test } from 'vitest';
import { startDocumentedDaemon } from '../api/openapi.ts';
import { connectorConfig, SHORT_SESSION, startDaemon, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { expectExactHistory } from '../support/history.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { sharedKafka } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { startWorkload } from '../support/workload.ts';

const idOf = (daemon) => `127.0.0.1:${daemon.port}`;
const startsOf = (daemon, name) => daemon.log().match(new RegExp(`"${name}".*Starting the task`, 'g'))?.length ?? 0;

/** Waits until all of `daemons` see the connectors RUNNING, spread evenly over them. Returns each one's owner. */
function settled(daemons, names) {
  let seen;
  const check = async () => {
    const tasksBy = ({ rest }) => Promise.all(names.map(async (name) => (await rest.status(name)).tasks[0]));
    seen = await Promise.all(daemons.map(tasksBy));
    const owners = seen[0].map((task) => daemons.find((daemon) => idOf(daemon) === task.worker_id));
    const loads = daemons.map((daemon) => owners.filter((owner) => owner === daemon).length);
    const isAgreed = (task, index) => task.state === 'RUNNING' && task.worker_id === seen[0][index].worker_id;
    const isEven = owners.every(Boolean) && Math.max(...loads) - Math.min(...loads) <= 1;
    return isEven && seen.every((tasks) => tasks.every(isAgreed)) && owners;
  };
  return waitFor(check, { what: () => `the connectors to settle: ${JSON.stringify(seen)}` });
}

test('no change is lost or doubled while workers join, are killed, and are frozen and woken', async () => {
  const [kafka, database, first] = await Promise.all([sharedKafka(), scratchDatabase(), startDaemon()]);
  const tables = [];
  for (const kind of ['integer', 'composite', 'text'])
    tables.push(await createKeyedTable(database, kind, { rows: 200 }));
  const names = tables.map(({ name }) => name);
  const topics = names.map((name) => followTopic(kafka, topicOf(database, name)));
  const allAdvance = () => Promise.all(topics.map((topic) => topic.atLeast(topic.records.length + 10)));
  for (const name of names) {
    const own = { 'table.include.list': `${database.name}.${name}`, 'include.schema.changes': false };
    await first.rest.create(name, connectorConfig(database, own));
  }
  await Promise.all(topics.map((topic) => topic.atLeast(200)));
  const workload = startWorkload(tables, { pauseMs: 20 });
  await allAdvance();

  const join = () => startDaemon({ group: first.group, properties: SHORT_SESSION });
  const [killed, frozen] = await Promise.all([join(), join()]);
  const stayer = names[(await settled([first, killed, frozen], names)).indexOf(first)];
  await allAdvance();

  await killed.kill();
  frozen.signal('SIGSTOP');
  await settled([first], names);
  await allAdvance();

  frozen.signal('SIGCONT');
  await waitFor(() => frozen.log().includes("Lost the group's session"));
  await settled([first, frozen], names);
  await allAdvance();

  expect(await frozen.stop()).toBe(0);
  await settled([first], names);
  await allAdvance();
  await workload.stop();
  for (const table of tables) {
    await expectExactHistory(kafka, topicOf(database, table.name), table, { written: workload.written(table) });
  }
  expect(startsOf(first, stayer)).toBe(1);
});

test('any worker answers any request', async () => {
  const [database, first] = await Promise.all([scratchDatabase(), startDocumentedDaemon()]);
  const daemons = [first, await startDocumentedDaemon({ group: first.group })];
  await database.query('CREATE TABLE items (id INT PRIMARY KEY) SELECT 1 AS id');
  const topic = followTopic(await sharedKafka(), topicOf(database, 'items'));
  await first.rest.create('shop', connectorConfig(database));
  expect((await daemons[1].rest.get('/connectors')).body).toEqual(['shop']);
  const [owner] = await settled(daemons, ['shop']);
  const { rest } = daemons.find((daemon) => daemon !== owner);

  const { workers } = (await rest.get('/tailrace/workers')).body;
  expect(workers.filter(({ leader }) => leader)).toHaveLength(1);
  expect(workers).toContainEqual(expect.objectContaining({ url: owner.url, connectors: ['shop'] }));
  const progress = async () => (await rest.get('/tailrace/connectors/shop/progress')).body;
  await waitFor(async () => (await progress()).progress.capture?.phase === 'streaming');
  expect((await progress()).worker_id).toBe(idOf(owner));
  expect((await rest.post('/tailrace/connectors/shop/snapshot', { tables: ['no.such'] })).status).toBe(400);
  expect((await rest.post('/tailrace/connectors/shop/snapshot', { tables: ['.*'] })).status).toBe(202);
  await topic.atLeast(2);

  await rest.post('/connectors/shop/tasks/0/restart');
  await waitFor(() => startsOf(owner, 'shop') === 2);
  await rest.put('/admin/loggers/tailrace.kafka?scope=cluster', { level: 'ERROR' });
  await waitFor(async () => (await owner.rest.get('/admin/loggers/tailrace.kafka')).body.level === 'ERROR');
  await rest.put('/connectors/shop/stop');
  expect((await rest.delete('/connectors/shop/offsets')).status).toBe(200);
  await rest.put('/connectors/shop/resume');
  await topic.atLeast(3);
  await rest.delete('/connectors/shop');
  expect((await owner.rest.get('/connectors/shop')).status).toBe(404);
});

test('writes that race on several workers take effect one after another', async () => {
  const [database, first] = await Promise.all([scratchDatabase(), startDaemon()]);
  const daemons = [first, await startDaemon({ group: first.group })];
  const racers = [...daemons, ...daemons, ...daemons].map(({ rest }) => rest);
  const creation = { name: 'one', config: connectorConfig(database), initial_state: 'PAUSED' };
  const created = await Promise.all(racers.map((rest) => rest.post('/connectors', creation)));
  expect(created.map(({ status }) => status).toSorted()).toEqual([201, 409, 409, 409, 409, 409]);

  const patches = racers.map((_, index) => ({ [`column.truncate.to.${index + 1}.chars`]: `a.b.c${index}` }));
  const patched = await Promise.all(racers.map((rest, index) => rest.patch('/connectors/one/config', patches[index])));
  expect(new Set(patched.map(({ status }) => status))).toEqual(new Set([200]));
  expect((await first.rest.get('/connectors/one/config')).body).toMatchObject(Object.assign({}, ...patches));
});
