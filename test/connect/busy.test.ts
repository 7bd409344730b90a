import { beforeAll, expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { MARIADB } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';

const DOUBLINGS = 18;
const ROWS = 2 ** DOUBLINGS;

const file = daemonForFile();
let busy;

beforeAll(async () => {
  busy = await scratchDatabase();
  await busy.query('CREATE TABLE big (id INT PRIMARY KEY, val INT NOT NULL) SELECT 0 AS id, 0 AS val');
  for (let bit = 0; bit < DOUBLINGS; bit++) await busy.query(`INSERT INTO big SELECT id + ${2 ** bit}, val FROM big`);
});

test('while one connector is busy with a snapshot, or with one huge transaction, the worker serves all else', async () => {
  const { rest } = file.daemon;
  const quiet = await scratchDatabase(MARIADB);
  await quiet.query('CREATE TABLE items (id INT PRIMARY KEY)');
  const neighbour = await file.capture(quiet);
  await neighbour.streaming();
  const items = neighbour.follow('items');
  // Making its topic, and finding it, is no part of the race below.
  await quiet.query('INSERT INTO items VALUES (0)');
  await items.atLeast(1);
  // Schemas and gzip make each row cost as much as it can.
  const hog = await file.capture(busy, {
    'value.converter.schemas.enable': true,
    'producer.override.compression.type': 'gzip',
  });
  const generation = async () => (await rest.get('/tailrace/workers')).body.generation;

  async function written() {
    await rest.assertNotFailed(hog.name);
    const samples = (await rest.get('/metrics')).text.split('\n');
    const own = samples.filter((line) => line.startsWith('tailrace_rows_total') && line.includes(hog.name));
    return own.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  }

  /** Counts the neighbour's changes that went all the way to Kafka between the hog's first row and its last. */
  async function changesDuring(from, to) {
    await waitFor(async () => (await written()) > from);
    for (let count = 0; ; count++) {
      const id = items.records.length;
      await quiet.query('INSERT INTO items VALUES (?)', [id]);
      await items.atLeast(id + 1);
      expect((await rest.get('/health')).status).toBe(200);
      if ((await written()) >= to) return count;
    }
  }

  await rest.waitForTask(hog.name, 'RUNNING');
  const before = await generation();
  expect(await changesDuring(0, ROWS)).toBeGreaterThan(0);
  await busy.query(`UPDATE big SET val = 1`);
  expect(await changesDuring(ROWS, 2 * ROWS)).toBeGreaterThan(0);
  expect(await generation()).toBe(before);
  for (const connector of [hog, neighbour]) expect((await connector.progress()).retries).toBe(0);
});
