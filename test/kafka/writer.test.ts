import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { kafkaJavaArguments, THRIFTY_JVM } from '../../dev/kafka-jars.ts';
import { isFenced, RecordTooLargeError } from '../../src/kafka/kafka-errors.ts';
import { keyHash } from '../../src/kafka/partitioner.ts';
import { appendPlain } from '../../src/kafka/plain-record.ts';
import { sequenceAfter } from '../../src/kafka/write/record-batch.ts';
import { uniqueName } from '../support/names.ts';
import { sharedKafka } from '../support/servers.ts';
import { listTopics, readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import {
  administer,
  appendNumbered,
  connect,
  deleteTopics,
  eagerWriterOn,
  numberingProblems,
  readSettled,
  upTo,
  writerOn,
} from './clients.ts';

const kafka = await sharedKafka();
const prefix = uniqueName('writer');
const newTopic = () => uniqueName(prefix);
const committed = async (topic) => (await readSettled(kafka, topic)).map(({ value }) => value);
const UNCOMMITTED = { 'isolation.level': 'read_uncommitted' };
afterAll(() => deleteTopics(kafka, prefix));

describe('records', () => {
  test('keys, values, headers and timestamps arrive as they were given', async () => {
    const name = newTopic();
    const { writer, topic } = await writerOn(connect(kafka), name);
    const now = Date.now();
    const everyByte = Buffer.from(upTo(256));
    const given = [
      { keyBytes: null, valueBytes: everyByte, timestamp: now, headers: {} },
      { keyBytes: everyByte, valueBytes: null, timestamp: now - 5, headers: { é: 'ü', none: null } },
      { keyBytes: Buffer.alloc(0), valueBytes: Buffer.alloc(0), timestamp: 1, headers: {} },
      ...[40, 41, 63, 64, 8191, 8192].map((size) => ({
        keyBytes: Buffer.from('k'),
        valueBytes: Buffer.alloc(size, 'v'),
        timestamp: now + size,
        headers: {},
      })),
    ];
    for (const { keyBytes, valueBytes, timestamp, headers } of given) {
      const list = Object.entries(headers).map(([key, value]) => ({ key, value }));
      appendPlain(topic, keyBytes, valueBytes, { timestamp, headers: list });
    }
    expect(writer.uncommittedBytes).toBeGreaterThan(17_000);
    await writer.commit(() => {});
    expect(writer.uncommittedBytes).toBe(0);
    expect(await readSettled(kafka, name)).toMatchObject(given);
  });

  test('a key goes to the partition that the Java client gives it', async () => {
    const name = newTopic();
    const { writer, topic } = await writerOn(connect(kafka), name, { topicSpec: () => ({ partitions: 7 }) });
    const keys = upTo(300).map((n) => `${'é€k'.repeat(n % 5)}${n}${'ÿ'.repeat(n % 3)}`);
    const java = promisify(execFile)('java', [
      ...THRIFTY_JVM,
      '-Dfile.encoding=UTF-8',
      ...(await kafkaJavaArguments()),
      'org.apache.kafka.tools.ConsoleProducer',
      ...['--bootstrap-server', kafka.bootstrapServers, '--topic', name, '--reader-property', 'parse.key=true'],
    ]);
    java.child.stdin.end(keys.map((key) => `${key}\tjava\n`).join(''));
    for (const key of keys) appendPlain(topic, key, 'ours');
    await Promise.all([java, writer.commit(() => {})]);

    const records = await readSettled(kafka, name);
    const placesOf = (source) =>
      Object.fromEntries(records.filter((r) => r.value === source).map((r) => [r.keyBytes.toString(), r.partition]));
    expect(placesOf('ours')).toEqual(placesOf('java'));
    expect(
      Object.fromEntries(keys.map((key) => [key, keyHash(Buffer.from(key), 0, Buffer.byteLength(key)) % 7])),
    ).toEqual(placesOf('java'));
  });

  test('records without a key keep their order, and a chosen partition is obeyed or refused', async () => {
    const name = newTopic();
    const { writer, topic } = await writerOn(connect(kafka), name, { topicSpec: () => ({ partitions: 3 }) });
    for (const n of upTo(50)) appendPlain(topic, null, String(n));
    appendPlain(topic, null, 'chosen', { partition: 2 });
    expect(() => appendPlain(topic, null, 'nowhere', { partition: 3 })).toThrow(/none numbered 3/);
    expect(() => appendPlain(topic, null, 'never', { timestamp: Number.NaN })).toThrow(/no valid timestamp/);
    await writer.commit(() => {});
    const records = await readSettled(kafka, name);
    expect(records.filter((r) => r.partition === 0).map((r) => r.value)).toEqual(upTo(50));
    expect(records.filter((r) => r.partition !== 0)).toMatchObject([{ partition: 2, value: 'chosen' }]);
  });

  test('the largest record that the topic takes is written, and one byte more is refused harmlessly', async () => {
    const name = newTopic();
    const topicSpec = () => ({ partitions: 1, configs: { 'max.message.bytes': '2000' } });
    const { append, commit } = await writerOn(connect(kafka), name, { topicSpec });
    const refusal = await Promise.resolve()
      .then(() => append('x'.repeat(3000)))
      .catch((error) => error);
    expect(refusal).toBeInstanceOf(RecordTooLargeError);
    expect(refusal).toMatchObject({ topic: name, limit: 2000, message: expect.stringContaining('max.message.bytes') });
    const largest = 'x'.repeat(3000 - (refusal.size - refusal.limit));
    expect(() => append(`${largest}x`)).toThrow(RecordTooLargeError);
    const values = ['a', largest, ...upTo(100).map((n) => 'y'.repeat(n * 7 + 1))];
    await commit(...values);
    expect(await committed(name)).toEqual(values);
  });

  test('a record of several megabytes needs both limits raised', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const topicSpec = () => ({ partitions: 1, configs: { 'max.message.bytes': '5000000' } });
    const large = 'x'.repeat(3_000_000);
    const modest = await writerOn(cluster, name, { topicSpec });
    expect(() => modest.append(large)).toThrow(/max.request.size is 1048576/);
    await (await writerOn(cluster, name, { maxRequestBytes: 5_000_000 })).commit('a', large, 'b');
    expect((await committed(name)).map((value) => value.length)).toEqual([1, large.length, 1]);
  });

  test('sequence numbers wrap as the broker expects', () => {
    expect(sequenceAfter(2 ** 31 - 3, 2)).toBe(2 ** 31 - 1);
    expect(sequenceAfter(2 ** 31 - 3, 10)).toBe(7);
  });
});

