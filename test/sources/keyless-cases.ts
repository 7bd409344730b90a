import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { readsIn } from '../capture/summaries.ts';
import { cleanUp } from '../support/cleanup.ts';
import { scratchDatabase } from '../support/database.ts';
import { seededRandom } from '../support/random.ts';
import { CHUNK_SIZE, converges, RATE, rowsRead, sortedText } from './steps.ts';

export const CHUNK_COLUMN = 'scan.incremental.snapshot.chunk.key-column';
const GROUPS = 40;

/** A table without a key, most of whose rows have identical twins. */
export async function createBag(database, name = 'bag', rows = 600) {
  await database.query(`CREATE TABLE ${name} (grp INT NOT NULL, val INT); INSERT INTO ${name} VALUES ?`, [
    Array.from({ length: rows }, (_, n) => [n % GROUPS, n % 3 || null]),
  ]);
  return { name, database, readRows: () => database.query(`SELECT * FROM ${name}`) };
}

/** Adds up records as a multiset. A change to a row that is not there is an error. */
export function foldBag(records) {
  const rows = [];
  for (const { before, after } of records.flatMap(({ value }) => value ?? [])) {
    if (before) {
      const at = rows.indexOf(JSON.stringify(before));
      if (at < 0) throw new Error(`${JSON.stringify(before)} was changed, but was not there`);
      rows.splice(at, 1);
    }
    if (after) rows.push(JSON.stringify(after));
  }
  return rows.map((row) => JSON.parse(row));
}

/** Writes until the returned function is called. The chunk column is never updated. */
export async function stirBag({ name, database }) {
  const connection = await database.connect();
  const random = seededRandom(name);
  let stopped = false;
  const done = (async () => {
    for (; !stopped; await sleep(5)) {
      const [group, value] = [random(GROUPS), random(3) || null];
      const statements = [
        `INSERT INTO ${name} VALUES (${group}, ${value}), (${group}, ${value})`,
        `DELETE FROM ${name} WHERE grp = ${group} LIMIT 1`,
        `UPDATE ${name} SET val = ${value} WHERE grp = ${group} LIMIT 2`,
      ];
      await connection.query(statements[random(3)]);
    }
  })();
  const stop = () => {
    stopped = true;
    return done;
  };
  cleanUp(stop);
  return stop;
}

/** The marker row comes last, so any surplus record has arrived by then. */
export async function expectExactBag(connector, bag) {
  await bag.database.query(`INSERT INTO ${bag.name} VALUES (-1, -1)`);
  const records = await converges(connector, bag, foldBag);
  expect(sortedText(foldBag(records))).toEqual(sortedText(await bag.readRows()));
  return records;
}

export function testKeyless(file, server) {
  test(`${server}: one consistent read under writes counts identical rows exactly`, async () => {
    const bag = await createBag(await scratchDatabase(server));
    const stop = await stirBag(bag);
    const connector = await file.capture(bag.database, { [RATE]: 400 });
    expect((await connector.streaming()).chunksRead).toBe(1);
    await stop();
    expect(readsIn(await expectExactBag(connector, bag)).length).toBeGreaterThan(400);
  });

  test(`${server}: a chunk column splits a keyless table, exactly once under writes and across a restart`, async () => {
    const bag = await createBag(await scratchDatabase(server));
    const stop = await stirBag(bag);
    const connector = await file.capture(bag.database, { [CHUNK_COLUMN]: 'grp', [CHUNK_SIZE]: 25, [RATE]: 250 });
    await connector.until((capture) => rowsRead(capture) > 0);
    await connector.whileStopped();
    await connector.streaming();
    await stop();
    const reads = readsIn(await expectExactBag(connector, bag));
    expect(new Set(reads.map(({ value }) => value.source.ts_ms)).size).toBeGreaterThan(5);
  });
}
