import { ownServer } from '../mysql/own-server.ts';
import { connectAsAdmin } from '../support/database.ts';
import { waitFor } from '../support/wait-for.ts';

/** A primary and its replica, whose binlog files have other names and numbers. */
export async function startPair(name) {
  const [primary, replica] = await Promise.all([
    ownServer(name, { serverId: 1 }),
    ownServer(name, { serverId: 2, flags: ['--log-bin=replica-bin'] }),
  ]);
  const [onPrimary, onReplica] = await Promise.all([connectAsAdmin(primary), connectAsAdmin(replica)]);
  const endOfPrimary = async () => (await onPrimary.query('SHOW MASTER STATUS'))[0][0];
  const { File, Position } = await endOfPrimary();
  const from =
    primary.flavor === 'mariadb'
      ? 'MASTER_USE_GTID = slave_pos'
      : ['mysql-8.0', 'mysql-5.7'].includes(name)
        ? 'MASTER_AUTO_POSITION = 1'
        : `MASTER_LOG_FILE = '${File}', MASTER_LOG_POS = ${Position}`;
  await onReplica.query(
    `FLUSH LOCAL BINARY LOGS; CHANGE MASTER TO MASTER_HOST = ?, MASTER_PORT = ?, MASTER_USER = ?, MASTER_PASSWORD = ?, ${from};
     START SLAVE`,
    [primary.host, primary.port, primary.admin.user, primary.admin.password],
  );

  async function catchUp() {
    const { File, Position } = await endOfPrimary();
    await waitFor(
      async () => {
        const [[{ waited }]] = await onReplica.query('SELECT MASTER_POS_WAIT(?, ?, 1) AS waited', [File, Position]);
        return waited !== null && waited >= 0;
      },
      { what: 'the replica to catch up' },
    );
  }

  return {
    primary,
    replica,
    catchUp,
    onReplica: async (sql) => (await onReplica.query(sql))[0],
    /** Kills the primary, and points the scratch databases at the replica. */
    async promote(databases) {
      await onReplica.query('STOP SLAVE');
      await primary.kill();
      for (const database of databases) {
        database.connect = () => connectAsAdmin(replica, { database: database.name });
        await database.reconnect();
      }
    },
  };
}
