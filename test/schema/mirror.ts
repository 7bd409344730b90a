import { expect } from 'vitest';
import { ConnectionPool } from '../../src/mysql/connection-pool.ts';
import { readServerTraits } from '../../src/mysql/server-facts.ts';
import { Catalog } from '../../src/schema/catalog.ts';
import { parseCreateTable } from '../../src/schema/create-table.ts';
import { cleanUp } from '../support/cleanup.ts';
import { DEFAULT_CONNECTION_SETTINGS } from '../support/connection-settings.ts';
import { scratchDatabase } from '../support/database.ts';
import { describeLive, describeTracked, readSession } from './information-schema.ts';

/** A database on a real server, and a catalog that follows the same statements. */
export async function openMirror(server) {
  const database = await scratchDatabase(server);
  const observer = await database.connect();
  await observer.query("SET sql_mode = ''");
  const { host, port, capture } = database.server;
  const pool = new ConnectionPool({ ...DEFAULT_CONNECTION_SETTINGS, host, port, ...capture });
  cleanUp(() => pool.close());
  const traits = await pool.use(readServerTraits);
  const catalog = new Catalog({ traits, databases: [{ name: database.name, charset: 'utf8mb4' }] });
  let session = await readSession(database);

  async function shown(name) {
    const [[row]] = await observer.query('SHOW CREATE TABLE ??', [name]);
    return row['Create Table'];
  }

  /** Both the tracked definitions and those parsed from SHOW CREATE TABLE must equal information_schema. */
  async function verify(context) {
    const tracked = catalog.tables().sort((a, b) => (a.name < b.name ? -1 : 1));
    const live = await describeLive(observer, database.name, traits);
    expect(
      tracked.map((table) => describeTracked(table, traits)),
      context,
    ).toEqual(live);
    for (const [index, table] of tracked.entries()) {
      const text = await shown(table.name);
      const fresh = parseCreateTable(text, database.name, traits);
      expect(describeTracked(fresh, traits), text).toEqual(live[index]);
      expect(
        table.columns.map((column) => column.default),
        `${context}\n${text}`,
      ).toEqual(fresh.columns.map((column) => column.default));
    }
  }

  return {
    database,
    pool,
    traits,
    catalog,
    shown,
    verify,
    /** Rejects if the server does. */
    async run(sql, context = sql) {
      await database.query(sql);
      if (/^SET (?!STATEMENT)/.test(sql)) {
        session = await readSession(database);
        return;
      }
      const { changes } = catalog.apply({ sql, database: database.name, ...session });
      expect(
        changes.filter(({ kind }) => kind === 'unknown'),
        context,
      ).toEqual([]);
      await verify(context);
    },
  };
}
