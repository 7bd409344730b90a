import { setTimeout as sleep } from 'node:timers/promises';
import { cleanUp } from './cleanup.ts';
import type { KeyedTable } from './keyed-table.ts';
import { seededRandom } from './random.ts';
import { waitFor } from './wait-for.ts';

const CONFLICTS = ['ER_LOCK_DEADLOCK', 'ER_LOCK_WAIT_TIMEOUT'];
const SHUTTING_DOWN = ['ER_SERVER_SHUTDOWN', 'ER_QUERY_INTERRUPTED'];

/** One random write. `value` is what it stores, if it finds its row. */
function randomWrite(table: KeyedTable, random: (bound: number) => number) {
  const { name, keyColumns } = table;
  const anyKey = () => table.nthKey(random(table.keySpace));
  const terms = keyColumns.map((column) => `${column} = ?`);
  const where = `WHERE ${terms.join(' AND ')}`;
  const key = anyKey();
  const value = table.nextValue();
  const roll = random(10);
  if (roll < 2) return { sql: `DELETE FROM ${name} ${where}`, values: key };
  if (roll < 4) return { sql: `INSERT INTO ${name} (${keyColumns}, val) VALUES (?)`, values: [[...key, value]], value };
  if (roll < 8) return { sql: `UPDATE ${name} SET val = ? ${where}`, values: [value, ...key], value };
  // A change of case alone is the same key to the server and another key to Kafka.
  const newKey = table.kind === 'text' && roll === 8 ? [key[0].toUpperCase()] : anyKey();
  return { sql: `UPDATE ${name} SET ${terms}, val = ? ${where}`, values: [...newKey, value, ...key], value };
}

/**
 * Keeps inserting, updating, deleting and changing keys, in transactions of one to five statements, some rolled back.
 * The seed fixes each writer's statements, but not how the writers interleave. The tables are of one database.
 */
export function startWorkload(tables: KeyedTable[], { seed = 1, writers = 2, pauseMs = 5 } = {}) {
  const written = new Map(tables.map((table) => [table, [] as number[]]));
  let commits = 0;
  let stopped = false;
  let failure;

  async function transact(connection, random) {
    const writes = [];
    await connection.query('BEGIN');
    for (let left = random(2) ? 1 : 2 + random(4); left > 0; left--) {
      const table = tables[random(tables.length)];
      const { sql, values, value } = randomWrite(table, random);
      try {
        const [{ affectedRows }] = await connection.query(sql, values);
        if (affectedRows > 0 && value) writes.push({ table, value });
      } catch (error) {
        if (CONFLICTS.includes(error.code)) return connection.query('ROLLBACK');
        if (error.code !== 'ER_DUP_ENTRY') throw error;
      }
    }
    if (random(8) === 0) return connection.query('ROLLBACK');
    await connection.query('COMMIT');
    commits++;
    for (const { table, value } of writes) written.get(table).push(value);
  }

  async function write(writer: number) {
    const random = seededRandom(`${seed}/${writer}`);
    let connection;
    while (!stopped) {
      try {
        connection ??= await tables[0].database.connect();
        await transact(connection, random);
        if (pauseMs > 0) await sleep(pauseMs);
      } catch (error) {
        // A fatal error is a lost connection: the test may be restarting the server.
        if (!error.fatal && !SHUTTING_DOWN.includes(error.code)) throw error;
        connection = undefined;
        await sleep(100);
      }
    }
  }

  const done = Promise.all(Array.from({ length: writers }, (_, writer) => write(writer))).catch((error) => {
    failure = error;
    stopped = true;
  });

  async function stop() {
    stopped = true;
    await done;
    if (failure) throw failure;
  }
  cleanUp(stop);

  return {
    stop,
    /** The values that committed transactions have stored in `table`. */
    written: (table: KeyedTable) => [...written.get(table)],
    /** Waits for `count` more commits. */
    async advance(count: number) {
      const goal = commits + count;
      await waitFor(() => failure || commits >= goal, { what: `${count} more commits` });
      if (failure) throw failure;
    },
  };
}
