import { openStream } from '../../src/mysql/binlog/open-stream.ts';
import { comparePositions } from '../../src/mysql/binlog/position.ts';
import { currentPosition } from '../../src/mysql/binlog-status.ts';
import { poolFor } from '../mysql/pools.ts';
import { cleanUp } from '../support/cleanup.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueServerId } from '../support/names.ts';

/** A database with a table `t` whose rows are found in the binlog by their `<marks>`, and ways to read its changes. */
export async function source(on) {
  const db = await scratchDatabase(on);
  await db.query('CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, v LONGTEXT) ENGINE=InnoDB');
  // MariaDB 11.4's own certificate makes every handshake slow; the streams on MySQL 8 go through TLS.
  const pool = poolFor(db.server, db.server.flavor === 'mariadb' ? { ssl: { mode: 'disabled' } } : {});
  const position = () => pool.use(currentPosition);
  const start = await position();
  const open = async (options = {}, through = pool) => {
    const wants = ({ database }) => database === db.name;
    const stream = await openStream(through, { from: start, serverId: uniqueServerId(), wants, ...options });
    cleanUp(() => stream.close());
    return stream;
  };
  /** Every transaction up to the server's present position. */
  const all = async (options = {}) => {
    const end = await position();
    const stream = await open(options);
    return readTo(stream, end).finally(() => stream.close());
  };
  /** Those of them that concern this database; shared servers log others' too. */
  const own = async (options = {}) =>
    (await all(options)).filter(({ events }) => events.some((event) => (event.tableMap ?? event).database === db.name));
  return { db, query: db.query, pool, start, position, open, all, own };
}

/** Reads up to `end`, or to the stream's own end, and joins each transaction's overflow to its events. */
export async function readTo(stream, end = undefined) {
  const transactions = [];
  for (let batch = await stream.read(); batch !== undefined; batch = await stream.read()) {
    for (const transaction of batch) {
      const events = [...transaction.events];
      for await (const page of transaction.overflow ?? []) events.push(...page);
      transactions.push({ ...transaction, events, spilled: transaction.overflow !== undefined });
      if (end !== undefined && comparePositions(transaction.end, end) >= 0) return transactions;
    }
  }
  return transactions;
}

export const insert = (...marks) => `INSERT INTO t (v) VALUES ${marks.map((mark) => `('<${mark}>')`).join(', ')}`;

export function marksOf({ events }) {
  return events.flatMap(({ body }) =>
    [...(body?.toString('latin1').matchAll(/<([a-z][\w-]*)>/g) ?? [])].map((m) => m[1]),
  );
}

/** The marks of each transaction that has any. */
export const marks = (transactions) => transactions.map(marksOf).filter((found) => found.length > 0);

export const statements = (transactions) =>
  transactions.flatMap(({ events }) => events.filter(({ kind }) => kind === 'statement'));
