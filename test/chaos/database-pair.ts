import { setTimeout as sleep } from 'node:timers/promises';
import { createConnection } from 'mysql2/promise';
import { startMysql } from '../../dev/mysql.ts';
import { adminOptions } from '../../dev/mysql-accounts.ts';
import { cleanUp } from '../support/cleanup.ts';
import { MYSQL } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';

const DRAIN_SECONDS = 120;
const FLAGS = [
  '--relay-log=relay',
  '--relay-log-recovery=ON',
  '--replica-parallel-workers=0',
  '--innodb-lock-wait-timeout=5',
];

export async function connectTo(server, database?: string) {
  const connection = await createConnection({ ...adminOptions(server), database, multipleStatements: true });
  connection.on('error', () => {});
  return connection;
}

/** Runs statements on a connection of their own, so it does not matter how often the server has restarted. */
export async function execute(server, sql: string, values?: unknown[]) {
  const connection = await connectTo(server);
  try {
    return (await connection.query(sql, values))[0];
  } finally {
    connection.destroy();
  }
}

export const executedGtids = async (server) => (await execute(server, 'SELECT @@gtid_executed AS gtids'))[0].gtids;

function replicate(replica, { host, port, admin }) {
  const sql = `CHANGE REPLICATION SOURCE TO SOURCE_HOST = ?, SOURCE_PORT = ?, SOURCE_USER = ?, SOURCE_PASSWORD = ?,
    SOURCE_AUTO_POSITION = 1, SOURCE_CONNECT_RETRY = 1, GET_SOURCE_PUBLIC_KEY = 1; START REPLICA`;
  return execute(replica, sql, [host, port, admin.user, admin.password]);
}

/** A primary, its replica unless `alone`, and the proxy through which connectors reach whichever is the primary. */
export async function startDatabasePair({ alone = false } = {}) {
  const start = async (serverId: number) => {
    const server = await startMysql(MYSQL, { serverId, flags: FLAGS });
    cleanUp(() => server.remove());
    return server;
  };
  let [primary, replica] = await Promise.all([start(1), alone ? undefined : start(2)]);
  if (replica) await replicate(replica, primary);
  const proxy = await startProxy(primary);
  let switching = false;
  let writers = 0;

  async function drain() {
    const sql = 'SELECT WAIT_FOR_EXECUTED_GTID_SET(?, ?) AS late';
    const [{ late }] = await execute(replica, sql, [await executedGtids(primary), DRAIN_SECONDS]);
    if (late)
      throw new Error(`The replica did not catch up: ${JSON.stringify(await execute(replica, 'SHOW REPLICA STATUS'))}`);
  }

  return {
    proxy,
    get primary() {
      return primary;
    },
    /** No failover happens while `action` runs. */
    async write(action) {
      while (switching) await sleep(20);
      writers++;
      try {
        return await action(primary);
      } finally {
        writers--;
      }
    },
    /** Holds the writers, drains the replica and swaps the roles. Only new connections reach the new primary. */
    async failOver() {
      switching = true;
      try {
        while (writers > 0) await sleep(20);
        await drain();
        await execute(replica, 'STOP REPLICA; RESET REPLICA ALL');
        [primary, replica] = [replica, primary];
        proxy.targetPort = primary.port;
        await replicate(replica, primary);
      } finally {
        switching = false;
      }
    },
  };
}
