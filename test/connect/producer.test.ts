import { ConfigResourceTypes } from 'kafkajs';
import { expect, test } from 'vitest';
import { run } from '../../dev/child.ts';
import { administer } from '../kafka/clients.ts';
import { createConnector, daemonForFile } from '../support/connector.ts';
import { connectorConfig, startDaemon, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { listTopics, readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { startWorkload } from '../support/workload.ts';

const file = daemonForFile({ properties: { 'producer.compression.type': 'gzip' } });

/** The codecs of a topic's batches, as librdkafka reports them while it reads. */
async function codecsOf(topic) {
  const script = 'kcat -C -e -q -d fetch -f "" -b "$0" -t "$1" 2>&1';
  const debugLog = await run('sh', ['-c', script, file.kafka.bootstrapServers, topic]);
  return [...new Set(Array.from(debugLog.matchAll(/aborted msgsets, (\w+)\)/g), ([, codec]) => codec))];
}

test.each([
  [undefined, 'gzip'],
  ['snappy', 'snappy'],
  ['lz4', 'lz4'],
  ['zstd', 'zstd'],
  ['none', 'uncompressed'],
])("the override %s, over the worker's gzip, gives %s batches", async (override, codec) => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { rows: 50 });
  const connector = await file.capture(database, { 'producer.override.compression.type': override });
  await connector.follow(table.name).atLeast(50);
  expect(await codecsOf(topicOf(database, table.name))).toEqual([codec]);
});

test("each topic is created as its group says, and a row too large for the producer's limit waits for a higher one", async () => {
  const database = await scratchDatabase();
  await database.query(`
    CREATE TABLE plain (id INT PRIMARY KEY) SELECT 1 AS id;
    CREATE TABLE big_left_out (id INT PRIMARY KEY) SELECT 1 AS id;
    CREATE TABLE big (id INT PRIMARY KEY, body LONGTEXT) SELECT 1 AS id, REPEAT('x', 1500000) AS body`);
  const connector = await file.capture(database, {
    'producer.override.compression.type': 'none',
    'topic.creation.default.partitions': 2,
    'topic.creation.default.replication.factor': 1,
    'topic.creation.default.cleanup.policy': 'compact',
    'topic.creation.groups': 'large',
    'topic.creation.large.include': '.*\\.big.*',
    'topic.creation.large.exclude': '.*_left_out',
    'topic.creation.large.partitions': 3,
    'topic.creation.large.max.message.bytes': 4_000_000,
  });
  expect(await connector.failure()).toMatch(/^RecordTooLargeError: .*max\.request\.size/s);
  await file.daemon.rest.patch(`${connector.path}/config`, { 'producer.override.max.request.size': '4000000' });
  const [record] = await connector.follow('big').atLeast(1);
  expect(record.value.after.body).toHaveLength(1_500_000);

  const [big, leftOut, plain] = ['big', 'big_left_out', 'plain'].map((table) => topicOf(database, table));
  expect(await listTopics(file.kafka, `${database.name}.`)).toEqual({ [big]: 3, [leftOut]: 2, [plain]: 2 });
  const resources = [{ type: ConfigResourceTypes.TOPIC, name: big, configNames: ['cleanup.policy'] }];
  const described = await administer(file.kafka, (admin) => admin.describeConfigs({ resources }));
  expect(described.resources[0].configEntries).toMatchObject([{ configValue: 'compact' }]);
});

test("a connector that gets an offsets topic of its own goes on from the worker's, and a reset clears both", async () => {
  const { rest, properties } = file.daemon;
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { rows: 10 });
  const connector = await file.capture(database);
  await connector.streaming();
  const own = `${database.name}-offsets`;
  const stored = async (topic) => (await readTopic(file.kafka, topic)).filter(({ key }) => key[0] === connector.name);
  const workload = startWorkload([table]);
  await connector.whileStopped(async () => {
    await workload.advance(20);
    await rest.patch(`${connector.path}/config`, { 'offsets.storage.topic': own });
  });
  await waitFor(async () => (await stored(own)).length > 0);
  await workload.advance(20);
  await workload.stop();
  await connector.expectHistory(table, { written: workload.written(table) });
  await connector.whileStopped(async () => {
    const [inOwn, inShared] = await Promise.all([own, properties['offset.storage.topic']].map(stored));
    expect(inShared.at(-1).value).toEqual(inOwn.at(-1).value);
  });

  await rest.put(`${connector.path}/stop`);
  await waitFor(async () => (await rest.delete(`${connector.path}/offsets`)).status === 200);
  expect((await rest.get(`${connector.path}/offsets`)).body).toEqual({ offsets: [] });
});

test('without exactly-once there are no transactions, and a kill loses nothing', async () => {
  const daemon = await startDaemon({ properties: { 'exactly.once.source.support': 'disabled' } });
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { rows: 600 });
  const workload = startWorkload([table]);
  const paced = { 'scan.incremental.snapshot.chunk.size': 20, 'snapshot.max.rows.per.second': 400 };
  const connector = await createConnector(daemon, file.kafka, database, paced);
  const topic = connector.follow(table.name);
  const crash = () => daemon.kill().then(() => daemon.start());

  await topic.atLeast(40);
  await crash();
  await connector.streaming();
  const duringSnapshot = new Set(workload.written(table));
  await workload.advance(30);
  await crash();
  await workload.advance(30);
  await workload.stop();

  const byId = (rows) => Object.fromEntries(rows.map((row) => [row.id, row]));
  const expected = byId(await table.readRows());
  const folded = () =>
    byId([...new Map(topic.records.map(({ key, value }) => [key.id, value?.after])).values()].filter(Boolean));
  await expect.poll(folded).toEqual(expected);
  const unseen = () => {
    const seen = new Set(topic.records.map(({ value }) => value?.after?.val));
    return workload.written(table).filter((value) => !duringSnapshot.has(value) && !seen.has(value));
  };
  await expect.poll(unseen).toEqual([]);
  // A transaction's marker would take up an offset.
  expect(topic.records.at(-1).offset).toBe(topic.records.length - 1);
});

test.each([
  [
    'ZeroDateFallbackConverter',
    { converters: 'z', 'z.type': 'io.debezium.connector.binlog.converters.ZeroDateFallbackConverter' },
  ],
  ...['header.name=h', 'from.key=true', 'keep.schema.compatible=false'].map((setting) => {
    const [option, value] = `drop.fields.${setting}`.split('=');
    const type = 'io.debezium.transforms.ExtractNewRecordState';
    return [option, { transforms: 't', 'transforms.t.type': type, [`transforms.t.${option}`]: value }];
  }),
  [
    'offset.field',
    {
      transforms: 't',
      'transforms.t.type': 'org.apache.kafka.connect.transforms.InsertField$Value',
      'transforms.t.topic.field': 'topic',
      'transforms.t.offset.field': 'offset',
    },
  ],
])('%s would change the records and is not supported, so it is refused by name', async (name, overrides) => {
  const config = connectorConfig(await scratchDatabase(), overrides);
  const { status, body } = await file.daemon.rest.post('/connectors', { name: 'refused', config });
  expect([status, body.message]).toEqual([400, expect.stringContaining(name)]);
});
