import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { summaries } from './summaries.ts';

const file = daemonForFile();

// The server is the test's own, since a tag changes the form of every later GTID set.
test.each(['mysql-8.4', 'mysql-9'])('on %s, tagged transactions come once, across restarts and files', async (name) => {
  const database = await scratchDatabase(await ownServer(name));
  const commit = (id, tag) =>
    database.query(`SET gtid_next = 'AUTOMATIC${tag ? `:${tag}` : ''}'; INSERT INTO t VALUES (${id}, 'a')`);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, val CHAR(1))');
  await commit(1, 'early');
  await database.query('FLUSH BINARY LOGS');
  const connector = await file.capture(database);
  await connector.streaming();
  const follower = connector.follow('t');
  await commit(2, 'batch_job');
  await commit(3);
  await follower.atLeast(3);
  await connector.whileStopped(async () => {
    await commit(4, 'batch_job');
    await database.query('FLUSH BINARY LOGS');
    await commit(5, 't'.repeat(32));
  });
  await commit(6, 'early');
  const records = await follower.atLeast(6);
  expect(summaries(records)).toEqual(['r 1:a', 'c 2:a', 'c 3:a', 'c 4:a', 'c 5:a', 'c 6:a']);

  const [{ uuid }] = await database.query('SELECT @@server_uuid AS uuid');
  expect(records[3].value.source.gtid).toBe(`${uuid}:batch_job:2`);
  await connector.whileStopped(async () => {
    const { gtids } = (await file.daemon.rest.get(`${connector.path}/offsets`)).body.offsets[0].offset;
    const sql = 'SELECT GTID_SUBTRACT(@@gtid_executed, ?) AS behind, GTID_SUBTRACT(?, @@gtid_executed) AS ahead';
    expect(await database.query(sql, [gtids, gtids])).toEqual([{ behind: '', ahead: '' }]);
  });
});
