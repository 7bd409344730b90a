import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../support/random.ts';
import { connectTo, execute } from './database-pair.ts';
import { createDriftingTables, writeDriftingTable } from './drifting.ts';

export const TABLES = ['accounts', 'items', 'names', 'notes'];

const ACCOUNTS = 300;
const OPENING_BALANCE = 1000;
const KEYS = 600;
const NOTES = 100;
const BULK_ROWS = 60;
const WORDS = ['apple', 'Banana', 'Éclair', 'eel', 'Zebra', 'ångström', '_under', 'Öl'];
const CONFLICTS = ['ER_LOCK_DEADLOCK', 'ER_LOCK_WAIT_TIMEOUT', 'ER_XA_RBDEADLOCK', 'ER_TABLE_DEF_CHANGED'];
const SERVER_LEAVING = ['ER_SERVER_SHUTDOWN', 'ER_QUERY_INTERRUPTED', 'ER_XAER_RMERR', 'ER_ERROR_DURING_COMMIT'];
const SERVER_FULL = 'ER_CON_COUNT_ERROR';
/** MariaDB's number, which the driver has no name for. */
const CONNECTION_KILLED = 1927;

export const BANK_TOTAL = ACCOUNTS * OPENING_BALANCE;
export const FIRST_ROWS = ACCOUNTS + KEYS + NOTES + 2;

const upTo = (length: number) => Array.from({ length }, (_, n) => n);
const NTH_KEY = { items: (n: number) => n, names: (n: number) => `${WORDS[n % WORDS.length]} ${n}` };

/** The greatest key of each table is never written again, so that a snapshot's last chunk always has a record. */
const FIRST_KEYS = {
  accounts: upTo(ACCOUNTS),
  items: [...upTo(KEYS / 2).map((n) => 2 * n), KEYS],
  names: [...upTo(KEYS / 2).map((n) => NTH_KEY.names(2 * n)), 'zzz'],
  notes: upTo(NOTES).map((n) => `first ${n}`),
};

const SCHEMA = `
  CREATE TABLE accounts (id INT PRIMARY KEY, token VARCHAR(40) NOT NULL, balance INT NOT NULL DEFAULT ${OPENING_BALANCE});
  CREATE TABLE items (id INT PRIMARY KEY, token VARCHAR(40) NOT NULL);
  CREATE TABLE names (id VARCHAR(40) COLLATE utf8mb4_unicode_ci PRIMARY KEY, token VARCHAR(40) NOT NULL);
  CREATE TABLE notes (id VARCHAR(40) NOT NULL, token VARCHAR(40) NOT NULL);
  CREATE TABLE ledger (id INT PRIMARY KEY)`;

/**
 * One database and its writers. Every write stores a token that no other has, and is noted in `journal` while it still
 * holds its row's lock, so the journal has each key's writes in their true order. Each transaction also adds its id to
 * `ledger`, which is not captured: afterwards that says which ones committed, even if the server died before answering.
 */
