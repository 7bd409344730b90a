import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { sortedText } from '../sources/steps.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { followTopic } from '../support/topics.ts';

const TABLES = 2000;
const file = daemonForFile();

test('2,000 shards are read once into one topic, across a restart, and then streamed', async () => {
  const database = await scratchDatabase(await ownServer('mysql-5.7', { flags: ['--innodb-file-per-table=0'] }));
  const shards = Array.from({ length: TABLES }, (_, n) => `orders_${n}`);
  const inEach = (statement) => database.query(shards.map(statement).join(';'));
  await inEach((name, n) => `CREATE TABLE ${name} (id INT PRIMARY KEY, val INT); INSERT INTO ${name} VALUES (1, ${n})`);
  const connector = await file.capture(database, {
    'table-name': 'orders_\\d+',
    transforms: 'merge',
    'transforms.merge.type': 'io.debezium.transforms.ByLogicalTableRouter',
    'transforms.merge.topic.regex': '(.*)\\.orders_\\d+',
    'transforms.merge.topic.replacement': '$1.orders',
  });
  const follower = followTopic(file.kafka, `${database.name}.${database.name}.orders`);
  const count = (total) => follower.until((records) => records.length >= total, { timeoutMs: 600_000 });
  await count(1);
  await connector.whileStopped();
  await count(TABLES);
  await inEach((name) => `UPDATE ${name} SET val = val + 1`);
  await connector.whileStopped();
  await database.query('CREATE TABLE orders_2000 LIKE orders_0; INSERT INTO orders_2000 VALUES (1, 0)');
  await count(2 * TABLES + 1);

  const expected = shards.flatMap((name, n) => [
    [name, 'r', n],
    [name, 'u', n + 1],
  ]);
  expect(sortedText(follower.records.map(({ value }) => [value.source.table, value.op, value.after.val]))).toEqual(
    sortedText([...expected, ['orders_2000', 'c', 0]]),
  );
  expect(new Set(follower.records.map(({ keyBytes }) => `${keyBytes}`)).size).toBe(TABLES + 1);
});
