import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { cleanUp } from '../support/cleanup.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';

const file = daemonForFile();
const FAILING = 'heartbeat-query-failing';

/** A connector with one connection in its pool, whose user may write to the table `beats`. */
async function beating(on, query = 'UPDATE DB.beats SET n = n + 1') {
  const database = await scratchDatabase(on);
  const { name } = database;
  await database.query(
    `CREATE TABLE t (id INT PRIMARY KEY); CREATE TABLE beats (id INT PRIMARY KEY, n INT); INSERT INTO beats VALUES (1, 0);
     CREATE USER ${name} IDENTIFIED BY 'beat-secret'; GRANT UPDATE ON ${name}.* TO ${name};
     GRANT SELECT, SHOW DATABASES, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO ${name}`,
  );
  cleanUp(() => database.query(`DROP USER ${name}`));
  const connector = await file.capture(database, {
    'database.user': name,
    'database.password': 'beat-secret',
    'table.include.list': `${name}.t`,
    'connection.pool.size': 1,
    'heartbeat.interval.ms': 100,
    'heartbeat.action.query': query.replaceAll('DB.', `${name}.`),
  });
  await connector.streaming();
  const topic = connector.follow('t');
  return {
    database,
    connector,
    warnings: warningsOf(file.daemon, name),
    /** A change and a snapshot, which needs the pool, are both published, and the task has never started over. */
    async expectCapture() {
      await database.query('INSERT INTO t VALUES (1)');
      await topic.atLeast(1);
      await file.daemon.rest.post(`/tailrace${connector.path}/snapshot`, { tables: [`${name}.t`] });
      expect((await topic.atLeast(2)).map(({ value }) => value.op)).toEqual(['c', 'r']);
      expect((await connector.progress()).retries).toBe(0);
    },
  };
}

test('capture goes on while the server is read-only, with a warning that ends when it is writable', async () => {
  const { database, warnings, expectCapture } = await beating(await ownServer(MYSQL));
  await database.query('SET GLOBAL read_only = ON');
  expect((await warnings.standing(FAILING)).remedy).toContain('read-only');
  await expectCapture();
  await database.query('SET GLOBAL read_only = OFF');
  await warnings.gone(FAILING);
});

test('a query that waits for a lock holds up neither capture nor heartbeats', async () => {
  const { database, warnings, expectCapture } = await beating(MARIADB);
  const heartbeats = followTopic(file.kafka, `__debezium-heartbeat.${database.name}`);
  const holder = await database.connect();
  await holder.query('BEGIN; SELECT * FROM beats FOR UPDATE');
  await expectCapture();
  expect((await warnings.standing(FAILING)).message).toContain('Lock wait timeout');
  await heartbeats.atLeast(heartbeats.records.length + 3);
  await holder.query('COMMIT');
  await warnings.gone(FAILING);
});

test('a query that never ends is ended on the server, and its warning goes with the option', async () => {
  const { database, connector, warnings, expectCapture } = await beating(MYSQL, 'SELECT SLEEP(3600) FROM DB.beats');
  const sleepers = () =>
    database.query(`SELECT ID FROM information_schema.PROCESSLIST WHERE USER = ? AND INFO LIKE 'SELECT SLEEP%'`, [
      database.name,
    ]);
  const first = await waitFor(async () => (await sleepers())[0]);
  await expectCapture();
  expect((await warnings.standing(FAILING)).message).toContain('no answer within');
  await waitFor(async () => (await sleepers()).every(({ ID }) => ID !== first.ID));

  await file.daemon.rest.patch(`${connector.path}/config`, { 'heartbeat.action.query': null });
  await connector.streaming();
  expect(await warnings.list()).toEqual([]);
});
