import { expect, test } from 'vitest';
import { startKafka } from '../../dev/kafka.ts';
import { figuresOf } from '../health/figures.ts';
import { cleanUp } from '../support/cleanup.ts';
import { connectorConfig, SHORT_SESSION, startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { waitFor } from '../support/wait-for.ts';

test('while Kafka is away the lag grows, and a worker that loses its group is alive but not ready', async () => {
  const [kafka, database] = await Promise.all([startKafka(), scratchDatabase()]);
  cleanUp(() => kafka.remove());
  const [daemon, impatient] = await Promise.all([
    startDaemon({ kafka }),
    startDaemon({ kafka, properties: SHORT_SESSION }),
  ]);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)');
  await daemon.rest.create('shop', connectorConfig(database));
  const figures = figuresOf(daemon, 'shop');
  await waitFor(async () => (await daemon.rest.get('/tailrace/connectors/shop/progress')).body.progress?.traffic[0]);
  await figures.until(({ lagMs }) => lagMs === 0);

  kafka.nodes[0].signal('SIGSTOP');
  await database.query('INSERT INTO t VALUES (2)');
  const held = await figures.until(({ lagMs, stalledMs }) => lagMs >= 3000 && stalledMs >= 2000);
  expect(held.delayMs).toBe(held.lagMs);

  const statusOf = async (path) => (await impatient.rest.get(path)).status;
  await waitFor(async () => (await statusOf('/health')) === 500);
  expect([await statusOf('/health/live'), await statusOf('/health/ready')]).toEqual([200, 503]);

  kafka.nodes[0].signal('SIGCONT');
  await figures.until(({ lagMs, stalledMs }) => lagMs === 0 && stalledMs === 0);
  await waitFor(async () => (await statusOf('/health/ready')) === 200);

  // It cannot leave its group, so it takes a while to stop.
  kafka.nodes[0].signal('SIGSTOP');
  impatient.signal('SIGTERM');
  await waitFor(async () => (await impatient.rest.get('/health/ready')).body.message === 'Worker is stopping.');
  expect([await statusOf('/health/live'), await statusOf('/health/ready')]).toEqual([200, 503]);
  kafka.nodes[0].signal('SIGCONT');
});
