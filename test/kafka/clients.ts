import { ConfigResourceTypes, Kafka, logLevel } from 'kafkajs';
import { KafkaCluster } from '../../src/kafka/cluster.ts';
import { appendPlain } from '../../src/kafka/plain-record.ts';
import { silentLog } from '../../src/log.ts';
import { cleanUp } from '../support/cleanup.ts';
import { uniqueName } from '../support/names.ts';
import { readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';

export const ApiKey = { PRODUCE: 0, CREATE_TOPICS: 19, END_TXN: 26 };

export function connect(kafka, settings = {}) {
  const cluster = new KafkaCluster({ brokers: kafka.brokers, clientId: 'test', ...settings }, silentLog);
  cleanUp(() => cluster.close());
  return cluster;
}

/** For what Tailrace never does itself, such as deleting topics. */
export async function administer(kafka, action) {
  const admin = new Kafka({ brokers: kafka.brokers, logLevel: logLevel.NOTHING }).admin();
  await admin.connect();
  try {
    return await action(admin);
  } finally {
    await admin.disconnect();
  }
}

/** Replaces a topic's own settings with this one, and waits until the broker has taken that in. */
export function configureTopic(kafka, name, setting, value) {
  const resource = { type: ConfigResourceTypes.TOPIC, name };
  return administer(kafka, async (admin) => {
    await admin.alterConfigs({ resources: [{ ...resource, configEntries: [{ name: setting, value }] }] });
    await waitFor(async () => {
      const { resources } = await admin.describeConfigs({ resources: [{ ...resource, configNames: [setting] }] });
      return resources[0].configEntries[0].configValue === value;
    });
  });
}

export function deleteTopics(kafka, prefix) {
  return administer(kafka, async (admin) => {
    const topics = (await admin.listTopics()).filter((topic) => topic.startsWith(prefix));
    await admin.deleteTopics({ topics, timeout: 60_000 });
  });
}

/** A transactional writer with one open topic. */
export async function writerOn(cluster, name, settings = {}) {
  const writer = await cluster.openWriter({
    transactionalId: uniqueName('txn'),
    topicSpec: () => ({ partitions: 1 }),
    ...settings,
  });
  const topic = await writer.open(name);
  const append = (...values) => {
    for (const value of values) appendPlain(topic, 'key', value);
  };
  const commit = (...values) => writer.commit(() => append(...values));
  return { writer, topic, append, commit };
}

/** A writer with no buffer, whose `send` returns once the broker holds the records in the open transaction. */
export async function eagerWriterOn(cluster, name, settings = {}) {
  const opened = await writerOn(cluster, name, { bufferBytes: 1, ...settings });
  const send = (...values) => {
    opened.append(...values);
    return opened.writer.drain();
  };
  return { ...opened, send };
}

export async function readAll(cluster, topic, options = {}) {
  const records = [];
  await cluster.readToEnd(topic, (record) => records.push(record), options);
  return records;
}

/** kcat's view, once the markers of every transaction so far are written, which is a moment after its commit. */
export async function readSettled(kafka, topic) {
  await readAll(connect(kafka), topic);
  return readTopic(kafka, topic);
}

export const textsOf = (records) => records.map(({ value }) => value?.toString() ?? null);

export const upTo = (length) => Array.from({ length }, (_, index) => index);

/** Appends numbered records under a few keys, heeding congestion. */
export async function appendNumbered({ writer, topic }, from, to, padding = 200) {
  for (let n = from; n < to; n++) {
    appendPlain(topic, `key-${n % 61}`, JSON.stringify({ n, pad: 'x'.repeat(padding) }));
    if (writer.congested) await writer.drain();
  }
}

/** What is wrong with kcat's view of records 0 to `count`: each must be there once, in order within its partition. */
export function numberingProblems(records, count) {
  const problems = [];
  const last = new Map();
  for (const { partition, value } of records) {
    if (value.n <= last.get(partition)) problems.push(`${value.n} follows ${last.get(partition)}`);
    last.set(partition, value.n);
  }
  const distinct = new Set(records.map(({ value }) => value.n)).size;
  if (distinct !== count || records.length !== count) problems.push(`${records.length} records, ${distinct} distinct`);
  return problems.slice(0, 10);
}
