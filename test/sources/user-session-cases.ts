import { expect, test } from 'vitest';
import { readsIn } from '../capture/summaries.ts';
import { cleanUp } from '../support/cleanup.ts';
import { scratchDatabase } from '../support/database.ts';
import { waitFor } from '../support/wait-for.ts';
import { CHUNK_SIZE } from './steps.ts';

const OVERRIDES = 'snapshot.select.statement.overrides';
const INITIAL = 'database.initial.statements';
/** 2024-11-03 06:00 UTC, when the zone's clocks go back from 02:00 to 01:00. */
const CLOCKS_BACK = 1_730_613_600;

/** Gives the server a zone with daylight saving, named after the database. */
async function createZone(database) {
  const unlogged = (sql) => database.query(`SET sql_log_bin = 0; ${sql}; SET sql_log_bin = 1`);
  await unlogged(`INSERT INTO mysql.time_zone (Use_leap_seconds) VALUES ('N'); SET @zone = LAST_INSERT_ID();
    INSERT INTO mysql.time_zone_transition_type VALUES (@zone, 0, -18000, 0, 'EST'), (@zone, 1, -14400, 1, 'EDT');
    INSERT INTO mysql.time_zone_transition VALUES (@zone, 1710054000, 1), (@zone, ${CLOCKS_BACK}, 0);
    INSERT INTO mysql.time_zone_name VALUES ('${database.name}', @zone)`);
  const tables = ['_name', '_transition', '_transition_type', ''];
  cleanUp(() =>
    unlogged(tables.map((end) => `DELETE FROM mysql.time_zone${end} WHERE Time_zone_id = @zone`).join(';')),
  );
  return database.name;
}

function overriding({ name }, selects) {
  const each = Object.entries(selects).map(([table, select]) => [`${OVERRIDES}.${name}.${table}`, select]);
  return { [OVERRIDES]: Object.keys(selects).map((table) => `${name}.${table}`), ...Object.fromEntries(each) };
}

/** The rows that snapshots have published. A last row is inserted, so that none can still be on its way. */
async function rowsRead(connector, database, table) {
  await database.query(`INSERT INTO ${table} (id, ts) VALUES (-1, '2001-01-01')`);
  const follower = connector.follow(table);
  await follower.until((records) => records.at(-1)?.value.op === 'c');
  await follower.stop();
  return readsIn(follower.records)
    .map(({ value }) => value.after)
    .sort((a, b) => a.id - b.id);
}

async function readAgain({ daemon }, connector, table, filter) {
  const name = `${connector.name}.${table}`;
  const { status, text } = await daemon.rest.post(`/tailrace${connector.path}/snapshot`, {
    tables: [name],
    filters: [{ table: name, where: filter }],
  });
  expect(status, text).toBe(202);
}

