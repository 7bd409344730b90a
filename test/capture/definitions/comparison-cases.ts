import { expect, test } from 'vitest';
import { ownServer } from '../../mysql/own-server.ts';
import { scratchDatabase } from '../../support/database.ts';
import { startProxy } from '../../support/tcp-proxy.ts';
import { waitFor } from '../../support/wait-for.ts';
import { IN_THE_CLEAR } from '../gate.ts';
import { capture, changesIn, unlogged } from './steps.ts';

/** Changes that leave a table's row events as they were, or nearly, and what the warning says of each. */
const HIDDEN_CHANGES = {
  reordered: ['MODIFY a INT AFTER b', 'its columns are (id, b, a, s, e), not (id, a, b, s, e)'],
  signed: ['MODIFY a INT UNSIGNED', 'column a is int UNSIGNED NULL, not int NULL'],
  collated: ['MODIFY s CHAR(3) COLLATE utf8mb4_bin', 'COLLATE utf8mb4_bin'],
  relabelled: ["MODIFY e ENUM('y', 'x')", 'column e has other labels'],
  rekeyed: ['DROP PRIMARY KEY, ADD PRIMARY KEY (id, b)', 'it has PRIMARY KEY (id, b), not PRIMARY KEY (id)'],
  made_unique: ['ADD UNIQUE (a)', 'UNIQUE (a)'],
};

