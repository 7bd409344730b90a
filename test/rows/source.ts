import type { MysqlAddress, MysqlName } from '../../dev/mysql.ts';
import { openStream } from '../../src/mysql/binlog/open-stream.ts';
import { currentPosition, executedGtids } from '../../src/mysql/binlog-status.ts';
import { ConnectionPool } from '../../src/mysql/connection-pool.ts';
import { Charsets } from '../../src/mysql/rows/charsets.ts';
import { rowCodec } from '../../src/mysql/rows/row-codec.ts';
import { readServerTraits } from '../../src/mysql/server-facts.ts';
import { chunkColumns } from '../../src/mysql/snapshot/chunk-columns.ts';
import { openScan } from '../../src/mysql/snapshot/open-scan.ts';
import { parseCreateTable } from '../../src/schema/create-table.ts';
import { cleanUp } from '../support/cleanup.ts';
import { DEFAULT_CONNECTION_SETTINGS } from '../support/connection-settings.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueServerId } from '../support/names.ts';
import { shown } from './shown.ts';

export const WHOLE = { from: undefined, to: undefined };
export const NEVER = new AbortController().signal;

export function poolFor({ host, port, capture }: MysqlAddress, overrides = {}) {
  const pool = new ConnectionPool({ ...DEFAULT_CONNECTION_SETTINGS, host, port, ...capture, ...overrides });
  cleanUp(() => pool.close());
  return pool;
}

/** A scratch database in a lax session, and the means to read it in both phases with only the four grants. */
export async function openSource(on: MysqlName | MysqlAddress, settings = {}) {
  const db = await scratchDatabase(on);
  await db.query("SET sql_mode = 'ALLOW_INVALID_DATES', time_zone = '+00:00'");
  const pool = poolFor(db.server, settings);
  const traits = await pool.use(readServerTraits);
  const charsets = new Charsets(pool, traits);

  const source = {
    db,
    pool,
    traits,
    charsets,
    async define(name = 't') {
      const [row] = await pool.use((connection) => connection.query(`SHOW CREATE TABLE ${db.name}.${name}`));
      return parseCreateTable(String(row['Create Table']), db.name, traits);
    },
    async codec(name = 't', needed = undefined) {
      return rowCodec(await source.define(name), charsets, needed);
    },
    scan: (codec, options = {}) => openScan(pool, codec, { key: chunkColumns(codec.table), fetchSize: 64, ...options }),
    low: () =>
      pool.use(async (connection) => ({
        position: await currentPosition(connection),
        gtids: (await executedGtids(connection))?.toString(),
      })),
    async read(scan, options = {}) {
      const low = await source.low();
      return scan.read({ range: WHOLE, low, maxRows: 1e6, maxBytes: 1e9, signal: NEVER, ...options });
    },
    /** Each row of a range, as `view` gives it. */
    async rows(codec, { scan = source.scan(codec), range = WHOLE, view = (row) => shown(codec, row) } = {}) {
      const result = await source.read(scan, { range });
      if (result.kind !== 'rows') throw new Error(`the read gave ${result.kind}`);
      const rows = Array.from({ length: result.rows.count }, (_, i) => view(result.rows.row(i)));
      result.rows.release();
      return rows;
    },
    /** The row events that some statements, or a function, leave in the binlog. */
    async events(work) {
      const from = await pool.use(currentPosition);
      await (typeof work === 'string' ? db.query(work) : work());
      const until = await pool.use(currentPosition);
      const wants = (table) => table.database === db.name;
      const stream = await openStream(pool, { from, until, serverId: uniqueServerId(), wants });
      const events = [];
      for (let batch = await stream.read(); batch !== undefined; batch = await stream.read()) {
        for (const transaction of batch) {
          events.push(...transaction.events);
          for await (const page of transaction.overflow ?? []) events.push(...page);
        }
      }
      await stream.close();
      return events.filter((event) => event.kind === 'rows');
    },
  };
  return source;
}

export function changesOf(codec, events, view = (row) => shown(codec, row)) {
  const changes = [];
  for (const event of events) {
    const cursor = codec.changes(event.tableMap);
    for (cursor.open(event); cursor.next(); ) {
      changes.push({
        ...(cursor.operation !== 'insert' && { before: view(cursor.before) }),
        ...(cursor.operation !== 'delete' && { after: view(cursor.after) }),
      });
    }
  }
  return changes;
}

/** The primary key, or other first column, of each row of a paged read. */
export async function firstColumn(pages) {
  const values = [];
  for (let page = await pages.next(); page !== undefined; page = await pages.next()) {
    for (let i = 0; i < page.count; i++) values.push(page.row(i).number[0]);
    page.release();
  }
  await pages.close();
  return values;
}
