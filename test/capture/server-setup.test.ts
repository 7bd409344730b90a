import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { cleanUp } from '../support/cleanup.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { uniqueName } from '../support/names.ts';
import { MYSQL_NO_GTID } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';

const PASSWORD = 'not-to-be-shown-71';
const file = daemonForFile({ secrets: [PASSWORD] });

const restartTask = ({ path }) => file.daemon.rest.post(`${path}/tasks/0/restart`);

test('a wrong password fails the task with the statement to run', async () => {
  const connector = await file.capture(await scratchDatabase(), { 'database.password': PASSWORD });
  expect(await connector.failure()).toMatch(/^\w+Error: .*password.*ALTER USER/s);
});

test.each(['REPLICATION SLAVE', 'REPLICATION CLIENT', 'SELECT'])(
  'without %s the task fails with the GRANT to run, and after it captures everything',
  async (grant) => {
    const database = await scratchDatabase();
    const table = await createKeyedTable(database, 'integer', { rows: 10 });
    const user = uniqueName('user');
    await database.query(`
      CREATE USER '${user}' IDENTIFIED BY '${PASSWORD}';
      GRANT SELECT, SHOW DATABASES, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO '${user}';
      REVOKE ${grant} ON *.* FROM '${user}'`);
    cleanUp(() => database.query(`DROP USER '${user}'`));
    const connector = await file.capture(database, { 'database.user': user, 'database.password': PASSWORD });
    const [statement] =
      (await connector.failure()).match(new RegExp(`GRANT [^;\n]*${grant}[^;\n]* TO '${user}'@'%'`)) ?? [];
    await database.query(statement);
    await restartTask(connector);
    await connector.expectHistory(table);
  },
);

test('a binlog that is off or not in ROW format fails the task with the setting, and loses nothing', async () => {
  const flags = ['--skip-log-bin', '--log-slave-updates=OFF'];
  const server = await ownServer(MYSQL_NO_GTID, { flags });
  const database = await scratchDatabase(server);
  const table = await createKeyedTable(database, 'integer', { rows: 10 });
  const connector = await file.capture(database);
  expect(await connector.failure()).toMatch(/log[-_]bin/);

  await server.stop();
  flags.splice(0, flags.length, '--binlog-format=MIXED');
  await server.start();
  await database.reconnect();
  await restartTask(connector);
  await expect.poll(connector.failure).toMatch(/SET (GLOBAL|PERSIST) binlog_format ?= ?'?ROW/);

  await database.query('SET GLOBAL binlog_format = ROW, SESSION binlog_format = ROW');
  await restartTask(connector);
  await connector.expectHistory(table);
});

test('by default the connections use TLS where the server has it', async () => {
  const database = await scratchDatabase();
  await database.query("CREATE TABLE t (id INT PRIMARY KEY, val TEXT); INSERT INTO t VALUES (1, 'plain-to-see')");
  const proxy = await startProxy(database.server);
  let exposed = false;
  proxy.inspect = (bytes) => {
    exposed ||= bytes.includes('plain-to-see');
  };
  const follower = (await file.capture(database, { 'database.port': proxy.port })).follow('t');
  await follower.atLeast(1);
  await database.query('UPDATE t SET id = 2');
  await follower.atLeast(4);
  expect(exposed).toBe(false);
});
