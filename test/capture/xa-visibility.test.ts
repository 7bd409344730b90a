import { expect, test } from 'vitest';
import { StreamPoint } from '../../src/capture/stream-point.ts';
import { openStream } from '../../src/mysql/binlog/open-stream.ts';
import { readTo } from '../binlog/streams.ts';
import { openSource } from '../rows/source.ts';
import { changesUpTo } from '../sources/steps.ts';
import { cleanUp } from '../support/cleanup.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { MARIADB, sharedMysql } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { startChunkGate } from './gate.ts';

const file = daemonForFile();

/**
 * No server can be held between logging an XA commit and showing it. So the stream's point is given the commit of an
 * earlier transaction with the same xid, while the server has a later one prepared.
 */
test.each(['mariadb-10.11', MARIADB])(
  '%s: a read waits for an XA commit that the stream has passed, and for no other prepared transaction',
  async (name) => {
    const proxy = await startProxy(await sharedMysql(name));
    const source = await openSource(name, { port: proxy.port, ssl: { mode: 'disabled' } });
    const { db, pool } = source;
    await db.query('CREATE TABLE t (n INT PRIMARY KEY)');
    const scan = source.scan(await source.codec());
    const xid = `'${db.name}', X'ff00c3', 7`;
    const session = await db.connect();
    cleanUp(() => session.query(`XA ROLLBACK ${xid}`).catch(() => {}));
    const prepare = (n) =>
      session.query(`XA START ${xid}; INSERT INTO t VALUES (${n}); XA END ${xid}; XA PREPARE ${xid}`);
    const point = new StreamPoint((await source.low()).position, undefined, true);
    async function catchUp() {
      const until = (await source.low()).position;
      const stream = await openStream(pool, { from: point.position, until, serverId: 0, wants: () => false });
      for (const transaction of await readTo(stream)) point.pass(transaction);
    }
    const rowsSeen = async () => (await source.read(scan, { low: point.low })).rows.count;

    await prepare(1);
    await session.query(`XA COMMIT ${xid}`);
    await catchUp();
    await prepare(2);
    let asked = 0;
    proxy.inspect = (bytes, from) => {
      if (from === 'client' && bytes.includes('XA RECOVER')) asked++;
    };
    const waiting = rowsSeen();
    await Promise.race([waiting, waitFor(() => asked > 1, { what: 'the read to ask again' })]);
    await session.query(`XA COMMIT ${xid}`);
    expect(await waiting).toBe(2);

    await prepare(3);
    await catchUp();
    expect(await rowsSeen()).toBe(2);
  },
);

test('on MariaDB a table without a key is read again if an XA commit came while its view was opened', async () => {
  const database = await scratchDatabase(MARIADB);
  await database.query("CREATE TABLE t (id INT, val CHAR(1)); INSERT INTO t VALUES (1, 'a')");
  const gate = await startChunkGate(database);
  const connector = await file.capture(database, gate.options);
  await gate.holding();
  const xid = `'${database.name}'`;
  await database.query(
    `XA START ${xid}; INSERT INTO t VALUES (2, 'b'); XA END ${xid}; XA PREPARE ${xid}; XA COMMIT ${xid}`,
  );
  gate.open();
  expect((await connector.streaming()).chunksVoided).toBeGreaterThan(0);
  expect(await changesUpTo(connector, 'r 2:b')).toEqual(['r 1:a', 'r 2:b']);
});
