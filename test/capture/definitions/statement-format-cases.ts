import { beforeAll, expect, test } from 'vitest';
import { ownServer } from '../../mysql/own-server.ts';
import { scratchDatabase } from '../../support/database.ts';
import { capture, changesIn } from './steps.ts';

const CAPTURED = ['by_view', 'by_join', 'by_trigger', 'by_function', 'by_argument', 'only_read'];
const PROGRAMS = `
  CREATE TABLE plain (id INT, n INT); CREATE TABLE triggering (id INT); INSERT INTO plain VALUES (1, 1);
  CREATE VIEW inner_view AS SELECT * FROM by_view; CREATE VIEW v AS SELECT * FROM inner_view;
  CREATE VIEW joined AS SELECT * FROM by_join;
  CREATE PROCEDURE p() UPDATE by_trigger SET n = n + 1;
  CREATE TRIGGER fires AFTER INSERT ON triggering FOR EACH ROW CALL p;
  CREATE FUNCTION f() RETURNS INT DETERMINISTIC BEGIN DELETE FROM by_function; RETURN 1; END;
  CREATE FUNCTION g() RETURNS INT DETERMINISTIC BEGIN INSERT INTO by_argument SELECT id + 1, n FROM only_read; RETURN 1; END`;
const AS_STATEMENTS = 'SET binlog_format = STATEMENT';

export function testStatementFormat(file, name) {
  // A statement that may have reached any table would warn the connectors of other tests, so each server is this file's own.
  let server;
  beforeAll(async () => {
    server = await ownServer(name);
  });

  async function prepare(options = {}) {
    const database = await scratchDatabase(server);
    for (const table of CAPTURED) {
      await database.query(`CREATE TABLE ${table} (id INT PRIMARY KEY, n INT); INSERT INTO ${table} VALUES (1, 1)`);
    }
    await database.query(PROGRAMS);
    const connector = await capture(file, database, { 'table.include.list': '.*\\.(by|only)_.*', ...options });
    await connector.caughtUp();
    const doubted = async () =>
      (await connector.warnings.list())
        .filter(({ code }) => code === 'statement-not-captured')
        .map(({ table }) => table?.split('.')[1])
        .sort();
    return { database, connector, doubted };
  }

  test('a user who may see views and triggers is told just which tables a statement reached', async () => {
    const { database, doubted } = await prepare({
      'database.user': server.admin.user,
      'database.password': server.admin.password,
    });
    await database.query(`${AS_STATEMENTS}; INSERT INTO plain SELECT * FROM only_read; UPDATE v SET n = 2;
      UPDATE plain JOIN joined j USING (id) SET j.n = 2; INSERT INTO triggering VALUES (1); SELECT f(); UPDATE plain SET n = g() LIMIT 1`);
    await expect.poll(doubted).toEqual(CAPTURED.filter((table) => table !== 'only_read').sort());
  });

  test.each([
    ['a trigger', 'INSERT INTO triggering VALUES (1)', 'by_trigger'],
    [
      'a view in another database',
      'CREATE VIEW $other.v AS SELECT * FROM by_view; USE $other; UPDATE v SET n = 2',
      'by_view',
    ],
  ])('with the four grants, a statement that reaches a table through %s is a warning too', async (_, sql, table) => {
    const other = await scratchDatabase(server);
    const { database, connector, doubted } = await prepare();
    await other.query(`CREATE TABLE beat (n INT); ${AS_STATEMENTS}; INSERT INTO beat VALUES (1)`);
    await connector.caughtUp();
    expect(await doubted()).toEqual([]);
    await database.query(`${AS_STATEMENTS}; ${sql.replaceAll('$other', other.name)}`);
    await expect.poll(doubted).toContain(table);
  });

  test('a MEMORY table that a restart of the server has emptied is truncated', async () => {
    const database = await scratchDatabase(server);
    await database.query('CREATE TABLE listed (id INT PRIMARY KEY) ENGINE=MEMORY; CREATE TABLE left_out LIKE listed');
    const connector = await capture(file, database, {
      'skipped.operations': 'none',
      'table.exclude.list': '.*\\.left_out',
    });
    await connector.caughtUp();
    await database.query(`SET default_storage_engine = MEMORY; CREATE TABLE logged (id INT PRIMARY KEY);
      INSERT INTO listed VALUES (1); INSERT INTO logged VALUES (1); INSERT INTO left_out VALUES (1)`);
    for (const table of ['listed', 'logged']) await connector.follow(table).atLeast(1);
    await server.kill();
    await server.start();
    await database.reconnect();
    await database.query(
      'INSERT INTO left_out VALUES (2); INSERT INTO listed VALUES (2); INSERT INTO logged VALUES (2)',
    );
    for (const table of ['listed', 'logged']) {
      expect(changesIn(await connector.follow(table).atLeast(3))).toEqual([
        { c: { id: 1 } },
        { t: null },
        { c: { id: 2 } },
      ]);
    }
    expect(await connector.warnings.codes()).not.toContain('statement-not-captured');
  });
}