export function testComparison(file, server) {
  test("after DDL, a definition that differs from the server's is corrected, and its table alone is named", async () => {
    const database = await scratchDatabase(server);
    const names = Object.keys(HIDDEN_CHANGES);
    for (const name of [...names, 'sound']) {
      await database.query(
        `CREATE TABLE ${name} (id INT PRIMARY KEY, a INT, b INT NOT NULL, s CHAR(3), e ENUM('x', 'y'))`,
      );
    }
    const connector = await capture(file, database);
    await connector.streaming();
    await database.query(
      "ALTER TABLE sound ADD yes BOOLEAN, ADD duck ENUM('🦆'), ADD j JSON, ADD n INT(3), ADD y YEAR",
    );
    for (const [name, [change]] of Object.entries(HIDDEN_CHANGES)) {
      await database.query(`${unlogged(`ALTER TABLE ${name} ${change}`)}; ALTER TABLE ${name} ADD KEY (s)`);
    }
    for (const [name, [, words]] of Object.entries(HIDDEN_CHANGES)) {
      const { message } = await connector.warnings.standing('definition-corrected', `${database.name}.${name}`);
      expect(message).toContain(words);
    }
    expect(await connector.warnings.list()).toHaveLength(names.length);

    await database.query(
      'INSERT INTO reordered (id, a, b) VALUES (1, 2, 3); INSERT INTO signed (id, a, b) VALUES (1, 4294967295, 0)',
    );
    await Promise.all(['reordered', 'signed'].map(connector.expectComplete));
  });

  test('DDL that runs while definitions are being compared is no difference', async () => {
    const database = await scratchDatabase(server);
    await database.query('CREATE TABLE t (id INT PRIMARY KEY); CREATE TABLE last (id INT PRIMARY KEY)');
    const connector = await capture(file, database);
    await connector.streaming();
    for (let round = 0; round < 20; round++) {
      await database.query(`ALTER TABLE t ADD c${round} INT FIRST; INSERT INTO t (id, c${round}) VALUES (${round}, 1)`);
    }
    // Tables are compared in the order of their DDL, so this one's warning shows that the other has had its turn.
    await database.query(`${unlogged('ALTER TABLE last ADD a INT')}; ALTER TABLE last COMMENT 'x'`);
    await connector.warnings.standing('definition-corrected', `${database.name}.last`);
    expect(await connector.warnings.list()).toHaveLength(1);
  });

  test('a comparison that gets no answer holds up no change, and is still owed after a restart', async () => {
    const database = await scratchDatabase(server);
    await database.query('CREATE TABLE t (id INT PRIMARY KEY, a INT, b INT); CREATE TABLE u (id INT PRIMARY KEY)');
    const proxy = await startProxy(database.server);
    const connector = await capture(file, database, { ...IN_THE_CLEAR, 'database.port': proxy.port });
    await connector.caughtUp();
    let withheld = 0;
    proxy.inspect = (bytes, from) => {
      const asks = from === 'client' && bytes.includes('SET @lock_wait_timeout');
      if (asks) withheld++;
      return !asks;
    };
    await database.query(`${unlogged('ALTER TABLE t MODIFY a INT AFTER b')}; ALTER TABLE t COMMENT 'x'`);
    await waitFor(() => withheld > 0);
    await database.query('INSERT INTO u VALUES (1)');
    await connector.expectComplete('u');
    expect(await connector.warnings.list()).toEqual([]);

    await connector.whileStopped(() => {
      proxy.inspect = () => true;
    });
    await connector.warnings.standing('definition-corrected', `${database.name}.t`);
  });

  test("rows that come before the comparison and do not fit are read with the server's definition", async () => {
    const database = await scratchDatabase(server);
    await database.query('CREATE TABLE t (id INT PRIMARY KEY)');
    const connector = await capture(file, database);
    await connector.caughtUp();
    await connector.whileStopped(() =>
      database.query(`${unlogged('ALTER TABLE t ADD a INT')}; ALTER TABLE t ADD b INT; INSERT INTO t VALUES (1, 2, 3)`),
    );
    expect(changesIn(await connector.follow('t').atLeast(1))).toEqual([{ c: { id: 1, a: 2, b: 3 } }]);
    await connector.warnings.standing('definition-corrected', `${database.name}.t`);
  });

  test('each event that leaves a topic different from its table is a warning that outlives a restart', async () => {
    const database = await scratchDatabase(server);
    const expected = {
      altered: 'ddl-not-followed',
      emptied: 'truncate-skipped',
      parted: 'rows-not-logged',
      recreated: 'table-replaced',
      skipped: 'rows-skipped',
    };
    for (const name of Object.keys(expected)) {
      const parts = name === 'parted' ? 'PARTITION BY HASH (id) PARTITIONS 2' : '';
      await database.query(`CREATE TABLE ${name} (id INT PRIMARY KEY) ${parts}; INSERT INTO ${name} VALUES (1)`);
    }
    const connector = await capture(file, database, { 'inconsistent.schema.handling.mode': 'warn' });
    await connector.caughtUp();
    await database.query(`
    CREATE TABLE unused (id INT PRIMARY KEY); TRUNCATE unused; DROP TABLE unused; CREATE TABLE unused (id INT PRIMARY KEY);
    ${unlogged('ALTER TABLE altered ADD a INT; ALTER TABLE skipped ADD a INT')};
    ALTER TABLE altered DROP a; TRUNCATE emptied; ALTER TABLE parted TRUNCATE PARTITION p1;
    TRUNCATE recreated; DROP TABLE recreated; INSERT INTO skipped VALUES (2, 2)`);
    await connector.caughtUp();
    await connector.whileStopped(() => database.query('CREATE TABLE recreated (id INT PRIMARY KEY)'));
    await connector.caughtUp();
    const listed = async () =>
      (await connector.warnings.list()).map(({ table, code }) => [table?.split('.')[1], code]).sort();
    // The start has found why the rows were skipped.
    await expect.poll(listed).toEqual([...Object.entries(expected), ['skipped', 'definition-corrected']].sort());
  });

  test('a binlog filter, which can hide DDL on a captured table, is a warning from the start', async () => {
    const database = await scratchDatabase(await ownServer(server, { flags: ['--binlog-ignore-db=mysql'] }));
    await database.query('CREATE TABLE t (id INT PRIMARY KEY)');
    const connector = await capture(file, database);
    expect((await connector.warnings.standing('binlog-filter-hides-ddl')).message).toContain('binlog-ignore-db=mysql');
  });
}
