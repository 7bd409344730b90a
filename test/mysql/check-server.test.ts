import { beforeAll, describe, expect, test } from 'vitest';
import { currentPosition } from '../../src/mysql/binlog-status.ts';
import { checkServer } from '../../src/mysql/check-server.ts';
import { readTimeZone } from '../../src/mysql/server-facts.ts';
import { cleanUp } from '../support/cleanup.ts';
import { connectAsAdmin, scratchDatabase } from '../support/database.ts';
import { uniqueName, uniqueServerId } from '../support/names.ts';
import { replicateSql, wordsOf } from '../support/replication-words.ts';
import { inThisRun, MARIADB, MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { ownServer } from './own-server.ts';
import { failureOf, poolFor } from './pools.ts';

function check(db, { serverId = uniqueServerId(), database = db.name, ...settings } = {}) {
  const scope = {
    serverId,
    capturesDatabase: (name) => name === database,
    capturesTable: ({ name }) => name !== 'left_out',
  };
  return checkServer(poolFor(db.server, settings), scope);
}

async function withTable(on) {
  const db = await scratchDatabase(on);
  await db.query('CREATE TABLE t (id INT PRIMARY KEY)');
  return db;
}

const finding = (severity, text) => ({ severity, message: expect.stringMatching(text) });

/** Runs the statement that each finding gives. */
async function mend(db, findings) {
  for (const { remedy } of findings) await db.query(/Run: ([^;]+);/.exec(remedy)[1]);
}

describe.each(inThisRun(MYSQL, 'mysql-5.7', 'mysql-5.6', MARIADB))('on %s', (name) => {
  test('the four grants and a table with a key leave nothing to say', async () => {
    expect(await check(await withTable(name))).toEqual([]);
  });

  test('keyless tables and cascades are named', async () => {
    const db = await withTable(name);
    await db.query(`CREATE TABLE left_out (a INT); CREATE TABLE bare (a INT, b INT NOT NULL, UNIQUE (a, b));
      CREATE TABLE uniq (a INT NOT NULL UNIQUE, FOREIGN KEY (a) REFERENCES t (id));
      CREATE TABLE child (id INT PRIMARY KEY, FOREIGN KEY (id) REFERENCES t (id) ON DELETE CASCADE)`);
    expect(await check(db)).toMatchObject([
      finding('warning', `key on ${db.name}.bare\\. `),
      // This version logs its cascades.
      ...(name === 'mysql-9' ? [] : [finding('warning', `rows of ${db.name}.child, and`)]),
    ]);
    expect(await check(db, { database: 'absent' })).toMatchObject([finding('warning', 'No table')]);
  });

  test('each missing grant comes with the statement that mends it', async () => {
    const db = await withTable(name);
    const login = { user: uniqueName('u'), password: 'pw' };
    await db.query(
      `SET sql_log_bin = 0; CREATE USER ${login.user} IDENTIFIED BY 'pw'; GRANT INSERT ON t TO ${login.user}`,
    );
    cleanUp(() => db.query(`DROP USER ${login.user}`));
    const findings = await check(db, login);
    expect(findings).toMatchObject([
      finding('error', 'REPLICATION SLAVE and REPLICATION CLIENT'),
      finding('error', `may not read ${db.name}.t`),
    ]);
    await mend(db, findings);
    expect(await check(db, login)).toEqual([]);
    expect(await check(db, { ...login, password: 'other' })).toMatchObject([finding('error', 'Access denied')]);
  });
});

test('grants through a role count', async () => {
  const db = await withTable(MYSQL);
  const [user, role] = [uniqueName('u'), uniqueName('r')];
  await db.query(`SET sql_log_bin = 0; CREATE ROLE ${role}; CREATE USER ${user} IDENTIFIED BY 'pw' DEFAULT ROLE ${role};
    GRANT SELECT, REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO ${role}`);
  cleanUp(() => db.query(`DROP USER ${user}, ${role}`));
  expect(await check(db, { user, password: 'pw' })).toEqual([]);
});

test('a server without a binlog says how to turn it on', async () => {
  const db = await withTable(await ownServer(MYSQL, { binlog: false }));
  expect(await check(db)).toMatchObject([
    { ...finding('error', 'log_bin=OFF'), remedy: expect.stringMatching('log_bin=') },
  ]);
  expect(await failureOf(poolFor(db.server).use(currentPosition))).toMatchObject({ name: 'BinlogDisabledError' });
});

describe.each([MYSQL_NO_GTID, 'mariadb-10.11'])('on a %s that is set up badly', (name) => {
  const mysql = name.startsWith('mysql');
  let server;
  beforeAll(async () => {
    server = await ownServer(name, { flags: ['--log-slave-updates=OFF', '--binlog-ignore-db=hidden'] });
  });

  test('each wrong setting comes with the statement that mends it', async () => {
    const db = await withTable(server);
    await db.query(`SET GLOBAL binlog_format = MIXED, GLOBAL binlog_row_image = NOBLOB,
      GLOBAL binlog_expire_logs_seconds = 3600 ${mysql ? ', GLOBAL binlog_order_commits = OFF' : ''}`);
    const findings = await check(db);
    expect(findings).toMatchObject([
      finding('error', 'binlog_format is MIXED'),
      finding('error', 'binlog_row_image is NOBLOB'),
      ...(mysql ? [finding('error', 'binlog_order_commits')] : []),
      finding('warning', 'filters its binlog'),
      finding('warning', 'kept for 3600 seconds'),
    ]);
    await mend(
      db,
      findings.filter(({ remedy }) => remedy.startsWith('Run: ')),
    );
    expect(await check(db)).toMatchObject([finding('warning', 'filters its binlog')]);
  });

  test('a database that the server does not log is named', async () => {
    const db = await withTable(server);
    await db.query('CREATE DATABASE hidden; CREATE TABLE hidden.t (id INT PRIMARY KEY)');
    expect(await check(db, { database: 'hidden' })).toMatchObject([finding('error', 'binlog-ignore-db=hidden')]);
  });

  test('the time zone is that of the server, not of the session', async () => {
    await (await connectAsAdmin(server)).query("SET GLOBAL time_zone = '-03:30'");
    expect(await poolFor(server).use(readTimeZone)).toEqual({ name: '-03:30', offsetSeconds: -12_600 });
  });

  test('a replica that does not log what it applies is named, and its server id is taken on its primary', async () => {
    const primary = await withTable(await ownServer(name));
    const replica = await withTable(server);
    const from = await poolFor(primary.server).use(currentPosition);
    await replica.query(replicateSql(server, primary.server, from));
    await waitFor(async () => (await primary.query(wordsOf(server).showReplicas)).length > 0);
    expect(await check(replica)).toMatchObject([
      finding('warning', 'filters its binlog'),
      finding('error', /log_(slave|replica)_updates is OFF/),
    ]);
    // MariaDB lists its replicas only to an administrator.
    const login = mysql ? {} : primary.server.admin;
    expect(await check(primary, { serverId: server.serverId, ...login })).toMatchObject([finding('error', 'replicas')]);
  });
});
