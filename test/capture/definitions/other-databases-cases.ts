import { expect, test } from 'vitest';
import { ownServer } from '../../mysql/own-server.ts';
import { scratchDatabase } from '../../support/database.ts';
import { capture, changesIn, unlogged } from './steps.ts';

const COLUMNS = '(id INT PRIMARY KEY, s VARCHAR(9))';

/** By table: what precedes the connector, and what gives the table its definition while the task is stopped. */
const ORIGINS = {
  copied: [unlogged(`CREATE TABLE $other.p ${COLUMNS}`), 'CREATE TABLE copied LIKE $other.p'],
  changed_since: [
    `CREATE TABLE $other.q (id INT PRIMARY KEY); FLUSH BINARY LOGS; ALTER TABLE $other.q ADD s VARCHAR(9)`,
    'CREATE TABLE changed_since LIKE $other.q; ALTER TABLE $other.q CHANGE s z VARCHAR(9)',
  ],
  moved: [`CREATE TABLE $other.m ${COLUMNS}`, 'RENAME TABLE $other.m TO moved'],
  staged: [
    'DO 0',
    `CREATE TABLE $other.n (id INT PRIMARY KEY); CREATE TABLE IF NOT EXISTS $other.n (wrong INT);
     RENAME TABLE $other.n TO $other.o; ALTER TABLE $other.o ADD s VARCHAR(9), RENAME TO staged`,
  ],
  rotated: [
    unlogged(`CREATE TABLE rotated ${COLUMNS}`),
    `RENAME TABLE rotated TO $other.r1; CREATE TABLE rotated LIKE $other.r1; DROP TABLE $other.r1;
     RENAME TABLE rotated TO $other.r2; CREATE TABLE rotated LIKE $other.r2; DROP TABLE $other.r2`,
  ],
  by_neighbour: [
    unlogged(`CREATE TABLE $other.u ${COLUMNS}`),
    'CREATE TABLE _new LIKE $other.u; RENAME TABLE _new TO by_neighbour',
  ],
};

export function testOtherDatabases(file, name) {
  test('a definition that came from another database is known, though the table has changed again', async () => {
    // The binlog is searched, and a shared server's is long.
    const server = await ownServer(name);
    const [database, other] = [await scratchDatabase(server), await scratchDatabase(server)];
    const run = (sql: string) => database.query(sql.replaceAll('$other', other.name));
    await other.query(`ALTER DATABASE ${other.name} CHARACTER SET latin1`);
    for (const [before] of Object.values(ORIGINS)) await run(before);
    const options = { 'table.exclude.list': '.*\\._new', 'snapshot.mode': 'no_data' };
    const connector = await capture(file, database, options);
    await connector.caughtUp();
    await connector.whileStopped(async () => {
      for (const [table, [, origin]] of Object.entries(ORIGINS)) {
        await run(`${origin}; INSERT INTO ${table} VALUES (1, 'é')`);
        await run(`ALTER TABLE ${table} CHANGE s t VARCHAR(9) FIRST; INSERT INTO ${table} VALUES ('ü', 2)`);
      }
    });
    await connector.caughtUp();
    const topics = Object.keys(ORIGINS).map((table) => connector.follow(table));
    for (const topic of topics) {
      expect(changesIn(await topic.atLeast(2))).toEqual([{ c: { id: 1, s: 'é' } }, { c: { id: 2, t: 'ü' } }]);
    }
    expect(await connector.warnings.codes()).not.toContain('definition-corrected');

    // Nothing in the binlog or on the server tells what this one was.
    await file.daemon.rest.put(`${connector.path}/pause`);
    await file.daemon.rest.waitForTask(connector.name, 'PAUSED');
    await run(`${unlogged(`CREATE TABLE $other.x ${COLUMNS}`)}; RENAME TABLE $other.x TO lost;
      INSERT INTO lost VALUES (1, 'a'); ALTER TABLE lost CHANGE s t VARCHAR(9)`);
    await file.daemon.rest.put(`${connector.path}/resume`);
    expect(await connector.failure()).toMatch(/^UnknownDefinitionError: .*\.lost /);
  });
}
