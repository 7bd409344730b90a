import { consume } from '../../dev/kcat.ts';
import { waitFor } from '../support/wait-for.ts';
import { avroDecoder } from './avro-decoder.ts';
import { BANK_TOTAL, TABLES } from './bank.ts';
import { execute } from './database-pair.ts';
import { readBatches } from './raw-kafka.ts';

export const PARTITIONS = 6;

const parseJson = (bytes: Buffer) => JSON.parse(bytes.toString());

export const topicOf = (connector: string, table: string) => `${connector}.${connector}.${table}`;

function markersOf(kafka, topic: string, partition: number) {
  const onceSettled = async () => {
    const { batches, settled } = await readBatches(kafka.brokers, topic, partition);
    return settled && batches.filter(({ isMarker }) => isMarker);
  };
  return waitFor(onceSettled, { what: `the last transaction in partition ${partition} of ${topic} to end` });
}

async function readTable(kafka, connector: string, table: string, decode) {
  const topic = topicOf(connector, table);
  const markers = await Promise.all(Array.from({ length: PARTITIONS }, (_, n) => markersOf(kafka, topic, n)));
  const records = [];
  await consume(kafka, topic, ({ partition, offset, timestamp, keyBytes, valueBytes }) => {
    const ahead = markers[partition];
    while (ahead[0]?.offset < offset) ahead.shift();
    const times = { appendedAt: timestamp, committedAt: ahead[0]?.timestamp ?? timestamp };
    records.push({ table, partition, offset, ...times, key: keyBytes, value: valueBytes });
  });
  for (const record of records) {
    record.key &&= await decode(record.key);
    record.value &&= await decode(record.value);
  }
  return records;
}

/** What the checker needs, once the writers have stopped and the connector is at rest: from kcat, the brokers' logs and MySQL. */
export async function gatherEvidence({ kafka, registry, describeTopics }, database, connector, tables = TABLES) {
  const { name, bank, avro } = connector;
  const decode = avro ? avroDecoder(registry.url) : parseJson;
  const topics = (await describeTopics()).map((topic) => topic.name);
  const published = tables.filter((table) => topics.includes(topicOf(name, table)));
  const select = (table: string) => execute(database.primary, `SELECT * FROM ${name}.${table}`);
  return {
    journal: bank.journal,
    committed: new Set((await select('ledger')).map(({ id }) => id)),
    records: (await Promise.all(published.map((table) => readTable(kafka, name, table, decode)))).flat(),
    rows: Object.fromEntries(await Promise.all(tables.map(async (table) => [table, await select(table)]))),
    bankTotal: BANK_TOTAL,
  };
}
