import { ownServer } from '../mysql/own-server.ts';
import { connectAsAdmin } from '../support/database.ts';
import { replicateSql, wordsOf } from '../support/replication-words.ts';
import { hasGtidMode } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';

/** A primary and its replica, whose binlog files have other names and numbers. */
export async function startPair(name) {
  const [primary, replica] = await Promise.all([
    ownServer(name, { serverId: 1 }),
    ownServer(name, { serverId: 2, flags: ['--log-bin=replica-bin'] }),
  ]);
  const [onPrimary, onReplica] = await Promise.all([connectAsAdmin(primary), connectAsAdmin(replica)]);
  const words = wordsOf(primary);
  const endOfPrimary = async () => (await onPrimary.query(words.showBinlogStatus))[0][0];
  const { File, Position } = await endOfPrimary();
  const from = primary.flavor === 'mariadb' || hasGtidMode(name) ? undefined : { file: File, pos: Position };
  await onReplica.query(`FLUSH LOCAL BINARY LOGS; ${replicateSql(replica, primary, from)}`);

  async function catchUp() {
    const { File, Position } = await endOfPrimary();
    await waitFor(
      async () => {
        const [[{ waited }]] = await onReplica.query(`SELECT ${words.source}_POS_WAIT(?, ?, 1) AS waited`, [
          File,
          Position,
        ]);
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
      await onReplica.query(words.stopReplica);
      await primary.kill();
      for (const database of databases) {
        database.connect = () => connectAsAdmin(replica, { database: database.name });
        await database.reconnect();
      }
    },
  };
}
