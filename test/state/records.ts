import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { administer, readSettled } from '../kafka/clients.ts';

const schemaOf = (store) =>
  JSON.parse(readFileSync(new URL(`../../schemas/${store}-record.schema.json`, import.meta.url), 'utf8'));

const ajv = new Ajv({ strict: false, schemas: [schemaOf('offset'), schemaOf('state')] });

/** How a record of the `offset` or `state` topic departs from its published schema. */
export function departuresOf(store, { key, value }) {
  return ajv.validate(`${store}-record.schema.json`, { key, value }) ? [] : [{ key, errors: ajv.errorsText() }];
}

export function storeTopic({ properties }, store) {
  return store === 'state' ? `${properties['offset.storage.topic']}-state` : properties[`${store}.storage.topic`];
}

export async function recordsOf(kafka, daemon, store, connector) {
  return (await readSettled(kafka, storeTopic(daemon, store))).filter(({ key }) => key[0] === connector.name);
}

/** Removes the records of partition 0 before `offset`, or all, as retention does. */
export function deleteRecords(kafka, topic, offset = -1) {
  return administer(kafka, async (admin) => {
    // kafkajs finds the leader only of a topic that it has already looked up.
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: `${offset}` }] });
  });
}

/** Writes as another client would. */
export async function produce(kafka, topic, messages) {
  const client = new Kafka({ brokers: kafka.brokers, logLevel: logLevel.NOTHING });
  const producer = client.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  await producer.connect();
  try {
    await producer.send({ topic, messages });
  } finally {
    await producer.disconnect();
  }
}