export async function openBank(pair, name: string, seed: string, drifts = false) {
  const journal = [];
  let transactions = 0;
  let tokens = 0;
  let rounds = 0;
  let stopped = false;
  let done = Promise.resolve([]);
  const newToken = () => `t${++tokens}`;

  await pair.write(async (server) => {
    await execute(server, `CREATE DATABASE ${name} CHARACTER SET utf8mb4; USE ${name}; ${SCHEMA}`);
    for (const table of TABLES) {
      const rows = FIRST_KEYS[table].map((id) => [id, newToken()]);
      await execute(server, `INSERT INTO ${name}.${table} (id, token) VALUES ?`, [rows]);
      journal.push(...rows.map(([id, token]) => ({ table, id, token, transaction: 0, beganAt: 0 })));
    }
    await execute(server, `INSERT INTO ${name}.ledger VALUES (0)`);
    if (drifts) await createDriftingTables(server, name, seededRandom(`${seed}/drifting`));
  });

  async function writeSomething(query, note, random) {
    const table = random(2) ? 'items' : 'names';
    const anyKey = () => NTH_KEY[table](random(KEYS));
    const [id, token, roll] = [anyKey(), newToken(), random(40)];
    if (roll < 16) {
      const amount = 1 + random(100);
      for (const change of [-amount, amount]) {
        const [account, token] = [random(ACCOUNTS), newToken()];
        await query('UPDATE accounts SET balance = balance + ?, token = ? WHERE id = ?', [change, token, account]);
        note('accounts', account, token);
      }
    } else if (roll < 26) {
      const rows = roll < 18 ? upTo(BULK_ROWS).map(() => [anyKey(), newToken()]) : [[id, token]];
      await query(`INSERT INTO ${table} (id, token) VALUES ? ON DUPLICATE KEY UPDATE token = VALUES(token)`, [rows]);
      for (const row of rows) note(table, ...row);
    } else if (roll < 33) {
      if ((await query(`DELETE FROM ${table} WHERE id = ?`, [id])).affectedRows > 0) note(table, id, null);
    } else if (roll < 38) {
      const target = anyKey();
      const moved = await query(`UPDATE IGNORE ${table} SET id = ?, token = ? WHERE id = ?`, [target, token, id]);
      if (moved.changedRows === 0) return;
      if (target !== id) note(table, id, null);
      note(table, target, token);
    } else {
      await query('INSERT INTO notes (id, token) VALUES (?, ?)', [token, token]);
      note('notes', token, token);
    }
  }

  async function transact(connection, random, xid: string | undefined) {
    const query = async (sql, values) => (await connection.query(sql, values))[0];
    const context = { transaction: ++transactions, beganAt: Date.now() };
    const note = (table, id, token) => journal.push({ table, id, token, ...context });
    await query(xid ? `XA START '${xid}'` : 'BEGIN');
    await query('INSERT INTO ledger VALUES (?)', [context.transaction]);
    for (let left = 1 + random(3); left > 0; left--) await writeSomething(query, note, random);
    // A replica scans a table without a key, and would wait for ever for a row that a prepared transaction holds.
    if (drifts && !xid) await writeDriftingTable(query, newToken(), random);
    if (random(10) === 0) {
      await query('SAVEPOINT undone');
      await writeSomething(query, () => {}, random);
      await query('ROLLBACK TO undone');
    }
    if (!xid) return query(random(10) ? 'COMMIT' : 'ROLLBACK');
    // A prepared transaction is in the binlog before its outcome is, so this is the rollback that could be published.
    await query(`XA END '${xid}'; XA PREPARE '${xid}'`);
    await sleep(random(200));
    await query(`XA ${random(3) ? 'COMMIT' : 'ROLLBACK'} '${xid}'`);
  }

  /** Waits for the server, and ends the prepared transaction that a crash may have left. */
  async function recover(server, xid: string | undefined) {
    for (let tries = 1; ; tries++) {
      try {
        const prepared = await execute(server, 'XA RECOVER');
        if (prepared.some(({ data }) => String(data) === xid)) await execute(server, `XA ROLLBACK '${xid}'`);
        return;
      } catch (error) {
        if (tries === 1000) throw error;
        await sleep(200);
      }
    }
  }

  async function write(writer: number, pauseMs: number) {
    const random = seededRandom(`${seed}/${rounds}/${writer}`);
    let connection;
    for (let turn = 0; !stopped; turn++) {
      const xid = random(12) === 0 ? `${name}-${rounds}-${writer}-${turn}` : undefined;
      await pair.write(async (server) => {
        try {
          if (connection?.config.port !== server.port) {
            connection?.destroy();
            connection = await connectTo(server, name);
            await connection.query('SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED');
          }
          await transact(connection, random, xid);
        } catch (error) {
          const closed = error.fatal || error.errno === CONNECTION_KILLED || /closed state/.test(error.message);
          if (!closed && ![...CONFLICTS, ...SERVER_LEAVING, SERVER_FULL].includes(error.code)) throw error;
          connection?.destroy();
          connection = undefined;
          await recover(server, xid);
        }
      });
      await sleep(random(2 * pauseMs + 1));
    }
    connection?.destroy();
  }

  return {
    name,
    journal,
    start(writers: number, pauseMs: number) {
      rounds++;
      stopped = false;
      done = Promise.all(upTo(writers).map((writer) => write(writer, pauseMs)));
      done.catch(() => {});
    },
    async stop() {
      stopped = true;
      await done;
    },
    /** One more captured change, whose id it returns. A connector that has published it has read all that came before. */
    async writeLast() {
      const id = `last of round ${rounds}`;
      const last = { table: 'notes', id, token: newToken(), transaction: ++transactions, beganAt: Date.now() };
      const sql = `USE ${name}; BEGIN; INSERT INTO ledger VALUES (?); INSERT INTO notes (id, token) VALUES (?, ?); COMMIT`;
      await execute(pair.primary, sql, [last.transaction, last.id, last.token]);
      journal.push(last);
      return id;
    },
  };
}
