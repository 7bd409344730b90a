import { setTimeout as sleep } from 'node:timers/promises';
import { createConnection } from 'mysql2/promise';
import { startMysql } from '../../dev/mysql.ts';
import { adminOptions } from '../../dev/mysql-accounts.ts';
import { cleanUp } from '../support/cleanup.ts';
import { replicateSql, wordsOf } from '../support/replication-words.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import type { Setup } from './setups.ts';

const DRAIN_MS = 120_000;
/** The replica applies one transaction at a time, so once it has a mark, it has all that came before. */
const FLAGS = [
  '--relay-log=relay',
  '--relay-log-recovery=ON',
  '--slave-parallel-workers=0',
  '--innodb-lock-wait-timeout=5',
  '--master-retry-count=100000',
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

export async function binlogEnd(server) {
  const [{ File, Position }] = await execute(server, wordsOf(server).showBinlogStatus);
  return { file: File, pos: Number(Position) };
}

const replicaWord = (server) => wordsOf(server).stopReplica.split(' ')[1];

/** Both servers must hold the same transactions. */
async function replicate(replica, primary, { hasGtids }: Setup) {
  const { changeSource, source } = wordsOf(replica);
  if (replica.flavor === 'mariadb') await execute(replica, 'SET GLOBAL gtid_slave_pos = @@gtid_binlog_pos');
  const follow = replicateSql(replica, primary, hasGtids ? undefined : await binlogEnd(primary));
  await execute(replica, `${changeSource} ${source}_CONNECT_RETRY = 1; ${follow}`);
}

/** A primary, its replica unless `alone`, and the proxy through which connectors reach one of them. */
export async function startDatabasePair(setup: Setup, { alone = false } = {}) {
  const start = async (serverId: number) => {
    const flags = [...FLAGS];
    const server = Object.assign(await startMysql(setup.server, { serverId, flags }), { flags });
    cleanUp(() => server.remove());
    return server;
  };
  let [primary, replica] = await Promise.all([start(1), alone ? undefined : start(2)]);
  if (replica) await replicate(replica, primary, setup);
  await execute(primary, 'CREATE DATABASE harness; CREATE TABLE harness.marks (id INT AUTO_INCREMENT PRIMARY KEY)');
  const proxy = await startProxy(primary);
  let holding = false;
  let writers = 0;
  let lastTurn: Promise<unknown> = Promise.resolve();

  /** One at a time: a restart, a change of roles, or statements that must meet neither. */
  function inTurn(action) {
    const turn = lastTurn.then(() => action(primary));
    lastTurn = turn.catch(() => {});
    return turn;
  }

  function withoutWriters(action) {
    return inTurn(async () => {
      holding = true;
      try {
        await waitFor(() => writers === 0, { what: 'the writers to end their transactions', intervalMs: 20 });
        return await action(primary);
      } finally {
        holding = false;
      }
    });
  }

  async function drain() {
    const { insertId } = await execute(primary, 'INSERT INTO harness.marks VALUES ()');
    const arrived = async () => (await execute(replica, `SELECT 1 FROM harness.marks WHERE id = ${insertId}`)).length;
    await waitFor(arrived, { what: 'the replica to catch up', timeoutMs: DRAIN_MS }).catch(async (error) => {
      const status = await execute(replica, `SHOW ${replicaWord(replica)} STATUS`);
      throw new Error(`${error.message}: ${JSON.stringify(status)}`);
    });
  }

  return {
    proxy,
    inTurn,
    withoutWriters,
    get primary() {
      return primary;
    },
    /** The roles do not change while `action` runs. */
    async write(action) {
      while (holding) await sleep(20);
      writers++;
      try {
        return await action(primary);
      } finally {
        writers--;
      }
    },
    /** Drains the replica and swaps the roles. With `redirect`, new connections reach the new primary. */
    swapRoles: ({ redirect = false } = {}) =>
      withoutWriters(async () => {
        await drain();
        await execute(replica, `${wordsOf(replica).stopReplica}; RESET ${replicaWord(replica)} ALL`);
        [primary, replica] = [replica, primary];
        if (redirect) proxy.targetPort = primary.port;
        await replicate(replica, primary, setup);
      }),
    /** For statements that are not logged, and so not replicated. Both servers hold the same rows before and after. */
    onEachServer: (sql: string) =>
      withoutWriters(async () => {
        if (replica) await drain();
        for (const server of [primary, replica ?? []].flat()) await execute(server, sql);
      }),
    async removeReplica() {
      await replica?.remove();
      replica = undefined;
    },
    async remove() {
      proxy.close();
      await Promise.all([primary.remove(), replica?.remove()]);
    },
  };
}
