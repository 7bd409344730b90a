import { createConnection } from 'mysql2/promise';
import { expect, test } from 'vitest';
import { MYSQL_NAMES, sharedMysql } from '../support/servers.ts';

test.each(MYSQL_NAMES)('%s is that server, and its capture user has only the four grants', async (name) => {
  const { host, port, admin } = await sharedMysql(name);
  const connection = await createConnection({ host, port, ...admin, rowsAsArray: true });
  const [[[version, format]]] = await connection.query('SELECT @@version, @@binlog_format');
  const [grants] = await connection.query("SHOW GRANTS FOR 'capture'@'%'");
  const [gtidMode] = await connection.query("SHOW VARIABLES LIKE 'gtid_mode'");
  await connection.end();

  expect(version.startsWith(name.split('-')[1])).toBe(true);
  expect(format).toBe('ROW');
  expect(gtidMode[0]?.[1] === 'ON').toBe(name === 'mysql-8.0' || name === 'mysql-5.7');
  expect(grants).toHaveLength(1);
  expect(grants[0][0]).toMatch(
    /^GRANT SELECT, SHOW DATABASES, REPLICATION SLAVE, (REPLICATION CLIENT|BINLOG MONITOR) ON/,
  );
});
