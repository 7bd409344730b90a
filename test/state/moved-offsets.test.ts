import { expect, test } from 'vitest';
import { readSettled } from '../kafka/clients.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { followTopic } from '../support/topics.ts';
import { stop } from './mid-snapshot.ts';
import { departuresOf, storeTopic } from './records.ts';

const file = daemonForFile();

/** A connector of one row, whose `n` goes up by one at each step. */
async function counter(overridesFor = (_name: string) => ({})) {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t VALUES (1, 0)');
  const connector = await file.capture(database, overridesFor(database.name));
  let n = 0;
  return {
    database,
    connector,
    async configure(options, meanwhile = async () => {}) {
      await stop(file.daemon, connector);
      await meanwhile();
      expect((await file.daemon.rest.patch(`${connector.path}/config`, options)).status).toBe(200);
      await file.daemon.rest.put(`${connector.path}/resume`);
      await connector.streaming();
    },
    /** Counts one up, and gives all that the topic holds once that change is in it. */
    async step(topic) {
      await database.query('UPDATE t SET n = ?', [++n]);
      await topic.until((records) => records.at(-1)?.value.after.n === n);
      return topic.records.map(({ value }) => `${value.op}${value.after.n}`).join(' ');
    },
  };
}

test('nothing is published twice when offsets.storage.topic is set, removed, set again and changed', async () => {
  const { database, connector, configure, step } = await counter();
  const topic = connector.follow('t');
  await topic.atLeast(1);
  await step(topic);
  for (const own of ['a', null, 'a', 'b', 'a', null]) {
    await configure({ 'offsets.storage.topic': own && `${database.name}-offsets-${own}` });
    await step(topic);
  }
  expect(await step(topic)).toBe('r0 u1 u2 u3 u4 u5 u6 u7 u8');
});

test('a connector that began with its own offsets topic goes on without it, and a reset holds when it returns', async () => {
  const own = (name: string) => ({ 'offsets.storage.topic': `${name}-offsets` });
  const { database, connector, configure, step } = await counter(own);
  const topic = connector.follow('t');
  await topic.atLeast(1);
  await step(topic);
  await configure({ 'offsets.storage.topic': null });
  await step(topic);
  await configure(own(database.name), async () => {
    expect((await file.daemon.rest.delete(`${connector.path}/offsets`)).status).toBe(200);
  });
  expect(await step(topic)).toBe('r0 u1 u2 r2 u3');
});

test('each topic.prefix goes on from its own offset and definitions when it is chosen again', async () => {
  const { database, connector, configure, step } = await counter();
  const [first, second] = [database.name, `${database.name}_2`];
  const [firstTopic, secondTopic] = [first, second].map((it) => followTopic(file.kafka, `${it}.${database.name}.t`));
  await firstTopic.atLeast(1);
  await step(firstTopic);
  await configure({ 'topic.prefix': second });
  await step(secondTopic);
  await database.query('ALTER TABLE t ADD note VARCHAR(5) FIRST');
  await step(secondTopic);

  await configure({ 'topic.prefix': first });
  expect(await step(firstTopic)).toBe('r0 u1 u2 u3 u4');
  expect(firstTopic.records.map(({ value }) => 'note' in value.after)).toEqual([false, false, false, true, true]);
  await configure({ 'topic.prefix': second });
  expect(await step(secondTopic)).toBe('r1 u2 u3 u4 u5');

  const stored = async () => {
    const records = await readSettled(file.kafka, storeTopic(file.daemon, 'state'));
    const own = records.filter(({ key }) => [key[0]].flat()[0] === connector.name);
    return [...new Map(own.map((it) => [JSON.stringify(it.key), it])).values()].filter(({ value }) => value !== null);
  };
  await stop(file.daemon, connector);
  expect((await stored()).flatMap((record) => departuresOf('state', record))).toEqual([]);
  await file.daemon.rest.delete(`${connector.path}/offsets`);
  expect(await stored()).toEqual([]);
});
