import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { STATE_FORMAT } from '../../src/connector/storage/state-records.ts';
import { administer } from '../kafka/clients.ts';
import { createConnector } from '../support/connector.ts';
import { createDaemon, startDaemon, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueServerId } from '../support/names.ts';
import { wordsOf } from '../support/replication-words.ts';
import { sharedKafka } from '../support/servers.ts';
import { followTopic, readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { midSnapshot, ROWS, TABLES } from './mid-snapshot.ts';
import { produce, storeTopic } from './records.ts';

// A fixture is what one release left in Kafka when it was killed in mid-snapshot. None is ever edited or removed.
// After raising STATE_FORMAT, add one: WRITE_STATE_FIXTURE=1 npm test -- test/state/fixture.test.ts

const DIRECTORY = new URL('fixtures/', import.meta.url);
const CURRENT = `format-${STATE_FORMAT}.json`;
const STORES = ['config', 'offset', 'status', 'state'];

async function writeFixture() {
  const [kafka, daemon, database] = [await sharedKafka(), await startDaemon(), await scratchDatabase()];
  await midSnapshot({ capture: (...args) => createConnector(daemon, kafka, ...args) }, database);
  await daemon.kill();
  const fixture = { name: database.name, tables: TABLES, topics: {} };
  for (const store of STORES) {
    const records = await readTopic(kafka, storeTopic(daemon, store));
    fixture.topics[store] = records.map((it) => ({ key: `${it.keyBytes}`, value: it.valueBytes?.toString() ?? null }));
  }
  writeFileSync(new URL(CURRENT, DIRECTORY), `${JSON.stringify(fixture, null, 2)}\n`, { flag: 'wx' });
}

test('the format that this release writes has a fixture', async () => {
  if (process.env.WRITE_STATE_FIXTURE) await writeFixture();
  expect(readdirSync(DIRECTORY)).toContain(CURRENT);
});

/** All that tied the fixture to the server on which it was written, as it is on this one. */
async function localValues(database) {
  const [{ File, Position, Executed_Gtid_Set }] = await database.query(wordsOf(database.server).showBinlogStatus);
  const [{ uuid }] = await database.query('SELECT @@server_uuid AS uuid');
  const { host, port, capture } = database.server;
  return {
    uuid,
    members: {
      file: File,
      pos: Number(Position),
      gtids: Executed_Gtid_Set.replaceAll('\n', ''),
      'database.hostname': host,
      'database.port': `${port}`,
      'database.user': capture.user,
      'database.password': capture.password,
      'database.server.id': `${uniqueServerId()}`,
    },
  };
}

test.each(readdirSync(DIRECTORY))('a worker goes on from where %s was left', async (name) => {
  const fixture = JSON.parse(readFileSync(new URL(name, DIRECTORY), 'utf8'));
  const [kafka, daemon, database] = [await sharedKafka(), await createDaemon(), await scratchDatabase()];
  await database.query(fixture.tables);
  const { uuid, members } = await localValues(database);
  const renamed = (text) => text.replaceAll(fixture.name, database.name);
  const local = (key, value) => {
    if (key === 'server' && /^[0-9a-f]{8}-/.test(value)) return uuid;
    return Object.hasOwn(members, key) ? members[key] : value;
  };
  const configEntries = [{ name: 'cleanup.policy', value: 'compact' }];
  const topics = STORES.map((store) => ({ topic: storeTopic(daemon, store), numPartitions: 1, configEntries }));
  await administer(kafka, (admin) => admin.createTopics({ topics, waitForLeaders: false, timeout: 60_000 }));
  const allListed = (names) => topics.every(({ topic }) => names.includes(topic));
  await administer(kafka, (admin) => waitFor(() => admin.listTopics().then(allListed), { what: 'the topics' }));
  for (const store of STORES) {
    const messages = fixture.topics[store].map(({ key, value }) => ({
      key: renamed(key),
      value: value && JSON.stringify(JSON.parse(renamed(value), local)),
    }));
    await produce(kafka, storeTopic(daemon, store), messages);
  }

  // Rows 1 to 10 are published. Only the stored definition can read the first change.
  await database.query(`UPDATE orders SET state = 'paid' WHERE id IN (1, ${ROWS}); ALTER TABLE orders DROP total`);
  await daemon.start();
  const [change, ...reads] = await followTopic(kafka, topicOf(database, 'orders')).atLeast(1 + ROWS - 10);
  reads.sort((a, b) => a.key.id - b.key.id);
  expect(change.value).toMatchObject({ op: 'u', after: { id: 1, state: 'paid', total: null } });
  expect(reads.map(({ value }) => `${value.op}${value.after.id}`)).toEqual(
    Array.from({ length: ROWS - 10 }, (_, n) => `r${n + 11}`),
  );
  expect(reads.at(-1).value.after).toEqual({ id: ROWS, state: 'paid', code: null });
  await followTopic(kafka, topicOf(database, 'parcels')).atLeast(1);
  await daemon.rest.waitForTask(database.name, 'RUNNING');
});
