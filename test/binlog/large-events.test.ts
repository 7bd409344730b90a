import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { MYSQL } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { insert, marks, readTo, source } from './streams.ts';

const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');

test('an event that exactly fills a packet, and one past it, arrive whole', async () => {
  const { query, own, position, db } = await source('mysql-5.7');
  await query(`CREATE TABLE b (v LONGBLOB) ENGINE=BLACKHOLE; INSERT INTO b VALUES ('')`);
  const { start, events } = (await own()).at(-1);
  const [empty] = await db.query('SHOW BINLOG EVENTS IN ? FROM ? LIMIT 1', [start.file, events[0].pos]);
  // A packet holds a marker byte and the event.
  const filling = 0xffffff - 1 - (empty.End_log_pos - empty.Pos);
  const from = await position();
  const lengths = [filling, 20_000_000];
  const value = "LEFT(REPEAT('0123456789abc', 1600000), ?)";
  for (const length of lengths) await query(`INSERT INTO b VALUES (${value})`, [length]);
  await query(insert('after'));
  const transactions = await own({ from });
  for (const [index, length] of lengths.entries()) {
    const { body } = transactions[index].events[0];
    expect(body.length).toBe(events[0].body.length + length);
    expect(md5(body.subarray(-length))).toBe((await query(`SELECT MD5(${value}) AS sum`, [length]))[0].sum);
  }
  expect(marks(transactions.slice(2))).toEqual([['after']]);
});

test.each([1, 3, 19])('a transaction compressed at level %i equals a plain one', async (level) => {
  const { query, own } = await source(MYSQL);
  const rows = Array.from(
    { length: level === 3 ? 4000 : 3 },
    (_, id) => `(${id + 1}, REPEAT(LEFT(SHA2(${id % 1500}, 256), 40), 20))`,
  );
  const work = `BEGIN; INSERT INTO t VALUES ${rows}; SAVEPOINT s; UPDATE t SET v = '' WHERE id = 2; DELETE FROM t; COMMIT`;
  await query(work);
  await query(`SET binlog_transaction_compression = ON, binlog_transaction_compression_level_zstd = ${level}; ${work}`);
  const [plain, compressed] = await own();
  const contents = ({ events }) => events.map(({ operation, ordinal, body }) => [operation, ordinal, md5(body)]);
  expect(contents(compressed)).toEqual(contents(plain));
  const [, payload] = await query('SHOW BINLOG EVENTS IN ? FROM ? LIMIT 2', [
    compressed.start.file,
    compressed.start.pos,
  ]);
  expect(payload.Event_type).toBe('Transaction_payload');
  expect(new Set(compressed.events.map(({ pos }) => pos))).toEqual(new Set([payload.Pos]));
  expect(compressed.end.pos).toBe(payload.End_log_pos);
});

test('a compressed XA transaction is delivered at its commit', async () => {
  const { db, query, all } = await source(MYSQL);
  const xid = `'${db.name}'`;
  await query(
    `SET binlog_transaction_compression = ON; XA START ${xid}; ${insert('x')}; XA END ${xid}; XA PREPARE ${xid}`,
  );
  await (await db.connect()).query(insert('a'));
  await query(`XA COMMIT ${xid}`);
  expect(marks(await all())).toEqual([['a'], ['x']]);
});

test('a consumer that stops reading holds the server back, past the read deadline, and loses nothing', async () => {
  const { query, open, position } = await source('mysql-5.7');
  await query('CREATE TABLE b (v LONGBLOB) ENGINE=BLACKHOLE');
  const count = 60;
  await query("INSERT INTO b VALUES (REPEAT('x', 500000));".repeat(count));
  const end = await position();
  const readTimeoutMs = 6000;
  const stream = await open({ heartbeatMs: 100, readTimeoutMs });
  const opened = Date.now();
  await waitFor(() => stream.backlog && Date.now() > opened + readTimeoutMs);
  const states = async () =>
    (await query('SHOW PROCESSLIST')).filter(({ Command }) => Command === 'Binlog Dump').map(({ State }) => State);
  await expect.poll(states).toContainEqual(expect.stringMatching(/Sending to client/));
  const rows = (await readTo(stream, end)).flatMap(({ events }) => events.filter(({ kind }) => kind === 'rows'));
  expect(rows).toHaveLength(count);
});
