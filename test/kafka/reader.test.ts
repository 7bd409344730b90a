import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { afterAll, describe, expect, test } from 'vitest';
import { Brokers } from '../../src/kafka/network/brokers.ts';
import { appendPlain } from '../../src/kafka/plain-record.ts';
import { decodeBatches } from '../../src/kafka/read/batch-decoder.ts';
import { fetchBatches } from '../../src/kafka/read/fetch-request.ts';
import { findLeaders } from '../../src/kafka/topics.ts';
import { deleteRecords } from '../state/records.ts';
import { cleanUp } from '../support/cleanup.ts';
import { uniqueName } from '../support/names.ts';
import { sharedKafka } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import {
  appendNumbered,
  connect,
  deleteTopics,
  eagerWriterOn,
  numberingProblems,
  readAll,
  readSettled,
  textsOf,
  upTo,
  writerOn,
} from './clients.ts';

const kafka = await sharedKafka();
const prefix = uniqueName('reader');
const newTopic = () => uniqueName(prefix);
afterAll(() => deleteTopics(kafka, prefix));

async function fetchRaw(topic) {
  const brokers = new Brokers({ brokers: kafka.brokers, clientId: 'test' });
  cleanUp(() => brokers.close());
  const [leader] = await findLeaders(brokers, topic);
  return (await fetchBatches(brokers.leader(leader, topic), topic, [[0, 0]], 30_000))[0];
}

const storedCodec = async (topic) => (await fetchRaw(topic)).batches[22] & 7;

async function collect(batches) {
  const records = [];
  for await (const batch of batches) records.push(...batch);
  return records;
}

describe.each([
  ['gzip', 1],
  ['snappy', 2],
  ['lz4', 3],
  ['zstd', 4],
])('%s', (compression, id) => {
  test('is written so that others read it', async () => {
    const name = newTopic();
    const opened = await writerOn(connect(kafka), name, { compression });
    await appendNumbered(opened, 0, 1500, 1000);
    await opened.commit();
    const noise = randomBytes(100_000);
    await opened.commit(noise);
    const records = await readSettled(kafka, name);
    expect(records.pop().valueBytes.equals(noise)).toBe(true);
    expect(numberingProblems(records, 1500)).toEqual([]);
    expect(await storedCodec(name)).toBe(id);
  });

  test('lets a record fit a topic that it would not fit uncompressed', async () => {
    const name = newTopic();
    const topicSpec = () => ({ partitions: 1, configs: { 'max.message.bytes': '10000' } });
    const { append, commit } = await writerOn(connect(kafka), name, { compression, topicSpec });
    expect(() => append(randomBytes(10_000))).toThrow(/max.message.bytes is 10000/);
    const values = ['a', 'text '.repeat(20_000), 'b'];
    await commit(...values);
    expect((await readSettled(kafka, name)).map(({ value }) => value)).toEqual(values);
  });

  test('is read as Java and librdkafka write it', async () => {
    const [byJava, byKcat] = [newTopic(), newTopic()];
    const cluster = connect(kafka);
    const values = upTo(1000).map((n) => `${n}`.repeat(100));
    // The broker compresses these itself.
    const topicSpec = () => ({ partitions: 1, configs: { 'compression.type': compression } });
    await (await writerOn(cluster, byJava, { topicSpec })).commit(...values);
    expect(await storedCodec(byJava)).toBe(id);
    expect(textsOf(await readAll(cluster, byJava))).toEqual(values);

    await cluster.createTopic(byKcat, { partitions: 1 });
    const kcat = promisify(execFile)('kcat', ['-P', '-b', kafka.bootstrapServers, '-t', byKcat, '-z', compression]);
    kcat.child.stdin.end(values.join('\n'));
    await kcat;
    expect(textsOf(await readAll(cluster, byKcat))).toEqual(values);
  });
});

