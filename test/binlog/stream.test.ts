import { Readable } from 'node:stream';
import ZongJi from '@vlasky/zongji';
import { describe, expect, test } from 'vitest';
import { adminOptions } from '../../dev/mysql-accounts.ts';
import { ownServer } from '../mysql/own-server.ts';
import { failureOf, poolFor } from '../mysql/pools.ts';
import { cleanUp } from '../support/cleanup.ts';
import { uniqueServerId } from '../support/names.ts';
import { inThisRun, MARIADB, MYSQL, MYSQL_NAMES, MYSQL_NO_GTID } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { insert, marks, marksOf, readTo, source, statements } from './streams.ts';

describe.each(MYSQL_NAMES)('on %s', (name) => {
  test('transactions arrive whole and in order, at the positions that the server lists', async () => {
    const { db, query, all, start } = await source(name);
    await query(`${insert('a')}; BEGIN; ${insert('b', 'c')}; UPDATE t SET v = '<d>' WHERE id = 1`);
    await query('DELETE FROM t WHERE id = 2; COMMIT');
    const transactions = await all();
    expect(marks(transactions)).toEqual([['a'], ['b', 'c', 'a', 'd', 'b']]);
    expect(transactions.map((transaction) => transaction.start)).toEqual([
      start,
      ...transactions.slice(0, -1).map(({ end }) => end),
    ]);

    const { events, start: from, end, serverId, gtid, threadId } = transactions.findLast((t) => marksOf(t).length > 0);
    expect(events.map(({ operation, ordinal }) => [operation, ordinal])).toEqual([
      ['insert', 2],
      ['update', 4],
      ['delete', 6],
    ]);
    expect(events[0].tableMap).toMatchObject({ database: db.name, name: 't' });
    expect(events[2].tableMap).toBe(events[0].tableMap);
    const listed = await query('SHOW BINLOG EVENTS IN ? FROM ? LIMIT 20', [from.file, from.pos]);
    const within = listed.slice(0, listed.findIndex(({ Event_type }) => Event_type === 'Xid') + 1);
    const rows = within.filter(({ Event_type }) => /^(Write|Update|Delete)_rows/.test(Event_type));
    expect(events.map(({ pos }) => pos)).toEqual(rows.map(({ Pos }) => Pos));
    expect(end.pos).toBe(within.at(-1).End_log_pos);
    expect(serverId).toBe(db.server.serverId);
    expect(gtid).toBe(/[\da-f-]{36}:\d+|\d+-\d+-\d+/.exec(within[0].Info)?.[0]);
    expect(threadId).toBe(db.server.flavor === 'mysql' ? db.connection.threadId : undefined);
  });

  test('a waiting stream is handed a change, with the statement that made it if asked', async () => {
    const { db, query, open, position } = await source(name);
    const stream = await open({ includeQuery: true });
    await query(
      `SET ${db.server.flavor === 'mysql' ? 'binlog_rows_query_log_events' : 'binlog_annotate_row_events'} = 1`,
    );
    const sql = `${insert('a')} /* ${'é'.repeat(300)} */`;
    await query(sql);
    const transactions = await readTo(stream, await position());
    expect(transactions.find((transaction) => marksOf(transaction).length > 0).events[0].query).toBe(sql);
  });

  test('an unwanted table only moves the position', async () => {
    const { query, all, position } = await source(name);
    await query(insert('a'));
    const end = await position();
    const transactions = await all({ wants: () => false });
    expect(transactions.flatMap(({ events }) => events).filter(({ kind }) => kind === 'rows')).toEqual([]);
    expect(transactions.map((transaction) => transaction.end)).toContainEqual(end);
  });

  test('a statement comes in its own character set, with its session', async () => {
    const { db, own } = await source(name);
    const latin = await db.connect({ charset: 'latin1' });
    await latin.query("SET sql_mode = 'ANSI_QUOTES', collation_server = latin2_general_ci");
    // The driver sends U+0080 as the byte 0x80, which is the server's euro sign.
    await latin.query('CREATE TABLE "é" (a ENUM(\'\u0080\'))');
    await latin.query('DROP TABLE "é"');
    const japanese = await db.connect({ charset: 'sjis' });
    await japanese.query("ALTER TABLE t COMMENT '表'");
    const [create, drop, alter] = statements(await own()).filter(({ database }) => database === db.name);
    expect(create).toMatchObject({ sql: 'CREATE TABLE "é" (a ENUM(\'€\'))', sqlMode: 4n, serverCollationId: 9 });
    expect(drop.sql).toMatch(/^DROP TABLE ["`]é["`]/);
    expect(alter.sql).toBe("ALTER TABLE t COMMENT '表'");
  });

  test('a scan beside the stream ends where it is told to, and evicts nobody', async () => {
    const { query, open, position } = await source(name);
    const serverId = uniqueServerId();
    const stream = await open({ serverId });
    await query(insert('a'));
    const until = await position();
    await readTo(stream, until);
    await query(insert('b'));
    const scanned = await readTo(await open({ serverId, until }));
    expect(marks(scanned)).toEqual([['a']]);
    expect(scanned.at(-1).end).toEqual(until);
    await query(insert('c'));
    expect(marks(await readTo(stream, await position()))).toEqual([['b'], ['c']]);
  });
});

// Only with a non-transactional table is rolled-back work logged, and MySQL's GTID mode forbids the mix.
describe.each(inThisRun(MYSQL_NO_GTID, 'mysql-5.6', MARIADB, 'mariadb-10.11'))('on %s', (name) => {
  test.each([undefined, 0])('only what the tables kept is delivered, with %s bytes of memory', async (memoryBytes) => {
    const { query, own } = await source(name);
    await query('CREATE TABLE m (v TEXT) ENGINE=MyISAM');
    await query(`BEGIN; ${insert('a')}; SAVEPOINT \`Sé \`\`1\`; ${insert('gone1')}; SAVEPOINT inner1; ${insert('gone2')};
      INSERT INTO m VALUES ('<m1>'); ROLLBACK TO inner1; ${insert('gone3')}; ROLLBACK TO \`SÉ \`\`1\`;
      ${insert('b')}; SAVEPOINT later; ${insert('gone4')}; ROLLBACK TO later; ${insert('c')}; COMMIT`);
    await query(`BEGIN; ${insert('gone5')}; INSERT INTO m VALUES ('<m2>'); ROLLBACK`);
    await query(
      `BEGIN; SAVEPOINT s; ${insert('gone6')}; INSERT INTO m VALUES ('<m3>'); ROLLBACK TO s; ${insert('d')}; COMMIT`,
    );
    await query("CREATE TRIGGER copy AFTER INSERT ON t FOR EACH ROW INSERT INTO m VALUES ('<m4>')");
    await query(`BEGIN; ${insert('gone7')}; ROLLBACK`);
    const transactions = await own({ memoryBytes });
    const stored = await query('SELECT v FROM t UNION ALL SELECT v FROM m');
    expect(marks(transactions).flat().sort()).toEqual(stored.map(({ v }) => v.slice(1, -1)).sort());
    expect(marks(transactions)).toContainEqual(['a', 'b', 'c']);
    expect(transactions.some(({ spilled }) => spilled)).toBe(memoryBytes === 0);
  });

  test('savepoints whose names differ in an accent are told apart only where the server does so', async () => {
    const { query, own } = await source(name);
    await query('CREATE TABLE m (v TEXT) ENGINE=MyISAM');
    await query(`BEGIN; ${insert('a')}; SAVEPOINT é; ${insert('between')}; SAVEPOINT e; ${insert('gone')};
      INSERT INTO m VALUES ('<m>'); ROLLBACK TO é; COMMIT`);
    const stored = await query('SELECT v FROM t UNION ALL SELECT v FROM m');
    expect(
      marks(await own())
        .flat()
        .sort(),
    ).toEqual(stored.map(({ v }) => v.slice(1, -1)).sort());
  });
});

describe.each(inThisRun(MYSQL, 'mysql-5.6', MARIADB))('on %s', (name) => {
  test('CREATE TABLE … SELECT is one transaction: the definition, then the rows', async () => {
    const { db, query, own } = await source(name);
    await query(insert('a'));
    await (await db.connect({ charset: 'latin1' })).query('CREATE TABLE é AS SELECT * FROM t');
    const { events } = (await own()).at(-1);
    expect(events).toMatchObject([{ sql: expect.stringMatching(/^CREATE TABLE `é`/) }, { tableMap: { name: 'é' } }]);
  });

  test('DML in statement format is delivered as statements, LOAD DATA too', async () => {
    const { db, own } = await source(name);
    const session = await db.connect({ infileStreamFactory: () => Readable.from([Buffer.from('7\tx\n')]) });
    await session.query("SET binlog_format = STATEMENT, @v = 'a'; INSERT INTO t (v) VALUES (CONCAT(@v, RAND()))");
    const expected = ['INSERT INTO t'];
    // MySQL 8 has local_infile off.
    if (name !== MYSQL) {
      await session.query("LOAD DATA LOCAL INFILE 'rows' INTO TABLE t");
      expected.push('LOAD DATA LOC');
    }
    expect((await own()).map(({ events }) => events.map(({ sql }) => sql.slice(0, 13)).join())).toEqual(expected);
  });
});

// MySQL 5.6 lets two readers share an id.
describe.each([MYSQL, 'mysql-5.7', MARIADB])('on %s', (name) => {
  test('a reader that is evicted by another with its server id fails instead of fighting back', async () => {
    const { query, open, position } = await source(name);
    const serverId = uniqueServerId();
    const first = await open({ serverId });
    await query(insert('a'));
    await readTo(first, await position());
    await open({ serverId });
    const error = await failureOf(readTo(first));
    expect(error).toMatchObject({ name: 'ServerIdInUseError', recovery: 'fail' });
    expect(error.message).toContain(String(serverId));
  });
});

test.each([MYSQL, 'mariadb-10.11'])('an independent decoder finds the same rows events on %s', async (name) => {
  // It would have to get through whatever other tests log.
  const { db, query, own, start } = await source(await ownServer(name));
  for (let round = 0; round < 5; round++) {
    await query(`INSERT INTO t (v) VALUES ${Array(200).fill("(REPEAT('x', 100))")}; UPDATE t SET v = id WHERE id % 3`);
  }
  await query('DELETE FROM t');
  const ours = (await own()).flatMap(({ events }) => events.map(({ operation, pos }) => [operation, pos]));
  const zongji = new ZongJi(adminOptions(db.server));
  cleanUp(() => zongji.stop());
  const theirs = [];
  const operations = { writerows: 'insert', updaterows: 'update', deleterows: 'delete' };
  zongji.on('error', (error) => theirs.push(error));
  zongji.on('binlog', (event) => {
    const operation = operations[event.getEventName()];
    if (operation !== undefined) theirs.push([operation, event.nextPosition - event.size - 19 - 4]);
  });
  zongji.start({
    serverId: uniqueServerId(),
    filename: start.file,
    position: start.pos,
    includeSchema: { [db.name]: true },
    includeEvents: ['tablemap', ...Object.keys(operations)],
  });
  await waitFor(() => theirs.length >= ours.length);
  expect(ours.length).toBeGreaterThan(15);
  expect(ours).toEqual(theirs);
});

test('a transaction past the memory bound comes back from its file unchanged', async () => {
  const { query, own } = await source(MYSQL);
  await query(`SET binlog_rows_query_log_events = 1; BEGIN; INSERT INTO t (v) VALUES ${Array(600).fill("(REPEAT('x', 900))")};
    INSERT INTO t (v) VALUES (REPEAT('y', 400000)); SET binlog_rows_query_log_events = 0; DELETE FROM t; COMMIT`);
  const [inMemory] = await own({ includeQuery: true });
  const [spilled] = await own({ includeQuery: true, memoryBytes: 100_000 });
  const plain = ({ events }) => events.map((event) => ({ ...event, body: event.body.toString('base64') }));
  expect([inMemory.spilled, spilled.spilled]).toEqual([false, true]);
  expect(plain(spilled)).toEqual(plain(inMemory));
});

test('a spill directory that cannot be used is named', async () => {
  const { query, open } = await source(MYSQL);
  await query(`BEGIN; ${insert('b')}; ${insert('c')}; COMMIT`);
  const stream = await open({ memoryBytes: 0, spillDirectory: '/nonexistent/spill' });
  const error = await failureOf(readTo(stream));
  expect(error).toMatchObject({ name: 'SpillError', message: expect.stringContaining('/nonexistent/spill') });
});

test('a half-open connection is noticed, and a new stream resumes exactly', async () => {
  const { db, query, open, position, all } = await source(MYSQL);
  const proxy = await startProxy(db.server);
  const stream = await open({ heartbeatMs: 50, readTimeoutMs: 6000 }, poolFor(db.server, { port: proxy.port }));
  await query(insert('a'));
  const seen = await readTo(stream, await position());
  proxy.goHalfOpen();
  await query(insert('b'));
  expect(await failureOf(readTo(stream))).toMatchObject({ name: 'MysqlTimeoutError', recovery: 'retry' });
  expect(marks(await all({ from: seen.at(-1).end }))).toEqual([['b']]);
});

test('a connection that is cut inside an event delivers nothing of that transaction', async () => {
  const { db, query, open } = await source('mysql-5.7');
  await query(`${insert('a')}; BEGIN; ${insert('b')}; ${insert('cut-here')}; COMMIT`);
  const proxy = await startProxy(db.server);
  proxy.inspect = (bytes, _from, link) => {
    const at = bytes.indexOf('<cut-here>');
    if (at < 0) return true;
    link.client.end(bytes.subarray(0, at));
    link.goHalfOpen();
    return false;
  };
  const stream = await open({}, poolFor(db.server, { port: proxy.port }));
  const seen = [];
  const reading = (async () => {
    for (;;) seen.push(...(await stream.read()));
  })();
  expect(await failureOf(reading)).toMatchObject({ name: 'MysqlConnectionError', recovery: 'retry' });
  expect(marks(seen)).toEqual([['a']]);
});

test('a byte that changes on the way is caught by the checksum', async () => {
  const { db, query, open } = await source('mysql-5.7');
  await query(insert('flip'));
  const proxy = await startProxy(db.server);
  proxy.inspect = (bytes) => {
    if (bytes.includes('<flip>')) bytes.write('<flop>', bytes.indexOf('<flip>'));
  };
  const error = await failureOf(readTo(await open({}, poolFor(db.server, { port: proxy.port }))));
  expect(error).toMatchObject({ name: 'BinlogCorruptError', message: expect.stringMatching(/mysql-bin.*checksum/) });
});

test('closing the stream, or its pool, ends a read that is waiting', async () => {
  const { db, open } = await source(MYSQL);
  const stream = await open();
  const reading = readTo(stream);
  await stream.close();
  await reading;
  expect(await stream.read()).toBeUndefined();
  const pool = poolFor(db.server);
  const failure = failureOf(readTo(await open({}, pool)));
  await pool.close();
  expect(await failure).toMatchObject({ recovery: 'retry' });
});
