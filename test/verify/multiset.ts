import { expect } from 'vitest';
import { topicOf } from '../support/daemon.ts';
import { readTopic } from '../support/topics.ts';

/** The rows of a consumer that keeps `columns`, and ignores the removal of a row that it does not have. As sorted JSON. */
export function replay(records, columns: string[]) {
  const textOf = (row) => JSON.stringify(columns.map((name) => row[name]));
  let rows = [];
  for (const { op, before, after } of records.flatMap(({ value }) => value?.payload ?? value ?? [])) {
    if (op === 't') rows = [];
    const at = before ? rows.indexOf(textOf(before)) : -1;
    if (at >= 0) rows.splice(at, 1);
    if (after) rows.push(textOf(after));
  }
  return rows.sort();
}

/** Waits until replaying the topic gives the table, which must be at rest. */
export async function expectReplayed(kafka, database, table = 'bag', topic = topicOf(database, table)) {
  const columns = ['grp', 'val'];
  const rows = await database.query(`SELECT ${columns} FROM ${table}`);
  const expected = rows.map((row) => JSON.stringify(Object.values(row))).sort();
  const own = (records) => records.filter(({ value }) => (value?.payload ?? value)?.source.table === table);
  await expect.poll(async () => replay(own(await readTopic(kafka, topic)), columns)).toEqual(expected);
}
