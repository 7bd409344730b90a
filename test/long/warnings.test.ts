import { expect, test } from 'vitest';
import { ownServer } from '../mysql/own-server.ts';
import { daemonForFile } from '../support/connector.ts';
import { startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { MARIADB, MYSQL, MYSQL_VERSIONS } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { warningsOf } from '../support/warnings.ts';
import { beating, FAILING } from '../warnings/beating.ts';

const file = daemonForFile();
const RETRYING = 'retrying-without-progress';

test.each(MYSQL_VERSIONS)(
  'a heartbeat query that never ends is ended on %s, and its warning goes with the option',
  async (server) => {
    const { database, connector, warnings, expectCapture } = await beating(
      file,
      server,
      'SELECT SLEEP(3600) FROM DB.beats',
    );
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
    await waitFor(async () => (await sleepers()).length === 0);
  },
);

test('a task that connects and commits, but always loses its stream at one transaction, is not taken for healthy', async () => {
  const database = await scratchDatabase(await ownServer(MYSQL));
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, note MEDIUMTEXT)');
  const proxy = await startProxy(database.server);
  const connector = await file.capture(database, {
    'database.port': proxy.port,
    'database.ssl.mode': 'disabled',
    'database.allowPublicKeyRetrieval': true,
    'connect.keep.alive.interval.ms': 3000,
  });
  await connector.streaming();
  proxy.inspect = (bytes, _from, link) => {
    if (!bytes.includes('unpassable')) return true;
    link.stall();
    return false;
  };
  await database.query(`INSERT INTO t VALUES (1, CONCAT(REPEAT('x', 300000), 'unpassable'))`);
  const warnings = warningsOf(file.daemon, connector.name);
  await waitFor(async () => (await warnings.standing(RETRYING)).message.includes('in 4 tries'));
  proxy.inspect = () => true;
  await connector.follow('t').atLeast(1);
  await warnings.gone(RETRYING);
});

test.each([MYSQL, MARIADB])('the warning of retries ends when an idle %s is back from a restart', async (name) => {
  const server = await ownServer(name);
  const database = await scratchDatabase(server);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY)');
  const connector = await file.capture(database, { 'connect.max-retries': 0 });
  await connector.streaming();
  const warnings = warningsOf(file.daemon, connector.name);
  await server.stop();
  await warnings.standing(RETRYING);
  await server.start();
  await warnings.gone(RETRYING);
});

test('a finding about a setting of the server ends without any DDL or restart', async () => {
  const database = await scratchDatabase(await ownServer(MYSQL));
  await database.query('CREATE TABLE t (id INT PRIMARY KEY); SET GLOBAL binlog_expire_logs_seconds = 3600');
  const connector = await file.capture(database);
  const warnings = warningsOf(file.daemon, connector.name);
  await warnings.standing('short-binlog-retention');
  await database.query(`SET GLOBAL binlog_row_image = 'MINIMAL'`);
  await warnings.standing('server-not-fit-for-capture');
  await database.query(`SET GLOBAL binlog_row_image = 'FULL', GLOBAL binlog_expire_logs_seconds = 604800`);
  await waitFor(async () => (await warnings.list()).length === 0);
});

test('with 2,000 tables to warn of, every worker gives a short list that counts them all', async () => {
  const database = await scratchDatabase(await ownServer(MARIADB));
  await database.query(Array.from({ length: 2000 }, (_, n) => `CREATE TABLE t${n} (n INT) ENGINE=MEMORY`).join(';'));
  const options = { 'snapshot.mode': 'no_data', 'include.schema.changes': false };
  const { name } = await file.capture(database, options);
  for (const daemon of [file.daemon, await startDaemon({ group: file.daemon.group })]) {
    const warnings = warningsOf(daemon, name);
    await warnings.standing('table-without-key');
    const keyless = (await warnings.list()).filter(({ code }) => code === 'table-without-key');
    expect(keyless).toHaveLength(101);
    expect(keyless.find(({ table }) => table === undefined).omitted).toBe(1900);
  }
});
