import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { MARIADB, sharedKafka, sharedRegistry } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';

const FOLDER = new URL('../../connectors/', import.meta.url);

const SHOP = `
  CREATE TABLE customers (id INT PRIMARY KEY, name VARCHAR(20), email VARCHAR(64), password_hash TEXT, credit DECIMAL(5,2));
  CREATE TABLE orders_1 (id INT PRIMARY KEY);
  CREATE TABLE outbox (id CHAR(2) PRIMARY KEY, aggregatetype VARCHAR(40), aggregateid VARCHAR(9), type VARCHAR(9), payload JSON);
  INSERT INTO customers VALUES (1, 'Ann', 'ann@example.com', 'x', 1.5);
  INSERT INTO orders_1 VALUES (1);
  INSERT INTO outbox VALUES ('e1', DATABASE(), '7', 'Placed', '{"total": 3}')`;

const read = (after) => ({ value: { op: 'r', after } });

/** The first record of each example's topic. `DB` stands for the database's name, which is also the topic prefix. */
const EXPECTED = {
  'avro.json': {
    record: { valueBytes: expect.toSatisfy((bytes) => bytes[0] === 0 && bytes.includes('ann@example.com')) },
  },
  'changes-only.json': { record: { value: { op: 'c', after: { name: 'Bob' } } }, needsChange: true },
  'compacted.json': { record: read({ name: 'Ann' }) },
  'flink.json': { record: { value: { after: { name: 'Ann' }, source: { ts_ms: 0 } } } },
  'mariadb.json': { record: { value: { source: { connector: 'mariadb' } } }, server: MARIADB },
  'masked.json': { record: { value: { after: { name: '********', email: expect.stringMatching(/^[\da-f]{64}$/) } } } },
  'mysql.json': { record: { value: { schema: { type: 'struct' }, payload: { after: { name: 'Ann' } } } } },
  'outbox.json': {
    record: { key: 7, value: { total: 3 }, headers: { eventType: 'Placed' } },
    topic: 'outbox.event.DB',
  },
  'shards.json': { record: { key: { id: 1, shard: expect.stringContaining('orders_1') } }, topic: 'DB.orders' },
  'shop.json': { record: read({ credit: '1.50' }) },
  'snapshot-only.json': { record: read({ name: 'Ann' }) },
  'unwrap.json': { record: { value: { name: 'Ann', credit: '1.50', __op: 'r', __deleted: 'false' } } },
};

let daemon;
beforeAll(async () => {
  daemon = await startDaemon();
});

/** The example with only its names and addresses changed. */
async function adapt(file, { name, server }) {
  const { config } = JSON.parse(readFileSync(new URL(file, FOLDER), 'utf8'));
  const replacements = [
    [/^(?:database\.)?hostname$/, server.host],
    [/^(?:database\.)?port$/, server.port],
    [/^(?:database\.user|username)$/, server.capture.user],
    [/^(?:database\.)?password$/, server.capture.password],
    [/^topic\.prefix$/, name],
    [/registry\.url$/, file === 'avro.json' && (await sharedRegistry()).url],
  ];
  const adapted = Object.entries(config).map(([option, value]) => [
    option,
    replacements.find(([names]) => names.test(option))?.[1] ?? value.replace(/shop(?:_\\d\+)?|^compacted/g, name),
  ]);
  return Object.fromEntries(adapted);
}

test.each(readdirSync(FOLDER))('connectors/%s can be POSTed, and does its job', async (file) => {
  const { record, server, needsChange, topic = 'DB.DB.customers' } = EXPECTED[file];
  const database = await scratchDatabase(server);
  await database.query(SHOP);
  await daemon.rest.create(database.name, await adapt(file, database));
  if (needsChange) {
    const hasOffset = async () => (await daemon.rest.get(`/connectors/${database.name}/offsets`)).body.offsets?.length;
    await waitFor(hasOffset, { what: 'the first offset' });
    await database.query("INSERT INTO customers (id, name) VALUES (2, 'Bob')");
  }
  const { records } = followTopic(await sharedKafka(), topic.replaceAll('DB', database.name));
  await waitFor(async () => records.length > 0 || void (await daemon.rest.assertNotFailed(database.name)), {
    what: 'a record',
  });
  expect(records[0]).toMatchObject(record);
  await daemon.rest.delete(`/connectors/${database.name}`);
});
