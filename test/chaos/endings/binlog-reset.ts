import { wordsOf } from '../../support/replication-words.ts';
import { waitFor } from '../../support/wait-for.ts';
import { binlogEnd, execute } from '../database-pair.ts';
import { getsWrites, killSessions } from '../faults/database.ts';
import { pauseBetween, shuffled } from '../faults/fault.ts';

const LOST_POSITION = /^(BinlogResetError|BinlogPurgedError):/;
const FILLING = 'INSERT INTO harness.marks VALUES ();'.repeat(500);

/** The end of the binlog, and the highest number in its GTIDs. */
async function extentOf(server) {
  const variable = server.flavor === 'mariadb' ? 'gtid_binlog_pos' : 'gtid_executed';
  const [{ gtids }] = await execute(server, `SELECT @@global.${variable} AS gtids`);
  const numbers = gtids.split(',').map((source) => Number(/\d*$/.exec(source)[0]));
  return { ...(await binlogEnd(server)), transactions: Math.max(...numbers) };
}

/** MariaDB refuses while anyone reads its binlog, so there the readers are sent away first. */
async function reset(server, connectors) {
  const done = async () => {
    try {
      return await execute(server, wordsOf(server).resetBinlogs);
    } catch (error) {
      if (!/binlog is in use/.test(error.message)) throw error;
      await killSessions(server, connectors);
      return false;
    }
  };
  await waitFor(done, { what: 'the server to reset its binlog' });
}

/** Fills the new binlog until the old file names, positions and GTID numbers all exist again. */
async function overtake(server, old) {
  while ((await binlogEnd(server)).file < old.file) await execute(server, 'FLUSH BINARY LOGS');
  const isPast = async () => {
    await execute(server, FILLING);
    const { pos, transactions } = await extentOf(server);
    return pos > old.pos && transactions >= old.transactions;
  };
  await waitFor(isPast, { what: 'the new binlog to outgrow the old one', intervalMs: 0 });
}

/**
 * Resets the binlog while one connector runs, one is stopped and one lags. A connector without
 * `snapshot.mode=when_needed` may fail. The operator then sets that mode on one, and leaves the other
 * unless it is to repair its topics.
 */
export async function resetBinlog({ database, connectors, random }) {
  const [stopped, lagging] = shuffled(connectors, random);
  const mayFail = connectors.filter(({ whenNeeded }) => !whenNeeded);
  for (const [n, { operator, repairs }] of shuffled(mayFail, random).entries()) {
    operator.allowFailure(LOST_POSITION).remedy = n === 0 || repairs ? operator.setWhenNeeded : undefined;
  }
  await database.removeReplica();
  await stopped.operator.stop();
  lagging?.proxy.stall();
  const leftBehind = await getsWrites(database.primary, connectors);
  await pauseBetween(random, 0, 2000);
  const [old, fresh] = await database.withoutWriters(async (primary) => {
    const before = await extentOf(primary);
    await reset(primary, connectors);
    return [before, await extentOf(primary)];
  });
  const wroteOn = await getsWrites(database.primary, connectors);
  if (random(4)) await overtake(database.primary, old);
  lagging?.proxy.resume();
  await stopped.operator.resume();
  return leftBehind && wroteOn && (fresh.file < old.file || fresh.pos < old.pos);
}
