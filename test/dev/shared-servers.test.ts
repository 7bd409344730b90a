import { createConnection } from 'mysql2/promise';
import { expect, test } from 'vitest';
import { adminOptions } from '../../dev/mysql-accounts.ts';
import { MYSQL_NAMES, sharedMysql } from '../support/servers.ts';

test.each(MYSQL_NAMES)('%s is that server, and its capture user has only the four grants', async (name) => {
  const server = await sharedMysql(name);
  const connection = await createConnection({ ...adminOptions(server), rowsAsArray: true });
  const [[[version, format]]] = await connection.query('SELECT @@version, @@binlog_format');
  const [grants] = await connection.query("SHOW GRANTS FOR 'capture'@'%'");
  const [gtidMode] = await connection.query("SHOW VARIABLES LIKE 'gtid_mode'");
  await connection.end();

  expect(version.startsWith(name.split('-')[1])).toBe(true);
  expect(format).toBe('ROW');
  expect(gtidMode[0]?.[1] === 'ON').toBe(server.flavor === 'mysql' && !/5\.6|no-gtid/.test(name));
  expect(grants).toHaveLength(1);
  expect(grants[0][0]).toMatch(
    /^GRANT SELECT, SHOW DATABASES, REPLICATION SLAVE, (REPLICATION CLIENT|BINLOG MONITOR) ON/,
  );
});
