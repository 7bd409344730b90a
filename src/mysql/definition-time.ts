import type { TableName } from '../schema/table.ts';
import type { Connection } from './connection.ts';

/**
 * The server's clock, in whole seconds as milliseconds, when the table was created or last rebuilt, which a change of
 * a column's type needs. Lighter ALTERs may move it too.
 */
export async function readDefinitionTime(connection: Connection, { database, name }: TableName): Promise<number> {
  // Servers differ on whether CREATE_TIME follows the session's zone; in the system's, all agree.
  await connection.query("SET @tailrace_zone = @@SESSION.time_zone, SESSION time_zone = 'SYSTEM'");
  const [row] = await connection.query(
    'SELECT UNIX_TIMESTAMP(CREATE_TIME) AS seconds FROM information_schema.TABLES ' +
      'WHERE TABLE_SCHEMA = ? AND TABLE_NAME = ?',
    [database, name],
  );
  await connection.query('SET SESSION time_zone = @tailrace_zone');
  return Number(row?.seconds ?? 0) * 1000;
}
