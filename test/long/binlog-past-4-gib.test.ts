import { expect, test } from 'vitest';
import { currentPoint } from '../../src/mysql/binlog/position-search.ts';
import { insert, marks, source } from '../binlog/streams.ts';
import { ownServer } from '../mysql/own-server.ts';
import { MYSQL } from '../support/servers.ts';

// The server holds the transaction twice for a moment, so this needs 9 GB of temporary space.
test('a transaction that takes its file past 4 GiB has its true end, and a stream resumes there', async () => {
  const { db, query, all, pool, start } = await source(await ownServer(MYSQL));
  await query('CREATE TABLE filler (v LONGBLOB) ENGINE=BLACKHOLE');
  await query(`BEGIN; ${"INSERT INTO filler VALUES (REPEAT('x', 8000000));".repeat(540)} ${insert('last')}; COMMIT`);
  const { gtids } = await currentPoint(pool);
  await query(insert('next'));
  const wants = ({ database, name }) => database === db.name && name === 't';
  const transactions = await all({ wants });
  expect(marks(transactions)).toEqual([['last'], ['next']]);
  const { end, events } = transactions.find((transaction) => transaction.end.pos > 2 ** 32);
  const [{ File_size }] = (await query('SHOW BINARY LOGS')).filter(({ Log_name }) => Log_name === start.file);
  const rotateBytes = 19 + 8 + start.file.length + 4;
  expect(end).toEqual({ file: start.file, pos: File_size - rotateBytes });
  expect(events[0].pos).toBeGreaterThan(2 ** 32);
  expect(marks(await all({ wants, from: end }))).toEqual([['next']]);
  expect(marks(await all({ wants, from: gtids }))).toEqual([['next']]);
});