describe('transactions', () => {
  test('commits that are not awaited take effect in order', async () => {
    const name = newTopic();
    const { writer, append, commit } = await writerOn(connect(kafka), name);
    const finished = [];
    const commits = upTo(30).map(async (n) => {
      append(String(2 * n));
      await commit(String(2 * n + 1));
      finished.push(n);
    });
    append('dropped');
    await Promise.all(commits);
    await writer.close();
    expect(finished).toEqual(upTo(30));
    const records = await readSettled(kafka, name);
    expect(records.map(({ value }) => value)).toEqual(upTo(60));
    // Each transaction has its own marker.
    expect(records.at(-1).offset).toBe(88);
  });

  test('a transaction far larger than the buffer is sent while open, and shows only once committed', async () => {
    const name = newTopic();
    const settings = { bufferBytes: 256 * 1024, topicSpec: () => ({ partitions: 12 }) };
    const opened = await writerOn(connect(kafka), name, settings);
    await appendNumbered(opened, 0, 10_000);
    expect((await readTopic(kafka, name, UNCOMMITTED)).length).toBeGreaterThan(8000);
    expect(await readTopic(kafka, name)).toEqual([]);
    await opened.commit();
    expect(numberingProblems(await readSettled(kafka, name), 10_000)).toEqual([]);
  });

  test('a new writer aborts and fences the old one, which stays failed', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const settings = { transactionalId: uniqueName('txn') };
    const old = await eagerWriterOn(cluster, name, settings);
    await old.commit('first');
    await old.send('zombie');
    const successor = await writerOn(cluster, name, settings);
    await successor.commit('second');

    const error = await old.commit('late').catch((failure) => failure);
    expect(isFenced(error)).toBe(true);
    await expect(old.writer.failed).rejects.toBe(error);
    await expect(old.commit()).rejects.toBe(error);
    expect(() => old.append('later')).toThrow(error);
    await old.writer.close();
    await successor.commit('third');
    expect(await committed(name)).toEqual(['first', 'second', 'third']);
  });

  test('closing aborts the open transaction, so that it hides nothing from readers', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const closing = await eagerWriterOn(cluster, name, { transactionTimeoutMs: 600_000 });
    await closing.send('dropped');
    await (await writerOn(cluster, name)).commit('kept');
    await closing.writer.close();
    expect(await waitFor(async () => (await readTopic(kafka, name))[0])).toMatchObject({ value: 'kept' });
  });

  test('records are not committed when their state cannot be appended', async () => {
    const name = newTopic();
    const { writer, send, commit } = await eagerWriterOn(connect(kafka), name);
    await send('row');
    await expect(commit('x'.repeat(2_000_000))).rejects.toBeInstanceOf(RecordTooLargeError);
    await expect(commit('state')).rejects.toBeInstanceOf(RecordTooLargeError);
    await writer.close();
    expect(await committed(name)).toEqual([]);
  });

  test('without transactions, state is written after its records and not at all if they are refused', async () => {
    const [rows, state] = [newTopic(), newTopic()];
    const topicSpec = () => ({ partitions: 1, configs: { 'cleanup.policy': 'compact' } });
    const { writer, topic, append } = await writerOn(connect(kafka), rows, { transactionalId: undefined, topicSpec });
    const stateTopic = await writer.open(state);
    append('row');
    await writer.commit(() => appendPlain(stateTopic, 'offset', 'one'));
    appendPlain(topic, null, 'no key');
    const refused = writer.commit(() => appendPlain(stateTopic, 'offset', 'two'));
    await expect(refused).rejects.toMatchObject({ recovery: 'fail', remedy: expect.stringContaining('key') });
    expect([await committed(rows), await committed(state)]).toEqual([['row'], ['one']]);
  });
});

