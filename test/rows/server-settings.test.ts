import { beforeAll, describe, expect, test } from 'vitest';
import { parseGtidSet } from '../../src/mysql/binlog/gtid-set.ts';
import { openStream } from '../../src/mysql/binlog/open-stream.ts';
import { rowCodec } from '../../src/mysql/rows/row-codec.ts';
import { tableFromMetadata } from '../../src/mysql/rows/table-from-metadata.ts';
import { LockedView } from '../../src/mysql/snapshot/locked-view.ts';
import { ownServer } from '../mysql/own-server.ts';
import { cleanUp } from '../support/cleanup.ts';
import { uniqueName, uniqueServerId } from '../support/names.ts';
import { MARIADB, MYSQL } from '../support/servers.ts';
import { allTypes, temporalTypes } from './arbitrary-values.ts';
import { expectValuesToAgree } from './properties.ts';
import { serverRows } from './shown.ts';
import { changesOf, firstColumn, NEVER, openSource, poolFor, WHOLE } from './source.ts';

// These need global settings or global locks, so they have servers of their own.
const servers = {};
beforeAll(async () => {
  await Promise.all(
    [MYSQL, MARIADB].map(async (name) => {
      servers[name] = await ownServer(name, { flags: ['--binlog-row-metadata=FULL', '--default-time-zone=+02:00'] });
    }),
  );
});

async function setGlobal({ db }, name, value) {
  await db.query(`SET GLOBAL ${name} = ${value}`);
  cleanUp(() => db.query(`SET GLOBAL ${name} = DEFAULT`));
}

describe.each([MYSQL, MARIADB])('on %s', (name) => {
  test('full row metadata gives the definition of every type', async () => {
    const source = await openSource(servers[name]);
    const { codec, inserts } = await expectValuesToAgree(source, allTypes(source.traits), { seed: 3, rows: 5 });
    const table = await tableFromMetadata(inserts[0].tableMap, source.charsets);
    const essence = ({ name, type, length, scale, nullable, unsigned, charset, collation, labels }) => {
      if (/uuid|inet/.test(type)) return essence({ name, nullable, type: 'binary', length: type === 'inet4' ? 4 : 16 });
      const size = /int$|float|year/.test(type) ? {} : { length, scale };
      return { name, type, nullable, unsigned, charset, collation, labels, ...size };
    };
    expect(table.columns.map(essence)).toEqual(codec.table.columns.map(essence));
    expect(table.primaryKey).toEqual(['id']);
    const pack = (from) => changesOf(from, inserts, (row) => from.pack(row).toString('hex'));
    expect(pack(await rowCodec(table, source.charsets))).toEqual(pack(codec));
  });

  test('full row metadata exposes a renamed column and reordered labels', async () => {
    const source = await openSource(servers[name]);
    await source.db.query("CREATE TABLE t (a INT, e ENUM('x', 'é') CHARACTER SET latin1)");
    const codec = await source.codec();
    const after = (change) => source.events(`ALTER TABLE t ${change}; INSERT INTO t VALUES ()`);
    const reordered = await after("MODIFY e ENUM('é', 'x') CHARACTER SET latin1");
    expect(() => changesOf(codec, reordered)).toThrow('column e has other labels');
    const renamed = await after('CHANGE a b INT');
    expect(() => changesOf(codec, renamed)).toThrow('column a is named b');
  });

  test('a unique key that row metadata calls primary can be scanned', async () => {
    const source = await openSource(servers[name]);
    const [{ tableMap }] = await source.events('CREATE TABLE t (id INT NOT NULL UNIQUE); INSERT INTO t VALUES (1)');
    const codec = await rowCodec(await tableFromMetadata(tableMap, source.charsets), source.charsets);
    const scan = source.scan(codec);
    expect(codec.table.primaryKey).toEqual(['id']);
    expect((await source.read(scan)).kind).toBe('altered');
    expect(await source.rows(codec, { scan })).toEqual([{ id: '1' }]);
  });

  async function lockable(grants) {
    const source = await openSource(servers[name]);
    const capture = { user: uniqueName('u').slice(0, 30), password: 'secret' };
    await source.db.query(`CREATE USER ${capture.user} IDENTIFIED BY 'secret';
      GRANT SELECT, REPLICATION CLIENT ${grants} ON *.* TO ${capture.user};
      CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1), (2); SET lock_wait_timeout = 1`);
    const codec = await source.codec();
    const pool = poolFor({ ...servers[name], capture });
    const open = (mode) => LockedView.open(pool, [codec.table], { mode, lockTimeoutMs: 1000 }, NEVER);
    const ids = (view) =>
      firstColumn(source.scan(codec).pagesOn(view.connection, { range: WHOLE, pageBytes: 1, signal: NEVER }));
    return { source, open, ids };
  }

  test('a minimal lock lets writers go on, and the scan still sees exactly its position', async () => {
    const { source, open, ids } = await lockable(', RELOAD');
    const low = await source.low();
    const view = await open('minimal');
    expect(view).toMatchObject({ position: low.position, gtids: low.gtids, tableLocks: false });
    await view.releaseForScan();
    await source.db.query('INSERT INTO t VALUES (3)');
    expect([await ids(view), await ids(view)]).toEqual([
      [1, 2],
      [1, 2],
    ]);
    await view.close();
  });

  test.each([
    ['an extended lock', ', RELOAD', 'extended', false],
    ['the fall-back to table locks', ', LOCK TABLES', 'minimal', true],
  ])('%s stops writers until the end', async (_, grants, mode, tableLocks) => {
    const { source, open, ids } = await lockable(grants);
    const view = await open(mode);
    await view.releaseForScan();
    expect(view.tableLocks).toBe(tableLocks);
    expect(await ids(view)).toEqual([1, 2]);
    await expect(source.db.query('INSERT INTO t VALUES (3)')).rejects.toThrow('Lock wait timeout');
    await view.close();
    await source.db.query('SET lock_wait_timeout = 60; INSERT INTO t VALUES (3)');
  });

  test('a lock that cannot be had is explained', async () => {
    const bare = await lockable('');
    await expect(bare.open('minimal')).rejects.toMatchObject({ remedy: expect.stringContaining('GRANT RELOAD') });
    const { source, open } = await lockable(', RELOAD');
    await expect(open('minimal_percona')).rejects.toThrow("needs Percona Server's backup lock");
    await source.db.query('LOCK TABLES t WRITE');
    await expect(open('minimal')).rejects.toMatchObject({ name: 'SnapshotLockError', recovery: 'retry' });
  });

  // Last, since MariaDB logs a checkpoint some time after a rotation, which moves the position.
  test('a read does not wait for a quiet server whose binlog has only rotated', async () => {
    const source = await openSource(servers[name]);
    await source.db.query('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1); FLUSH BINARY LOGS');
    const codec = await source.codec();
    expect([await source.rows(codec), await source.rows(codec)]).toEqual([[{ id: '1' }], [{ id: '1' }]]);
  });
});

