import { expect, test } from 'vitest';
import { RateHistory, SAMPLES_KEPT } from '../../src/worker/rate-history.ts';
import { startDocumentedDaemon } from '../api/openapi.ts';
import { connectorConfig } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { waitFor } from '../support/wait-for.ts';

test('any worker serves the rate and the lag that the owner has sampled', async () => {
  const first = await startDocumentedDaemon();
  const [second, database] = await Promise.all([startDocumentedDaemon({ group: first.group }), scratchDatabase()]);
  const rows = Array.from({ length: 500 }, (_, id) => `(${id})`);
  await database.query(`CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES ${rows}`);
  await first.rest.create('shop', connectorConfig(database));
  const { worker_id: owner } = await first.rest.waitForTask('shop');
  const { rest } = first.url.endsWith(owner) ? second : first;
  const history = (query = '') => rest.get(`/tailrace/connectors/shop/history${query}`);

  const { samples, worker_id } = await waitFor(async () => {
    const { body } = await history();
    return body.samples?.some(({ reads }) => reads > 0) && body.samples.at(-1).lagMs !== undefined && body;
  });
  expect(worker_id).toBe(owner);
  expect(samples.map(({ changes }) => changes)).toEqual(samples.map(() => 0));
  const { at } = samples.at(-1);
  expect((await history(`?since=${at - 1}`)).body.samples[0]).toEqual(samples.at(-1));
  expect((await history(`?since=${at}`)).body.samples).not.toContainEqual(samples.at(-1));
  expect((await history('?since=yesterday')).status).toBe(400);
  expect((await rest.get('/tailrace/connectors/absent/history')).status).toBe(404);
});

test('the history drops its oldest samples, and keeps an unknown lag unknown', () => {
  const history = new RateHistory();
  const samples = Array.from({ length: 2 * SAMPLES_KEPT + 7 }, (_, index) => ({
    at: 1_800_000_000_000 + index * 10_000,
    reads: index,
    changes: 0.1,
    lagMs: index % 3 === 0 ? undefined : index - 1,
  }));
  for (const sample of samples) history.add(sample);
  expect(history.after(0)).toEqual(samples.slice(-SAMPLES_KEPT));
});
