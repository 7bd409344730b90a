import { test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { openMirror } from '../schema/mirror.ts';
import { describeServers } from '../schema/server-checks.ts';
import { MARIADB, MYSQL_VERSIONS } from '../support/servers.ts';

describeServers(MYSQL_VERSIONS, {
  seeds: [3, 4],
  count: 120,
});

test('names of tables are folded on a server with lower_case_table_names=1', async () => {
  const server = await ownServer(MARIADB, { flags: ['--lower-case-table-names=1'] });

  const mirror = await openMirror(server);
  await mirror.run('CREATE TABLE Orders (qty INT)');
  await mirror.run(`ALTER TABLE ${mirror.database.name.toUpperCase()}.ORDERS CHANGE qty Qty INT`);
  await mirror.run('RENAME TABLE orders TO Sales');
  await mirror.run('DROP TABLE SALES');
});
