import { expect, test } from 'vitest';
import { configureTopic } from '../kafka/clients.ts';
import { daemonForFile } from '../support/connector.ts';
import { topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { followTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { verify } from '../verify/verifying.ts';

const file = daemonForFile();

/** One image fits a topic of 1 MB, and the two of an update do not. */
const LENGTH = 700_000;

async function oversizeUpdate(options = {}) {
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE t (id INT PRIMARY KEY, body MEDIUMTEXT);
    INSERT INTO t VALUES (7, REPEAT('a', ${LENGTH}))`);
  const connector = await file.capture(database, options);
  const topic = connector.follow('t');
  await topic.atLeast(1);
  await database.query(`BEGIN; INSERT INTO t VALUES (1, 'x'); UPDATE t SET body = REPEAT('b', ${LENGTH}) WHERE id = 7;
    COMMIT; INSERT INTO t VALUES (2, 'y')`);
  const published = async (count) =>
    (await topic.atLeast(count)).map(({ value: { op, after } }) => `${op} ${after.id} ${after.body.length}`);
  const reconfigure = (more) => file.daemon.rest.put(`${connector.path}/config`, { ...connector.config, ...more });
  return { database, connector, published, reconfigure };
}

test('a row too large names its table, key, size and the ways out, and is published once the limits are raised', async () => {
  const { database, connector, published, reconfigure } = await oversizeUpdate();
  const trace = await connector.failure();
  expect(trace).toMatch(new RegExp(`table ${database.name}\\.t with key .*7.* a record of 140\\d{4} bytes`));
  for (const way of [
    'max.message.bytes',
    'max.request.size',
    'column.exclude.list',
    'column.truncate',
    'errors.tolerance',
  ]) {
    expect(trace).toContain(way);
  }
  expect(trace + file.daemon.log()).not.toMatch(/aaaaaaaa|bbbbbbbb/);

  await reconfigure({ 'producer.override.max.request.size': '2000000' });
  await waitFor(async () => (await connector.failure()).includes('max.message.bytes is'), {
    what: "the topic's limit",
  });
  await configureTopic(file.kafka, topicOf(database, 't'), 'max.message.bytes', '2000000');
  await file.daemon.rest.post(`${connector.path}/tasks/0/restart`);
  expect(await published(4)).toEqual([`r 7 ${LENGTH}`, 'c 1 1', `u 7 ${LENGTH}`, 'c 2 1']);
});

test('truncating the column lets the row through, and nothing around it is lost or doubled', async () => {
  const { connector, published, reconfigure } = await oversizeUpdate();
  await connector.failure();
  await reconfigure({ 'column.truncate.to.100.chars': '.*\\.body' });
  expect(await published(4)).toEqual([`r 7 ${LENGTH}`, 'c 1 1', 'u 7 100', 'c 2 1']);
});

test('under errors.tolerance=all it leaves a dead letter, and a repair publishes the row alone', async () => {
  const { database, connector, published } = await oversizeUpdate({ 'errors.tolerance': 'all' });
  expect(await published(3)).toEqual([`r 7 ${LENGTH}`, 'c 1 1', 'c 2 1']);
  const letters = await followTopic(file.kafka, `${database.name}.dead-letters`).atLeast(1);
  expect(letters.map(({ value }) => value)).toMatchObject([
    {
      error: 'RecordTooLargeError',
      record: expect.stringMatching(new RegExp(`${database.name}\\.t with key .*7`)),
      message: expect.stringMatching(/140\d{4} bytes/),
      file: expect.any(String),
    },
  ]);
  expect((await verify(file.daemon, connector, { repair: true })).tables).toMatchObject([
    { differing: 1, repaired: 1 },
  ]);
  expect((await published(4))[3]).toBe(`r 7 ${LENGTH}`);
});

test('a row too large for the snapshot is named too, and the snapshot goes on without its column', async () => {
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE t (id INT PRIMARY KEY, body MEDIUMTEXT);
    INSERT INTO t VALUES (1, ''), (2, REPEAT('a', ${2 * LENGTH})), (3, '')`);
  const connector = await file.capture(database);
  expect(await connector.failure()).toMatch(/RecordTooLargeError: the row of table .*\.t with key .*2/);
  await file.daemon.rest.put(`${connector.path}/config`, { ...connector.config, 'column.exclude.list': '.*\\.body' });
  const records = await connector.follow('t').atLeast(3);
  expect(records.map(({ value }) => value.after)).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
});
