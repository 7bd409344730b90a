import { expect, test } from 'vitest';
import { deleteTopics } from '../kafka/clients.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueName } from '../support/names.ts';
import { readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';

const STATE_TOPIC = uniqueName('state');
const file = daemonForFile({ properties: { 'state.storage.topic': STATE_TOPIC } });

const changesIn = (records) => records.map(({ value }) => ({ [value.op]: value.after }));
/** Leaves out digits, and what depends on when it was written: the copy of the offset, and a comparison that is owed. */
const sizeOf = (content) =>
  JSON.stringify({ ...content, offset: undefined, unchecked: undefined }).replace(/\d+/g, '').length;

test('stored definitions do not grow with the DDL that a connector has seen', async () => {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE t (id INT PRIMARY KEY)');
  const connector = await file.capture(database, { 'table.include.list': `${database.name}.t` });
  await connector.streaming();
  const topic = connector.follow('t');
  let round = 0;

  /** The sizes of what compaction would leave of the state. */
  async function storedAfter(rounds) {
    for (const last = round + rounds; round < last; round++) {
      await database.query(`
        CREATE TABLE new_${round} LIKE t; ALTER TABLE new_${round} ADD c_${round} INT;
        RENAME TABLE t TO old_${round}, new_${round} TO t; DROP TABLE old_${round};
        ALTER TABLE t DROP c_${round}; INSERT INTO t VALUES (${round})`);
    }
    await topic.atLeast(round);
    await connector.whileStopped();
    const latest = new Map();
    for (const { key, value } of await readTopic(file.kafka, STATE_TOPIC)) {
      if (key[0] === connector.name) latest.set(key.slice(1).join(), value);
    }
    return Object.fromEntries([...latest].flatMap(([key, value]) => (value ? [[key, sizeOf(value.content)]] : [])));
  }

  // The names of the last 16 dropped columns are kept.
  const young = await storedAfter(16);
  expect(Object.keys(young)).toContain(`table,${database.name},t`);
  expect(await storedAfter(15)).toEqual(young);
});

test('a killed daemon keeps its definitions and its prepared XA transactions', async () => {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, a INT)');
  const connector = await file.capture(database);
  await connector.streaming();
  const topic = connector.follow('t');
  const xid = `'${database.name}'`;
  await database.query(`XA START ${xid}; INSERT INTO t VALUES (1, 1); XA END ${xid}; XA PREPARE ${xid}`);
  try {
    await database.query('INSERT INTO t VALUES (2, 2)');
    await topic.atLeast(1);
    await file.daemon.kill();
  } finally {
    await database.query(`XA COMMIT ${xid}`);
  }
  await database.query('ALTER TABLE t DROP a, ADD b INT; INSERT INTO t VALUES (3, 3)');
  await file.daemon.start();

  const expected = [{ c: { id: 2, a: 2 } }, { c: { id: 1, a: 1 } }, { c: { id: 3, b: 3 } }];
  expect(changesIn(await topic.atLeast(3))).toEqual(expected);
});

test("when the definitions are lost, old rows are never read with today's, and a new snapshot is the way out", async () => {
  const { daemon, kafka } = file;
  const database = await scratchDatabase();
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, a INT); INSERT INTO t VALUES (1, 1)');
  const connector = await file.capture(database);
  const topic = connector.follow('t');
  await topic.atLeast(1);
  await connector.streaming();
  await daemon.stop();
  await deleteTopics(kafka, STATE_TOPIC);
  await database.query('INSERT INTO t VALUES (2, 2); ALTER TABLE t DROP a, ADD b INT; INSERT INTO t VALUES (3, 3)');
  await daemon.start();

  expect(await connector.failure()).toMatch(new RegExp(`^StoredStateError: .*${STATE_TOPIC}.*reset the offsets`, 's'));
  await daemon.rest.put(`${connector.path}/stop`);
  await waitFor(async () => (await daemon.rest.delete(`${connector.path}/offsets`)).status === 200);
  await daemon.rest.put(`${connector.path}/resume`);
  expect(changesIn(await topic.atLeast(4))).toEqual([
    { r: { id: 1, a: 1 } },
    { r: { id: 1, b: null } },
    { r: { id: 2, b: null } },
    { r: { id: 3, b: 3 } },
  ]);
});
