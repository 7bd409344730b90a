import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startKafka } from '../../dev/kafka.ts';
import { appendPlain } from '../../src/kafka/plain-record.ts';
import { administer, appendNumbered, connect, numberingProblems, readAll, upTo, writerOn } from '../kafka/clients.ts';
import { join } from '../kafka/members.ts';
import { uniqueName } from '../support/names.ts';
import { readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';

const ROUND = 300;
const PACE_MS = 100;
let kafka;

beforeAll(async () => {
  kafka = await startKafka({ nodes: 3, properties: { 'min.insync.replicas': 2 } });
});
afterAll(() => kafka?.remove());

async function partitionsOf(topic, brokers = kafka) {
  return (await administer(brokers, (admin) => admin.fetchTopicMetadata({ topics: [topic] }))).topics[0].partitions;
}

async function allInSync(topics) {
  for (const topic of topics) {
    await waitFor(async () => (await partitionsOf(topic).catch(() => [{ isr: [] }])).every((p) => p.isr.length === 3));
  }
}

test('one transaction spans two thousand new topics', async () => {
  const prefix = uniqueName();
  // On brokers of its own, since so many partitions would slow the restarts below.
  const single = await startKafka();
  try {
    const cluster = connect(single, { requestTimeoutMs: 120_000 });
    const writer = await cluster.openWriter({ transactionalId: prefix, topicSpec: () => ({ partitions: 1 }) });
    const topics = await Promise.all(upTo(2000).map((n) => writer.open(`${prefix}.${n}`)));
    for (const [n, topic] of topics.entries()) appendPlain(topic, 'key', String(n));
    expect(writer.congested).toBe(false);
    await writer.commit(() => {});
    for (const n of [0, 777, 1999]) {
      expect(await waitFor(async () => (await readTopic(single, `${prefix}.${n}`))[0])).toMatchObject({ value: n });
    }
    await cluster.close();
  } finally {
    await single.remove();
  }
});

test('each record arrives once and in order while leaders and coordinators move', async () => {
  const name = uniqueName();
  const cluster = connect(kafka);
  await waitFor(async () => (await cluster.describe()).brokerCount === 3);
  const settings = { transactionalId: name, maxRequestBytes: 16_000, topicSpec: () => ({ partitions: 6 }) };
  let opened = await writerOn(cluster, name, settings);
  expect((await partitionsOf(name)).map(({ replicas }) => replicas.length)).toEqual([3, 3, 3, 3, 3, 3]);
  const followed = [];
  const onRecords = (records) =>
    followed.push(...records.map(({ partition, value }) => ({ partition, value: JSON.parse(value) })));
  const follower = cluster.follow(name, { onRecords });
  const member = join(cluster, uniqueName('group'), 'a');
  await member.assigned('a of a');

  let count = 0;
  let stopping = false;
  const writing = (async () => {
    while (!stopping) {
      try {
        await appendNumbered(opened, count, count + ROUND, 100);
        await opened.commit();
        count += ROUND;
        await sleep(PACE_MS);
      } catch (error) {
        // Only an unanswered commit may end a writer. The way on is that of a task: fence, read, resume.
        if (error.name !== 'CommitInDoubtError') throw error;
        await opened.writer.close();
        opened = await writerOn(cluster, name, settings);
        count = (await readAll(cluster, name)).length;
      }
    }
  })();
  const advance = () => {
    const target = count + 3 * ROUND;
    return Promise.race([writing, waitFor(() => count >= target, { timeoutMs: 180_000 })]);
  };

  const topics = [name, '__transaction_state', '__consumer_offsets'];
  for (const [led, fault] of [
    [name, 'stop'],
    ['__transaction_state', 'kill'],
    ['__consumer_offsets', 'stop'],
  ]) {
    await advance();
    const [{ leader }] = await partitionsOf(led);
    const node = kafka.nodes.find(({ id }) => id === leader);
    await node[fault]();
    await advance();
    await member.assigned('a of a');
    await node.start();
    await allInSync(topics);
  }
  stopping = true;
  await writing;

  await follower.catchUp();
  expect(numberingProblems(followed, count)).toEqual([]);
  expect(numberingProblems(await readTopic(kafka, name), count)).toEqual([]);
  expect(member.losses).toEqual([]);
});

test('a deposed leader that wakes up cannot hide the last commit from the next producer', async () => {
  const name = uniqueName();
  const settings = { transactionalId: name };
  await (await writerOn(connect(kafka), name, settings)).commit('old');
  await allInSync([name, '__transaction_state']);
  const [{ leader }] = await partitionsOf(name);
  const frozen = kafka.nodes.findIndex(({ id }) => id === leader);
  const others = { brokers: kafka.brokers.toSpliced(frozen, 1) };

  await kafka.nodes[frozen].signal('SIGSTOP');
  await waitFor(async () => ![leader, -1].includes((await partitionsOf(name, others))[0].leader));
  await (await writerOn(connect(others), name, settings)).commit('new');
  const { writer } = await writerOn(connect(others), name, settings);
  // Many readers wait at its door, so that some are answered before it hears that it was deposed.
  const misled = connect({ brokers: [kafka.brokers[frozen]] });
  const read = async () => {
    const values = [];
    await misled.readToEnd(name, ({ value }) => values.push(String(value)), { witness: writer.witness });
    return values;
  };
  const follow = async () => {
    const values = [];
    const onRecords = (records) => values.push(...records.map(({ value }) => String(value)));
    await misled.follow(name, { onRecords }).catchUp(writer.witness);
    return [...values];
  };
  const readings = Promise.all([...upTo(10).map(read), ...upTo(10).map(follow)]);
  await sleep(PACE_MS);
  await kafka.nodes[frozen].signal('SIGCONT');
  expect(await readings).toEqual(upTo(20).map(() => ['old', 'new']));
});
