import { expect, test } from 'vitest';
import { readsIn } from '../capture/summaries.ts';
import { ownServer } from '../mysql/own-server.ts';
import { fillWithNumbers } from '../rows/key-shapes.ts';
import { cleanUp } from '../support/cleanup.ts';
import { scratchDatabase } from '../support/database.ts';
import { verify } from '../verify/verifying.ts';
import { CHUNK_COLUMN } from './keyless-cases.ts';
import { CHUNK_SIZE } from './steps.ts';

const ROWS = 600;
const TABLES = {
  keyed: 'k INT, PRIMARY KEY (n)',
  secondary: 'k INT NOT NULL UNIQUE',
  prefixed: 'k VARCHAR(20), PRIMARY KEY (k(8))',
  rounded: 'k FLOAT(8,2), PRIMARY KEY (k)',
  overridden: 'k INT, PRIMARY KEY (n)',
  keyless: 'k INT',
  by_index: 'k INT NOT NULL, KEY (k)',
  by_column: 'k INT NOT NULL',
};
const NAMES = Object.keys(TABLES);
/** A read without a key must fall between two changes of its table, so these are written less often. */
const KEYLESS = ['keyless', 'by_index', 'by_column'];

async function lockWaits(database) {
  const rows = await database.query(
    "SHOW GLOBAL STATUS WHERE Variable_name IN ('Innodb_row_lock_waits', 'Table_locks_waited')",
  );
  return rows.map(({ Value }) => Number(Value));
}

/** Inserts rows and updates them, one transaction after another, until the returned function is called. */
async function startWriter(database) {
  const connection = await database.connect();
  await connection.query('SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED; SET lock_wait_timeout = 1');
  let stopped = false;
  const done = (async () => {
    for (let n = ROWS + 1; !stopped; n++) {
      const names = NAMES.filter((name) => n % 10 === 0 || !KEYLESS.includes(name));
      const inserts = names.map((name) => `INSERT INTO ${name} VALUES (${n}, 0, ${n})`);
      await connection.query(`BEGIN; ${inserts.join(';')}; UPDATE keyed SET val = val + 1 WHERE n = ${n % 100}`);
      await connection.query('DO SLEEP(0.03); COMMIT');
    }
  })();
  done.catch(() => {});
  const stop = () => {
    stopped = true;
    return done;
  };
  cleanUp(stop);
  return stop;
}

/**
 * One transaction keeps the last changed row of each table locked throughout, so a locking read would wait, and be
 * counted by the server. So would the writer, if it had to wait for a reader. No deadlock comes about without a wait.
 */
export function testNoLocks(file, server) {
  test(`${server}: during every kind of snapshot, the application and Tailrace never wait for each other's locks`, async () => {
    const database = await scratchDatabase(await ownServer(server));
    const { name: db } = database;
    const holder = await database.connect();
    await holder.query('SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED');
    for (const [name, rest] of Object.entries(TABLES)) {
      await database.query(`CREATE TABLE ${name} (n INT NOT NULL, val INT, ${rest})`);
      await fillWithNumbers(database, name, '0, n', ROWS);
      await database.query(`INSERT INTO ${name} VALUES (${ROWS}, 0, ${ROWS})`);
    }
    await holder.query(`BEGIN; ${NAMES.map((name) => `UPDATE ${name} SET val = -1 WHERE k = '${ROWS}'`).join(';')}`);
    const before = await lockWaits(database);
    const stop = await startWriter(database);

    const connector = await file.capture(database, {
      [CHUNK_SIZE]: 150,
      'incremental.snapshot.chunk.size': 150,
      [CHUNK_COLUMN]: `${db}.by_index:k;${db}.by_column:k`,
      'snapshot.select.statement.overrides': `${db}.overridden`,
      [`snapshot.select.statement.overrides.${db}.overridden`]: `SELECT * FROM ${db}.overridden WHERE n > 5`,
      // Under this level, a plain SELECT in a transaction locks what it reads.
      'database.initial.statements': 'SET SESSION TRANSACTION ISOLATION LEVEL SERIALIZABLE',
    });
    await connector.streaming();

    const { tables } = await verify(file.daemon, connector, { tables: [`${db}.keyed`, `${db}.prefixed`] });
    expect(tables.map(({ verdict }) => verdict)).toEqual(['agree', 'agree']);

    const { status, text } = await file.daemon.rest.post(`/tailrace${connector.path}/snapshot`, {
      tables: NAMES.map((name) => `${db}.${name}`),
      filters: [{ table: `${db}.secondary`, where: 'n > 5' }],
    });
    expect(status, text).toBe(202);
    for (const name of NAMES) {
      const follower = connector.follow(name);
      const held = () => readsIn(follower.records).filter(({ value }) => value.after.n === ROWS);
      await follower.until(() => held().length === 2);
      expect(held().map(({ value }) => value.after.val)).toEqual([0, 0]);
      await follower.stop();
    }
    await connector.streaming();

    await stop();
    await holder.query('COMMIT');
    expect(await lockWaits(database)).toEqual(before);
  });
}