describe('topics', () => {
  test('topics opened together are created as specified, and a bad one spoils no other', async () => {
    const name = newTopic();
    const written = new Set();
    const writer = await connect(kafka).openWriter({
      transactionalId: uniqueName('txn'),
      topicSpec: (topic) => ({ partitions: 2, replicationFactor: topic.endsWith('wide') ? 9 : -1 }),
      onTopicWritten: (topic) => written.add(topic),
    });
    const names = upTo(10).map((n) => `${name}.${n}`);
    const [badName, tooWide] = [writer.open(`${name} !`), writer.open(`${name}.wide`)];
    const topics = await Promise.all(names.map((topic) => writer.open(topic)));
    await expect(badName).rejects.toMatchObject({
      recovery: 'fail',
      message: expect.stringContaining('INVALID_TOPIC'),
    });
    await expect(tooWide).rejects.toThrow(/INVALID_REPLICATION_FACTOR/);
    expect(await writer.open(names[0])).toBe(topics[0]);
    await writer.commit(() => {
      for (const topic of topics.slice(1)) appendPlain(topic, 'k', 'v');
    });
    expect(await listTopics(kafka, name)).toEqual(Object.fromEntries(names.map((topic) => [topic, 2])));
    expect(written).toEqual(new Set(names.slice(1)));
  });

  test('a topic with no specification is left to the broker to create', async () => {
    const name = newTopic();
    await (await writerOn(connect(kafka), name, { topicSpec: undefined })).commit('value');
    expect(await committed(name)).toEqual(['value']);
  });

  test('a topic is created once, and described with its settings', async () => {
    const name = newTopic();
    const cluster = connect(kafka);
    const spec = { partitions: 3, configs: { 'cleanup.policy': 'compact' } };
    expect(await cluster.describeTopic(name)).toBeUndefined();
    expect([await cluster.createTopic(name, spec), await cluster.createTopic(name, {})]).toEqual([true, false]);
    expect(await cluster.describeTopic(name)).toMatchObject({ partitionCount: 3, configs: spec.configs });
    const { clusterId } = await administer(kafka, (admin) => admin.describeCluster());
    expect(await cluster.describe()).toEqual({ clusterId, brokerCount: 1 });
  });

  test('added partitions come into use', async () => {
    const name = newTopic();
    const { topic, commit } = await writerOn(connect(kafka), name);
    await administer(kafka, (admin) => admin.createPartitions({ topicPartitions: [{ topic: name, count: 2 }] }));
    await waitFor(async () => (await listTopics(kafka, name))[name] === 2);
    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 600_000);
    try {
      await commit();
      await vi.waitFor(() => appendPlain(topic, null, 'new', { partition: 1 }), { timeout: 60_000 });
      await commit();
    } finally {
      clock.mockRestore();
    }
    expect(await readSettled(kafka, name)).toMatchObject([{ partition: 1, value: 'new' }]);
  });
});
