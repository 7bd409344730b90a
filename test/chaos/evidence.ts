import { consume } from '../../dev/kcat.ts';
import { waitFor } from '../support/wait-for.ts';
import { BANK_TOTAL, TABLES } from './bank.ts';
import { execute } from './database-pair.ts';
import { readBatches } from './raw-kafka.ts';

export const PARTITIONS = 6;

const parse = (bytes: Buffer | null) => bytes && JSON.parse(bytes.toString());

function markersOf(kafka, topic: string, partition: number) {
  const onceSettled = async () => {
    const { batches, settled } = await readBatches(kafka.brokers, topic, partition);
    return settled && batches.filter(({ isMarker }) => isMarker);
  };
  return waitFor(onceSettled, { what: `the last transaction in partition ${partition} of ${topic} to end` });
}

async function readTable(kafka, database: string, table: string) {
  const topic = `${database}.${database}.${table}`;
  const markers = await Promise.all(Array.from({ length: PARTITIONS }, (_, n) => markersOf(kafka, topic, n)));
  const records = [];
  await consume(kafka, topic, ({ partition, offset, timestamp, keyBytes, valueBytes }) => {
    const ahead = markers[partition];
    while (ahead[0]?.offset < offset) ahead.shift();
    const times = { appendedAt: timestamp, committedAt: ahead[0]?.timestamp ?? timestamp };
    records.push({ table, partition, offset, ...times, key: parse(keyBytes), value: parse(valueBytes) });
  });
  return records;
}

/** What the checker needs, once the writers and the workers have stopped: from kcat, the brokers' logs and MySQL. */
export async function gatherEvidence({ kafka, database }, { name, journal }) {
  const select = (table: string) => execute(database.primary, `SELECT * FROM ${name}.${table}`);
  return {
    journal,
    committed: new Set((await select('ledger')).map(({ id }) => id)),
    records: (await Promise.all(TABLES.map((table) => readTable(kafka, name, table)))).flat(),
    rows: Object.fromEntries(await Promise.all(TABLES.map(async (table) => [table, await select(table)]))),
    bankTotal: BANK_TOTAL,
  };
}
