import { expect, test } from 'vitest';
import { debeziumConfig, startDaemon, startDebezium, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { sharedKafka } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';

test("Java Connect and Tailrace read each other's config topic, and never run in one group at once", async () => {
  const [kafka, database, daemon] = await Promise.all([sharedKafka(), scratchDatabase(), startDaemon()]);
  await database.query('CREATE TABLE items (id INT PRIMARY KEY) SELECT 1 AS id');
  const create = async ({ rest }, name, state, overrides = { 'topic.prefix': `${database.name}-${name}` }) => {
    const config = debeziumConfig(database, kafka, overrides);
    expect((await rest.post('/connectors', { name, config, initial_state: state })).status).toBe(201);
  };
  const expectStates = ({ rest }, expected) => {
    const states = async () => {
      const { body } = await rest.get('/connectors?expand=status');
      return Object.fromEntries(Object.keys(body).map((name) => [name, body[name].status?.connector.state]));
    };
    return expect.poll(states).toEqual(expected);
  };
  await create(daemon, 'paused', 'PAUSED', {});
  await create(daemon, 'stopped', 'STOPPED');
  await create(daemon, 'deleted', 'PAUSED');
  await daemon.rest.delete('/connectors/deleted');
  // Its warning is a record in the status topic, of a kind that Connect does not know.
  await create(daemon, 'warned', 'RUNNING', { 'topic.prefix': `${database.name}-w`, 'table.include.list': 'no.such' });
  await warningsOf(daemon, 'warned').standing('no-tables-captured');
  const statusRecords = followTopic(kafka, daemon.properties['status.storage.topic']);
  await statusRecords.until((records) => records.some(({ key }) => key === 'tailrace-warnings-warned'));
  await daemon.rest.put('/connectors/warned/stop');
  await daemon.stop();

  const java = await startDebezium({ group: daemon.group });
  await expectStates(java, { paused: 'PAUSED', stopped: 'STOPPED', warned: 'STOPPED' });
  expect(await (await daemon.spawn()).exited).toBe(1);
  expect(daemon.log()).toContain('1 live Java Kafka Connect worker');
  await waitFor(async () => (await java.rest.put('/connectors/paused/resume')).status === 202);
  await followTopic(kafka, topicOf(database, 'items')).atLeast(1);
  await java.rest.put('/connectors/paused/stop');
  await create(java, 'theirs', 'PAUSED');
  await java.stop();

  await daemon.start();
  await expectStates(daemon, { paused: 'STOPPED', stopped: 'STOPPED', theirs: 'PAUSED', warned: 'STOPPED' });
  expect(daemon.log()).not.toContain('malformed');
});
