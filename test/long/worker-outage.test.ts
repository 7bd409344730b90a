import { expect, test } from 'vitest';
import { startKafka } from '../../dev/kafka.ts';
import { cleanUp } from '../support/cleanup.ts';
import { connectorConfig, SHORT_SESSION, startDaemon, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { expectExactHistory } from '../support/history.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { followTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { startWorkload } from '../support/workload.ts';

test('a worker without Kafka says so, keeps answering, resumes by itself and can still be stopped', async () => {
  const [kafka, database] = await Promise.all([startKafka(), scratchDatabase()]);
  cleanUp(() => kafka.remove());
  const [broker] = kafka.nodes;
  const daemon = await startDaemon({ kafka, properties: SHORT_SESSION });
  const { rest } = daemon;
  const table = await createKeyedTable(database, 'integer', { rows: 100 });
  const topic = topicOf(database, table.name);
  await rest.create('shop', connectorConfig(database));
  const follower = followTopic(kafka, topic);
  await follower.atLeast(100);
  const workload = startWorkload([table], { pauseMs: 50 });
  await follower.atLeast(120);

  broker.signal('SIGSTOP');
  await waitFor(async () => (await rest.get('/health')).body.status === 'unhealthy');
  expect((await rest.status('shop')).tasks).toMatchObject([
    { state: 'UNASSIGNED', trace: expect.stringMatching(/^WorkerIsolatedError: /) },
  ]);
  expect((await rest.post('/connectors', { name: 'invalid', config: {} })).status).toBe(400);
  broker.signal('SIGCONT');
  await rest.waitForTask('shop');
  await workload.advance(20);
  await workload.stop();
  await expectExactHistory(kafka, topic, table, { written: workload.written(table) });

  await broker.kill();
  expect(await daemon.stop()).toBe(0);
});
