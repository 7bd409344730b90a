import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { parseGtidSet } from '../../src/mysql/binlog/gtid-set.ts';
import { comparePositions } from '../../src/mysql/binlog/position.ts';
import {
  currentPoint,
  earliestPosition,
  gtidsAt,
  pointAt,
  positionAtTime,
} from '../../src/mysql/binlog/position-search.ts';
import { executedGtids } from '../../src/mysql/binlog-status.ts';
import { ownServer } from '../mysql/own-server.ts';
import { failureOf } from '../mysql/pools.ts';
import { wordsOf } from '../support/replication-words.ts';
import { waitFor } from '../support/wait-for.ts';
import { insert, marks, marksOf, readTo, source, statements } from './streams.ts';

/** Cases that rotate, purge or reconfigure, on a server of their own with GTIDs. */
export function historyCases(name, flags = []) {
  const mariadb = name.startsWith('mariadb');
  let server;
  beforeAll(async () => {
    server = await ownServer(name, { flags });
  });

  /** MariaDB keeps a file until a checkpoint has passed it, and no server purges one that a dump still reads. */
  const purge = async (query, position) => {
    const { file } = await position();
    await waitFor(async () => {
      await query('PURGE BINARY LOGS TO ?', [file]);
      return (await query('SHOW BINARY LOGS')).length === 1;
    });
  };

  test('the position follows rotations and changes of checksum to where the idle server is', async () => {
    const { query, open, position } = await source(server);
    const stream = await open();
    await query(`${insert('a')}; SET GLOBAL binlog_checksum = NONE; ${insert('b')}; FLUSH BINARY LOGS`);
    const unchecked = await position();
    await query(`${insert('c')}; SET GLOBAL binlog_checksum = CRC32; ${insert('d')}; FLUSH BINARY LOGS`);
    const end = await position();
    const transactions = await readTo(stream, end);
    expect(marks(transactions)).toEqual([['a'], ['b'], ['c'], ['d']]);
    expect(transactions.at(-1).end).toEqual(end);
    expect(marks(await readTo(await open({ from: unchecked }), end))).toEqual([['c'], ['d']]);
  });

  test('a stream opened by GTID set starts at the true position, busy or idle', async () => {
    const { query, open, all, pool, position } = await source(server);
    // Enough for MariaDB's GTID index to start the dump inside the file.
    await query(`FLUSH BINARY LOGS; ${"INSERT INTO t (v) VALUES (REPEAT('x', 40000));".repeat(8)} ${insert('b')}`);
    const { gtids } = await currentPoint(pool);
    const here = await position();
    const [first] = await (await open({ from: gtids })).read();
    expect(first).toMatchObject({ start: first.end, events: [] });
    // MariaDB may write a checkpoint in the meantime.
    expect(comparePositions(first.end, here)).toBeGreaterThanOrEqual(0);
    expect(comparePositions(first.end, await position())).toBeLessThanOrEqual(0);

    await query(insert('c'));
    const { start, end, gtid } = (await all()).findLast((transaction) => marksOf(transaction).length > 0);
    for (const until of [undefined, await position()]) {
      const transactions = await all({ from: gtids, until });
      expect(marks(transactions)).toEqual([['c']]);
      expect(transactions[0]).toMatchObject({ start, end, gtid });
    }
  });

  test(mariadb ? 'each domain resumes from its own position' : 'a gap in a GTID set is delivered later', async () => {
    const { query, all, pool } = await source(server);
    const uuid = randomUUID();
    const as = (number, mark) =>
      mariadb
        ? query(`SET gtid_domain_id = ${number % 2 ? 5 : 0}, server_id = ${number}; ${insert(mark)}`)
        : query(`SET gtid_next = '${uuid}:${number}'; ${insert(mark)}; SET gtid_next = AUTOMATIC`);
    await as(1, 'a');
    await as(2, 'b');
    await as(4, 'c');
    const { gtids } = await currentPoint(pool);
    expect(String(gtids)).toMatch(mariadb ? /^0-4-\d+,5-1-1$/ : `${uuid}:1-2:4`);
    await as(3, 'late');
    const transactions = await all({ from: gtids });
    expect(marks(transactions)).toEqual([['late']]);
    for (const { gtid } of transactions) if (gtid !== undefined) gtids.add(gtid);
    expect(String(gtids)).toBe(String(await pool.use(executedGtids)));
  });

  test('the GTIDs at a position are those that the server had executed there, purged ones included', async () => {
    const { query, pool, position, all } = await source(server);
    await query('FLUSH BINARY LOGS');
    await purge(query, position);
    const points = [[await earliestPosition(pool), String(await pool.use(executedGtids))]];
    for (const sql of [insert('a'), 'FLUSH BINARY LOGS', insert('b'), 'CREATE TABLE u (a INT)']) {
      await query(sql);
      points.push([await position(), String(await pool.use(executedGtids))]);
    }
    await query(insert('c'));
    for (const [at, expected] of points) {
      expect(String(await gtidsAt(pool, at))).toBe(expected);
      const point = await pointAt(pool, at);
      expect([point.position, String(point.gtids)]).toEqual([at, expected]);
    }
    const last = (await all({ from: points.at(-1)[0] })).findLast((transaction) => marksOf(transaction).length > 0);
    const inside = await pointAt(pool, { file: last.start.file, pos: last.events[0].pos });
    expect([inside.position, String(inside.gtids)]).toEqual([last.start, points.at(-1)[1]]);
  });

  test('a purged position or GTID range is named', async () => {
    const { query, open, pool, position, start } = await source(server);
    const { gtids } = await currentPoint(pool);
    await query(`${insert('a')}; ${insert('b')}`);
    const missing = String((await pool.use(executedGtids)).subtract(gtids));
    await query('FLUSH BINARY LOGS');
    await purge(query, position);
    const purged = (text) => ({ name: 'BinlogPurgedError', recovery: 'fail', message: expect.stringContaining(text) });
    expect(await failureOf(open())).toMatchObject(purged(start.file));
    expect(await failureOf(open({ from: gtids }))).toMatchObject(purged(missing));
  });

  test('a position that is not one of this binlog is refused', async () => {
    const { query, open, start } = await source(server);
    await query(insert('a'));
    const refused = { name: expect.stringMatching(/^Binlog(Position|Corrupt)Error$/), recovery: 'fail' };
    expect(await failureOf(open({ from: { ...start, pos: 2 ** 31 } }))).toMatchObject(refused);
    expect(await failureOf(readTo(await open({ from: { ...start, pos: start.pos + 3 } })))).toMatchObject(refused);
    const foreign = mariadb ? parseGtidSet('mysql', `${randomUUID()}:1`) : parseGtidSet('mariadb', '0-1-1');
    expect(await failureOf(open({ from: foreign }))).toMatchObject(refused);
  });

  test('a time is found in the right file', async () => {
    const { query, pool, all, position } = await source(server);
    const nextSecond = async () => {
      const second = Math.floor(Date.now() / 1000) + 1;
      await waitFor(() => Date.now() >= second * 1000 + 20, { intervalMs: 20 });
      return second * 1000;
    };
    await query(`FLUSH BINARY LOGS; FLUSH BINARY LOGS; ${insert('a')}`);
    const time = await nextSecond();
    await query(`${insert('b')}; FLUSH BINARY LOGS; ${insert('c')}; FLUSH BINARY LOGS`);
    expect(marks(await all({ from: await positionAtTime(pool, time) }))).toEqual([['b'], ['c']]);
    const before = await position();
    expect(comparePositions(await positionAtTime(pool, time + 3_600_000), before)).toBeGreaterThanOrEqual(0);
    expect((await positionAtTime(pool, 0)).file).toBe((await earliestPosition(pool)).file);
  });

  test('a stream ends retriably when the server stops, and the next one crosses the restart', async () => {
    const { db, query, open, all, position } = await source(server);
    await query(insert('a'));
    const stream = await open();
    await readTo(stream, await position());
    const failure = failureOf(readTo(stream));
    await server.stop();
    expect(await failure).toMatchObject({ recovery: 'retry' });
    await server.start();
    await db.reconnect();
    await query(insert('b'));
    expect(marks(await all())).toEqual([['a'], ['b']]);
  });

  if (name !== 'mysql-5.6') {
    const prepare = async (db, xid, mark) => {
      const session = await db.connect();
      await session.query(`XA START ${xid}; ${insert(mark)}; ${insert(`${mark}2`)}; XA END ${xid}; XA PREPARE ${xid}`);
      return { commit: () => session.query(`XA COMMIT ${xid}`), rollBack: () => session.query(`XA ROLLBACK ${xid}`) };
    };

    test('XA rows come with their commit, wherever the stream was opened', async () => {
      const { db, query, all, pool } = await source(server);
      await (await prepare(db, "'q'", 'old')).commit();
      const p = await prepare(db, "'p'", 'gone');
      const q = await prepare(db, "'q'", 'q');
      await query('FLUSH BINARY LOGS');
      const r = await prepare(db, "X'00ff', 'branch', 7", 'r');
      const restart = await currentPoint(pool);
      await query(insert('a'));
      await p.rollBack();
      await r.commit();
      await q.commit();
      await query(`XA START 'one'; ${insert('one')}; XA END 'one'; XA COMMIT 'one' ONE PHASE`);
      const expected = [['a'], ['r', 'r2'], ['q', 'q2'], ['one']];
      for (const memoryBytes of [undefined, 0]) {
        expect(marks(await all({ memoryBytes }))).toEqual([['old', 'old2'], ...expected]);
        expect(marks(await all({ memoryBytes, from: restart.position }))).toEqual(expected);
      }
      expect(marks(await all({ from: restart.gtids }))).toEqual(expected);
    });

    test('an XA commit whose prepare has been purged is a gap, after what came before it', async () => {
      const { db, query, open, position } = await source(server);
      const lost = await prepare(db, "'lost'", 'lost');
      await query('FLUSH BINARY LOGS');
      await purge(query, position);
      const from = await position();
      await query(insert('a'));
      await lost.commit();
      const stream = await open({ from });
      const transactions = await readTo(stream, await position());
      expect(marks(transactions)).toEqual([['a']]);
      expect(transactions.flatMap(({ events }) => events)).toMatchObject([
        { kind: 'rows' },
        { kind: 'gap', cause: 'XaPrepareMissingError', message: expect.stringContaining("X'6c6f7374'") },
      ]);
    });
  }

  if (mariadb) {
    test('compressed events equal plain ones', async () => {
      const { query, own } = await source(server);
      const work = `INSERT INTO t VALUES (1, REPEAT('<a>', 900)); UPDATE t SET v = REPEAT('b', 3000); DELETE FROM t;
        ALTER TABLE t COMMENT '${'é'.repeat(500)}'`;
      await query(`${work}; SET GLOBAL log_bin_compress = ON; ${work}; SET GLOBAL log_bin_compress = OFF`);
      const transactions = await own();
      const contents = transactions.map(({ events }) =>
        events.map(({ operation, body, sql }) => [operation, body, sql]),
      );
      expect(contents.slice(4)).toEqual(contents.slice(0, 4));
      for (const { start, end } of transactions.slice(4)) expect(end.pos - start.pos).toBeLessThan(600);
    });

    test('a two-phase ALTER is delivered once, and not at all if it fails', async () => {
      const { query, own } = await source(server);
      await query(`${insert('a', 'a')}; SET binlog_alter_two_phase = ON, explicit_defaults_for_timestamp = OFF`);
      await failureOf(query('ALTER TABLE t ADD UNIQUE (v(9))'));
      await query('ALTER TABLE t ADD c INT; SET explicit_defaults_for_timestamp = ON; ALTER TABLE t ADD d INT');
      expect(statements(await own()).map(({ sql, explicitDefaultsForTimestamp: explicit }) => [sql, explicit])).toEqual(
        [
          ['ALTER TABLE t ADD c INT', false],
          ['ALTER TABLE t ADD d INT', true],
        ],
      );
    });
  } else if (name !== 'mysql-5.6') {
    test('a scan reaches a position that the server has written but not yet synced', async () => {
      const { db, query, open, position, start, pool } = await source(server);
      await query('SET GLOBAL sync_binlog = 1, GLOBAL binlog_group_commit_sync_delay = 700000');
      const committed = (await db.connect()).query(insert('a'));
      const until = await waitFor(async () => (await position()).pos > start.pos && position(), { intervalMs: 5 });
      const [scanned, point] = await Promise.all([open({ until }).then(readTo), currentPoint(pool)]);
      await committed;
      await query('SET GLOBAL sync_binlog = 0, GLOBAL binlog_group_commit_sync_delay = 0');
      expect(marks(scanned)).toEqual([['a']]);
      expect([point.position, String(point.gtids)]).toEqual([until, String(await pool.use(executedGtids))]);
    });
  }

  test('a closed stream leaves no dump thread', async () => {
    const { query, open, position } = await source(server);
    const dumps = async () => (await query('SHOW PROCESSLIST')).filter(({ Command }) => /^Binlog Dump/.test(Command));
    await query(insert('a'));
    const stream = await open({ heartbeatMs: 50 });
    await readTo(stream, await position());
    await readTo(await open({ until: await position() }));
    expect(await dumps()).not.toEqual([]);
    await stream.close();
    await waitFor(async () => (await dumps()).length === 0);
  });

  if (!name.startsWith('mysql-5')) {
    test('file numbers may grow a digit', async () => {
      const { query, all, position } = await source(server);
      await query(`${wordsOf(server).resetBinlogs} TO 999999; ${insert('a')}`);
      const from = await position();
      await query(`FLUSH BINARY LOGS; ${insert('b')}`);
      const until = await position();
      expect([from.file, until.file]).toEqual(['mysql-bin.999999', 'mysql-bin.1000000']);
      expect(marks(await all({ from, until }))).toEqual([['b']]);
    });
  }
}
