import { expect, test } from 'vitest';
import { LockedView } from '../../src/mysql/snapshot/locked-view.ts';
import { ownServer } from '../mysql/own-server.ts';
import { firstColumn, NEVER, openSource, poolFor, WHOLE } from '../rows/source.ts';
import { inThisRun } from '../support/servers.ts';

async function ownSource(name) {
  const server = await ownServer(name, {
    flags: ['--gtid-mode=ON', '--enforce-gtid-consistency=ON', '--log-slave-updates'],
  });

  const source = await openSource(server);
  await source.db.query('CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t VALUES (1, 1)');
  return { source, codec: await source.codec() };
}

test.each(inThisRun('mysql-5.6', 'mysql-5.7'))(
  'on %s, a read without GTIDs does not wait for an open transaction',
  async (name) => {
    const { source, codec } = await ownSource(name);
    const { position } = await source.low();
    await source.db.query('BEGIN; UPDATE t SET n = 2');
    const { rows } = await source.read(source.scan(codec), { low: { position } });
    expect(rows.row(0).number[1]).toBe(1);
    await source.db.query('COMMIT');
  },
);

test.each(inThisRun('mysql-5.6', 'mysql-5.7'))(
  'on %s, both kinds of lock give a scan at an exact position',
  async (name) => {
    const { source, codec } = await ownSource(name);
    for (const [user, grant] of [
      ['global_locker', 'RELOAD'],
      ['table_locker', 'LOCK TABLES'],
    ]) {
      await source.db.query(
        `GRANT SELECT, REPLICATION CLIENT, ${grant} ON *.* TO ${user}@'127.0.0.1' IDENTIFIED BY 'secret'`,
      );
      const pool = poolFor({ ...source.db.server, capture: { user, password: 'secret' } });
      const { position } = await source.low();
      const view = await LockedView.open(pool, [codec.table], { mode: 'minimal', lockTimeoutMs: 30_000 }, NEVER);
      expect(view).toMatchObject({ position, tableLocks: grant !== 'RELOAD' });
      await view.releaseForScan();
      const pages = source.scan(codec).pagesOn(view.connection, { range: WHOLE, pageBytes: 1, signal: NEVER });
      expect(await firstColumn(pages)).toEqual([1]);
      await view.close();
    }
  },
);
