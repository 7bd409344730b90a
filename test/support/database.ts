import { createConnection } from 'mysql2/promise';
import type { MysqlAddress, MysqlName } from '../../dev/mysql.ts';
import { adminOptions } from '../../dev/mysql-accounts.ts';
import { cleanUp } from './cleanup.ts';
import { uniqueName } from './names.ts';
import { MYSQL, sharedMysql } from './servers.ts';

/** An admin connection. Temporal values come as text, and so do integers too big for a number. */
export async function connectAsAdmin(server: MysqlAddress, options = {}) {
  const defaults = { multipleStatements: true, dateStrings: true, supportBigNumbers: true, charset: 'utf8mb4' };
  const connection = await createConnection({ ...adminOptions(server), ...defaults, ...options });
  // Tests kill servers; the next query reports it.
  connection.on('error', () => {});
  cleanUp(() => connection.destroy());
  return connection;
}

/** A new utf8mb4 database, on a shared server or one's own, dropped after the test. */
export async function scratchDatabase(on: MysqlName | MysqlAddress = MYSQL) {
  const server = typeof on === 'string' ? await sharedMysql(on) : on;
  const name = uniqueName('db');
  cleanUp(() => drop(server, name));
  const connection = await connectAsAdmin(server);
  await connection.query(`CREATE DATABASE ${name} CHARACTER SET utf8mb4; USE ${name}`);
  const database = {
    name,
    server,
    connection,
    /** Runs statements as the admin, and returns the rows. */
    query: async (sql: string, values?: unknown[]) => (await database.connection.query(sql, values))[0],
    /** Another admin connection to this database. */
    connect: (options = {}) => connectAsAdmin(server, { database: name, ...options }),
    /** For use after the server has restarted. */
    async reconnect() {
      database.connection = await database.connect();
    },
  };
  return database;
}

export type ScratchDatabase = Awaited<ReturnType<typeof scratchDatabase>>;

async function drop(server: MysqlAddress, name: string) {
  if ('running' in server && !server.running) return;
  const connection = await createConnection(adminOptions(server));
  try {
    await connection.query('SET lock_wait_timeout = 30');
    await connection.query(`DROP DATABASE IF EXISTS ${name}`);
  } finally {
    connection.destroy();
  }
}
