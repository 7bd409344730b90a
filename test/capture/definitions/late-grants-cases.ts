import { expect, test } from 'vitest';
import { cleanUp } from '../../support/cleanup.ts';
import { scratchDatabase } from '../../support/database.ts';
import { createKeyedTable } from '../../support/keyed-table.ts';
import { capture } from './steps.ts';

/** Captures a whole database as a user who may read only its table `t`. */
async function captureWithHidden(file, server, hidden: string[]) {
  const database = await scratchDatabase(server);
  const user = database.name;
  for (const name of ['t', ...hidden]) await createKeyedTable(database, 'integer', { name, rows: 30 });
  await database.query(`CREATE USER ${user} IDENTIFIED BY 'only-some'; GRANT SELECT ON t TO ${user};
    GRANT REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO ${user}`);
  cleanUp(() => database.query(`DROP USER ${user}`));
  const connector = await capture(file, database, { 'database.user': user, 'database.password': 'only-some' });
  await connector.caughtUp();
  return { database, user, connector };
}

export function testLateGrants(file, server) {
  test('a table that a later grant shows is read, whatever follows the grant', async () => {
    const hidden = ['updated', 'altered', 'declared', 'idle'];
    const { database, user, connector } = await captureWithHidden(file, server, hidden);
    await database.query('CREATE TABLE IF NOT EXISTS declared (id BIGINT PRIMARY KEY, val INT NOT NULL)');
    // MariaDB does not log that statement, since the table exists.
    if (database.server.flavor === 'mysql')
      await connector.warnings.standing('definition-unchecked', `${database.name}.declared`);
    await database.query(`GRANT SELECT ON ${database.server.flavor === 'mysql' ? '*' : database.name}.* TO ${user};
      UPDATE updated SET val = 0 LIMIT 1; ALTER TABLE altered ADD a INT; ALTER TABLE altered ADD b INT`);
    await Promise.all(hidden.map(connector.expectComplete));
    await connector.warnings.gone('definition-unchecked');
  });

  test('rows of a table that the user cannot read stop the task, and after the grant the table is read', async () => {
    const { database, user, connector } = await captureWithHidden(file, server, ['k']);
    await database.query('UPDATE k SET val = 0 LIMIT 1');
    expect(await connector.failure()).toMatch(/^MysqlGrantError: .*['`]k['`].*GRANT SELECT/s);
    await database.query(`GRANT SELECT ON k TO ${user}`);
    await file.daemon.rest.post(`${connector.path}/tasks/0/restart`);
    await connector.expectComplete('k');
  });
}