export function testUserSession(file, server) {
  test(`${server}: overrides, filters, virtual columns and the heartbeat query run in the user's session`, async () => {
    const database = await scratchDatabase(server);
    const session = [
      "SET time_zone = '+09:00'",
      "SET sql_mode = 'ANSI_QUOTES,PIPES_AS_CONCAT,NO_BACKSLASH_ESCAPES,PAD_CHAR_TO_FULL_LENGTH,TRADITIONAL'",
      "SET collation_connection = 'utf8mb4_bin'",
    ].join(';');
    const shape = 'id INT PRIMARY KEY, ts TIMESTAMP NULL, c CHAR(5)';
    await database.query(`SET time_zone = '+09:00';
      CREATE TABLE overridden (${shape}); CREATE TABLE filtered (${shape}); CREATE TABLE beats (at DATETIME, word TEXT);
      CREATE TABLE computed (${shape}, day INT AS (DAY(ts)) VIRTUAL);
      INSERT INTO overridden VALUES (1, '2024-02-29 23:59:59', 'a'), (2, '2024-03-01 08:00:00', 'b');
      INSERT INTO computed (id, ts, c) SELECT * FROM overridden`);
    const condition = `"ts" >= '2024-03-01' AND 'a' || 'b' = 'ab' AND LENGTH('\\n') = 2 AND 'a' <> 'A'`;
    const connector = await file.capture(database, {
      [INITIAL]: session,
      ...overriding(database, { overridden: `SELECT * FROM "${database.name}".overridden WHERE ${condition}` }),
      'table.exclude.list': `${database.name}.beats`,
      'database.user': database.server.admin.user,
      'database.password': database.server.admin.password,
      'heartbeat.interval.ms': 500,
      'heartbeat.action.query': `INSERT INTO "${database.name}".beats VALUES (FROM_UNIXTIME(86400), 'a' || '\\n')`,
    });
    await connector.streaming();

    const march = { id: 2, ts: '2024-02-29T23:00:00Z', c: 'b' };
    expect(await rowsRead(connector, database, 'overridden')).toEqual([march]);
    expect((await rowsRead(connector, database, 'computed')).at(-1)).toEqual({ ...march, day: 1 });

    await database.query('INSERT INTO filtered SELECT * FROM overridden');
    await readAgain(file, connector, 'filtered', condition);
    const read = await connector.follow('filtered').until((records) => readsIn(records)[0]);
    expect(read.value.after).toEqual(march);

    const beat = await waitFor(async () => (await database.query('SELECT * FROM beats'))[0]);
    expect(beat).toEqual({ at: '1970-01-02 09:00:00', word: 'a\\n' });
  });

  test(`${server}: TIMESTAMP values and keys stay exact in the hour that the user's zone repeats`, async () => {
    const database = await scratchDatabase(server);
    const zone = await createZone(database);
    // Every ten minutes from two hours before the clocks go back, twice each, and the two ends of the type.
    const seconds = Array.from({ length: 48 }, (_, i) => CLOCKS_BACK - 7200 + 600 * (i >> 1));
    const instants = [1, ...seconds, 2 ** 31 - 1].map((at) => new Date(at * 1000 + 250).toISOString());
    const rows = instants.map((instant, id) => [id, instant.replace('T', ' ').replace('Z', '')]);
    const tables = {
      by_id: 'PRIMARY KEY (id)',
      by_time: 'PRIMARY KEY (ts, id)',
      copied: 'PRIMARY KEY (id)',
      computed: 'v INT AS (id + 1) VIRTUAL, PRIMARY KEY (ts DESC, id)',
    };
    await database.query("SET time_zone = '+00:00', sql_mode = ''");
    for (const [table, rest] of Object.entries(tables)) {
      await database.query(
        `CREATE TABLE ${table} (id INT, ts TIMESTAMP(3) NOT NULL DEFAULT 0, absent TIMESTAMP NULL, ${rest});
        INSERT INTO ${table} (id, ts) VALUES ?, (100, 0), (101, 0), (102, 0), (103, 0)`,
        [rows],
      );
    }
    const all = (table) => `SELECT * FROM ${database.name}.${table} WHERE id >= 0`;
    const connector = await file.capture(database, {
      [INITIAL]: `SET time_zone = '${zone}'; SET sql_mode = 'TRADITIONAL'`,
      [CHUNK_SIZE]: 3,
      ...overriding(database, { by_id: all('by_id'), by_time: all('by_time'), copied: `${all('copied')} LIMIT 999` }),
    });
    expect((await connector.streaming()).chunksRead).toBeGreaterThan(30);

    const zero = [100, 101, 102, 103].map((id) => [id, 0, null]);
    for (const table of Object.keys(tables)) {
      const read = await rowsRead(connector, database, table);
      expect(
        read.map(({ id, ts, absent }) => [id, Date.parse(ts), absent]),
        table,
      ).toEqual([...instants.map((instant, id) => [id, Date.parse(instant), null]), ...zero]);
    }
  });
}