test("MariaDB's old temporal formats are decoded at every precision", async () => {
  const source = await openSource(servers[MARIADB]);
  await setGlobal(source, 'mysql56_temporal_format', 'OFF');
  const { inserts } = await expectValuesToAgree(source, temporalTypes(), { seed: 4, rows: 60 });
  expect([...inserts[0].tableMap.columnTypes.subarray(1, 4)]).toEqual([11, 12, 7]);
  expect(await tableFromMetadata(inserts[0].tableMap, source.charsets)).toBeUndefined();
});

test.each([
  ['its GTID', 'id INT PRIMARY KEY, n INT', 'INSERT INTO t VALUES (7, 7)'],
  ['the count of commits under way', 'id INT, n INT', 'UPDATE t SET n = 2'],
])('a read waits for a commit that is logged but not yet visible, by %s', async (proof, columns, change) => {
  const source = await openSource(servers[MYSQL]);
  await source.db.query(`CREATE TABLE t (${columns}); INSERT INTO t VALUES (1, 1)`);
  const codec = await source.codec();
  const start = await source.low();
  const stream = await openStream(source.pool, { from: start.position, serverId: uniqueServerId(), wants: () => true });
  await setGlobal(source, 'sync_binlog', 0);
  await setGlobal(source, 'binlog_group_commit_sync_delay', 700_000);
  const committed = source.db.query(change);
  let logged;
  while (logged === undefined) logged = (await stream.read()).find(({ events }) => events.length > 0);

  const gtids = parseGtidSet('mysql', start.gtids);
  gtids.add(logged.gtid);
  const evidence = proof === 'its GTID' ? { gtids: gtids.toString() } : {};
  const { rows } = await source.read(source.scan(codec), { low: { position: logged.end, ...evidence } });
  await committed;
  const stored = await serverRows(source.db, codec.table);
  expect(Array.from({ length: rows.count }, (_, i) => String(rows.row(i).number[1]))).toEqual(stored.map(({ n }) => n));
});
