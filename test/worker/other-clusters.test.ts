import { expect, test } from 'vitest';
import { connectorConfig, createDaemon, startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedKafka } from '../support/servers.ts';
import { listTopics, readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { expectRefusal, storageOf } from './intruders.ts';

test('a worker is refused on any storage topic of a live cluster, writes nothing, and leaves that cluster running', async () => {
  const [kafka, database, live] = await Promise.all([sharedKafka(), scratchDatabase(), startDaemon()]);
  await live.rest.create(database.name, connectorConfig(database));
  await live.rest.waitForTask(database.name, 'RUNNING');
  const shared = storageOf(live);
  const configs = await readTopic(kafka, shared['config.storage.topic']);
  const state = { 'state.storage.topic': `${shared['offset.storage.topic']}-state` };
  const cases = [shared, state, ...Object.entries(shared).map(([option, topic]) => ({ [option]: topic }))];

  const intruders = await Promise.all(cases.map((topics) => expectRefusal(live, topics, 'Tailrace')));
  for (const [index, intruder] of intruders.entries()) {
    for (const topic of Object.values(cases[index])) expect(intruder.log()).toContain(`"${topic}"`);
  }
  const topics = Object.keys(await listTopics(kafka, 'group-'));
  expect(topics.filter((topic) => intruders.some(({ group }) => topic.startsWith(group)))).toEqual([]);
  expect(await readTopic(kafka, shared['config.storage.topic'])).toEqual(configs);
  const task = { state: 'RUNNING', worker_id: `127.0.0.1:${live.port}` };
  expect((await live.rest.status(database.name)).tasks).toMatchObject([task]);
});

test('a worker starts beside its own group and an unrelated one, and on the topics of a cluster that stopped or crashed', async () => {
  const [database, first, unrelated] = await Promise.all([scratchDatabase(), startDaemon(), startDaemon()]);
  for (const { rest, group } of [first, unrelated])
    await rest.create(database.name, connectorConfig(database, { 'topic.prefix': group }));
  const second = await startDaemon({ group: first.group });
  await first.restart();
  await Promise.all([first.stop(), second.stop()]);

  const heir = await startDaemon({ properties: { ...storageOf(first), 'session.timeout.ms': 4000 } });
  await heir.rest.waitForTask(database.name, 'RUNNING');
  for (const daemon of [first, second, heir]) expect(daemon.log()).not.toContain('other cluster');

  const next = await createDaemon({ properties: storageOf(first) });
  await next.spawn();
  await waitFor(() => next.log().includes('Waiting to see whether another cluster has stopped'));
  expect((await next.rest.get('/health')).body).toMatchObject({ status: 'starting' });
  await heir.kill();
  await waitFor(() => next.rest.isHealthy());
  await next.rest.waitForTask(database.name, 'RUNNING');
});