describe('reading committed records', () => {
  test('every field is what an independent consumer sees', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const { writer, topic } = await writerOn(cluster, name);
    appendPlain(topic, null, 'a', { headers: [{ key: 'é', value: 'x' }] });
    appendPlain(topic, 'b', null, { timestamp: 12 });
    await writer.commit(() => appendPlain(topic, '', ''));
    const ours = (await readAll(cluster, name)).map(({ key, value, headers, producerId: _, ...place }) => ({
      ...place,
      keyBytes: key,
      valueBytes: value,
      headers: Object.fromEntries(headers.map((header) => [header.key, header.value.toString()])),
    }));
    expect(ours).toHaveLength(3);
    expect(await readSettled(kafka, name)).toMatchObject(ours);
  });

  test('overlapping aborted transactions stay hidden from any start, in any order of listing', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const settings = { transactionalId: uniqueName('txn') };
    const [a, b, c] = await Promise.all([settings, {}, {}].map((one) => eagerWriterOn(cluster, name, one)));
    await a.commit('kept 1');
    await a.send('aborted');
    await b.send('aborted');
    await c.send('kept 2');
    // This key has the bytes of an abort marker's.
    appendPlain(a.topic, Buffer.alloc(4), 'aborted');
    appendPlain(c.topic, Buffer.alloc(4), 'kept 3');
    await a.send('aborted');
    await b.send('aborted');
    await c.commit();
    await b.writer.close();
    await a.send('aborted');
    await (await writerOn(cluster, name, settings)).commit('kept 4');

    const all = await readAll(cluster, name);
    expect(textsOf(all)).toEqual(['kept 1', 'kept 2', 'kept 3', 'kept 4']);
    const [{ end }] = await cluster.offsets(name);
    for (const start of upTo(end)) {
      const records = await collect(cluster.read(name, [{ partition: 0, start, end }]));
      expect(records).toEqual(all.filter(({ offset }) => offset >= start));
    }
    const fetched = await fetchRaw(name);
    expect(fetched.aborted).toHaveLength(2);
    for (const aborted of [fetched.aborted, fetched.aborted.toReversed()]) {
      expect((await decodeBatches(name, { ...fetched, aborted }, 0, end, 1e6)).records).toEqual(all);
    }
  });

  test("reading to the end waits for another's open transaction, which hides a later commit", async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const [mine, other] = await Promise.all([writerOn(cluster, name), eagerWriterOn(cluster, name)]);
    await mine.commit('old');
    await other.send('aborted');
    await mine.commit('new');
    const seen = [];
    const reading = cluster.readToEnd(name, (record) => seen.push(record));
    await waitFor(() => seen.length > 0);
    expect(textsOf(await cluster.readLast(name, 5))).toEqual(['old']);
    await expect(readAll(cluster, name, { signal: AbortSignal.timeout(100) })).rejects.toThrow(/timeout/);
    await other.writer.close();
    await reading;
    expect(textsOf(seen)).toEqual(['old', 'new']);
  });

  test('a batch of very many records is read', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    await cluster.createTopic(name, { partitions: 1 });
    const settings = ['batch.num.messages=200000', 'batch.size=9000000', 'message.max.bytes=9000000', 'linger.ms=900'];
    const flags = [...settings, 'queue.buffering.max.messages=200000'].flatMap((setting) => ['-X', setting]);
    const kcat = promisify(execFile)('kcat', ['-P', '-b', kafka.bootstrapServers, '-t', name, '-z', 'zstd', ...flags]);
    kcat.child.stdin.end('x\n'.repeat(150_000));
    await kcat;
    expect((await readAll(cluster, name)).length).toBe(150_000);
  });

  test('a changed byte is an error, and a batch cut short is fetched again', async () => {
    const name = newTopic();
    await (await writerOn(connect(kafka), name, { transactionalId: undefined })).commit('value');
    const fetched = await fetchRaw(name);
    const cut = { ...fetched, batches: fetched.batches.subarray(0, -1) };
    expect(await decodeBatches(name, cut, 0, 1, 1e6)).toMatchObject({ records: [], position: 0 });
    fetched.batches[fetched.batches.length - 2] ^= 1;
    await expect(decodeBatches(name, fetched, 0, 1, 1e6)).rejects.toThrow(/offset 0 of partition 0.*CRC/);
  });

  test('a large topic comes in bounded pieces, whole or by partition', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const opened = await writerOn(cluster, name, { compression: 'lz4', topicSpec: () => ({ partitions: 3 }) });
    await appendNumbered(opened, 0, 3000, 10_000);
    await opened.commit();
    const pieces = [];
    for await (const records of cluster.read(name, await cluster.offsets(name))) pieces.push(records);
    expect(Math.max(...pieces.map((records) => records.length))).toBeLessThan(1000);
    const all = pieces.flat().map(({ partition, value }) => ({ partition, value: JSON.parse(value) }));
    expect(numberingProblems(all, 3000)).toEqual([]);
    const second = await readAll(cluster, name, { partitions: [1] });
    expect(second.length).toBe(all.filter(({ partition }) => partition === 1).length);
  });

  test('the last records are found across partitions and behind aborted ones', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const { writer, topic, commit, send } = await eagerWriterOn(cluster, name, {
      topicSpec: () => ({ partitions: 2 }),
    });
    for (const n of upTo(20)) appendPlain(topic, null, String(n), { partition: n % 2, timestamp: 1000 + n });
    await commit();
    await send(...upTo(100).map(() => 'aborted'));
    await writer.close();
    await readAll(cluster, name);
    expect(textsOf(await cluster.readLast(name, 3))).toEqual(['17', '18', '19']);
    expect(textsOf(await cluster.readLast(name, 500))).toEqual(upTo(20).map(String));
  });

  test('an empty topic has nothing; a missing one and deleted records are errors', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    await expect(readAll(cluster, name)).rejects.toMatchObject({ name: 'TopicMissingError' });
    const { commit } = await writerOn(cluster, name, { transactionalId: undefined });
    expect(await readAll(cluster, name)).toEqual([]);
    await commit('a', 'b', 'c');
    await deleteRecords(kafka, name, 2);
    expect(await cluster.offsets(name)).toEqual([{ partition: 0, start: 2, end: 3 }]);
    await expect(collect(cluster.read(name, [{ partition: 0, start: 0, end: 3 }]))).rejects.toThrow(/OUT_OF_RANGE/);
  });
});

describe('following a topic', () => {
  test('catching up delivers all that was committed before', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const { commit } = await writerOn(cluster, name, { topicSpec: () => ({ partitions: 3 }) });
    await commit('before');
    await readAll(cluster, name);
    const all = [];
    const follower = cluster.follow(name, { onRecords: (records) => all.push(...textsOf(records)) });
    for (const n of upTo(10)) {
      await follower.catchUp();
      expect(all).toEqual(['before', ...upTo(n).map(String)]);
      await commit(String(n));
    }
    await follower.close();
    await expect(follower.catchUp()).rejects.toMatchObject({ name: 'KafkaClosedError' });
  });

  test('a follower whose handler throws never claims to have caught up', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    await (await writerOn(cluster, name)).commit('value');
    const onRecords = () => {
      throw new Error('unreadable');
    };
    await expect(cluster.follow(name, { onRecords }).catchUp()).rejects.toThrow('unreadable');
  });
});
