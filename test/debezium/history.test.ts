import { expect, test } from 'vitest';
import { debeziumConfig, startDebezium, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { expectExactHistory } from '../support/history.ts';
import { createKeyedTable, KEY_KINDS } from '../support/keyed-table.ts';
import { sharedKafka } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { startWorkload } from '../support/workload.ts';

test("Debezium's own records pass the history check that Tailrace is held to", async () => {
  const [kafka, database, connect] = await Promise.all([sharedKafka(), scratchDatabase(), startDebezium()]);
  const tables = [];
  for (const kind of KEY_KINDS) tables.push(await createKeyedTable(database, kind, { rows: 100 }));
  await connect.rest.create('history', debeziumConfig(database, kafka));
  await followTopic(kafka, topicOf(database, tables[0].name)).atLeast(1);

  const workload = startWorkload(tables);
  await workload.advance(400);
  await workload.stop();

  for (const table of tables) {
    const written = workload.written(table);
    const records = await expectExactHistory(kafka, topicOf(database, table.name), table, { written });
    expect(new Set(records.map(({ value }) => value?.op))).toEqual(new Set(['r', 'c', 'u', 'd', undefined]));
    expect(records.some(({ headers }) => '__debezium.oldkey' in headers)).toBe(true);
  }
});
