import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { createDaemon, debeziumConfig, startDaemon, startDebezium, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { MYSQL, sharedKafka } from '../support/servers.ts';
import { followTopic, listTopics } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { expectRefusal, storageOf } from '../worker/intruders.ts';

const JAVA = 'Java Kafka Connect';

test("a worker is refused on a live Connect's topics under another group.id, and takes over once that has crashed", async () => {
  const [kafka, database, java] = await Promise.all([
    sharedKafka(),
    // Debezium fails on some of the values that other tests write to the shared server's binlog.
    ownServer(MYSQL).then((server) => scratchDatabase(server)),
    startDebezium({ properties: { 'session.timeout.ms': 10_000 } }),
  ]);
  await database.query('CREATE TABLE items (id INT PRIMARY KEY) SELECT 1 AS id');
  const shared = storageOf(java);
  const items = followTopic(kafka, topicOf(database, 'items'));
  // With no connector yet, only its session key shows that it is there.
  await followTopic(kafka, shared['config.storage.topic']).atLeast(1);
  await expectRefusal(java, shared, JAVA);

  await java.rest.create(database.name, debeziumConfig(database, kafka));
  await items.atLeast(1);
  await database.query('INSERT INTO items VALUES (2)');
  await items.atLeast(2);
  const each = Object.entries(shared).map(([option, topic]) => ({ [option]: topic }));
  await Promise.all([shared, ...each].map((topics) => expectRefusal(java, topics, JAVA)));
  expect(Object.keys(await listTopics(kafka, 'group-'))).not.toContain(`${shared['offset.storage.topic']}-state`);

  // A trial on topics of its own, with a connector of the same name, has nothing to do with that cluster.
  const trial = await startDaemon();
  await trial.rest.create(database.name, debeziumConfig(database, kafka, { 'topic.prefix': `${database.name}-trial` }));
  await followTopic(kafka, `${database.name}-trial.${database.name}.items`).atLeast(2);
  await trial.restart();
  expect(trial.log()).not.toContain('other cluster');
  await trial.stop();

  await database.query('INSERT INTO items VALUES (3)');
  await items.atLeast(3);
  expect((await java.rest.status(database.name)).tasks).toMatchObject([{ state: 'RUNNING' }]);

  const heir = await createDaemon({ properties: shared });
  await java.kill();
  await heir.start();
  await database.query('INSERT INTO items VALUES (4)');
  await items.atLeast(4);
  expect(items.records.map(({ key }) => key.id)).toEqual([1, 2, 3, 4]);

  // Connect passes over the records that Tailrace has added to the status topic.
  await heir.rest.put(`/connectors/${database.name}/stop`);
  await waitFor(async () => (await heir.rest.status(database.name)).connector.state === 'STOPPED');
  await heir.stop();
  await java.start();
  await waitFor(async () => (await java.rest.status(database.name))?.connector.worker_id === `127.0.0.1:${java.port}`);
  expect(java.log()).toContain('tailrace-event-');
});
