import { describe, expect, test } from 'vitest';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { wordsOf } from '../support/replication-words.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { timelineOf } from '../support/timeline.ts';
import { startWorkload } from '../support/workload.ts';
import { startPair } from './replicas.ts';
import {
  binlogEnd,
  CHUNK_SIZE,
  changesUpTo,
  logged,
  oneRowDatabase,
  putOptions,
  RATE,
  rowsRead,
  storedOffset,
} from './steps.ts';

const MOVES = [
  { midSnapshot: true, behindOneName: true, key: 'text' },
  { midSnapshot: true, behindOneName: false, key: 'integer' },
  { midSnapshot: false, behindOneName: true, key: 'composite' },
  { midSnapshot: false, behindOneName: false, key: 'binary' },
];

export function describeFailover(file, name) {
  const writeTo = (table, seed) => startWorkload([table], { seed, writers: 1, pauseMs: 10 });

  /** Captures from the primary under writes, and loses it at the planned stage. Writes go on for a while. */
  async function captureUntilCut(primary, move) {
    const database = await scratchDatabase(primary);
    const table = await createKeyedTable(database, move.key, { rows: move.midSnapshot ? 2000 : 100 });
    const proxy = await startProxy(primary);
    const workload = writeTo(table, 1);
    const connector = await file.capture(database, {
      'database.port': proxy.port,
      'restart-strategy.fixed-delay.delay': '300ms',
      'execution.checkpointing.interval': '100ms',
      [CHUNK_SIZE]: 50,
      [RATE]: 120,
    });
    await storedOffset(file, connector, ({ snapshot }) => move.midSnapshot || snapshot === undefined);
    if (move.midSnapshot) await connector.until((capture) => rowsRead(capture) > 200);
    proxy.refuse();
    await workload.advance(30);
    await workload.stop();
    expect((await storedOffset(file, connector)).snapshot).toBe(move.midSnapshot ? 'INITIAL' : undefined);
    return { ...move, database, table, proxy, connector };
  }

  describe(`on ${name}`, () => {
    test('a failover under writes breaks no history: by address or behind one name, in the snapshot or after', async () => {
      const pair = await startPair(name);
      const moves = await Promise.all(MOVES.map((move) => captureUntilCut(pair.primary, move)));
      await pair.catchUp();
      await pair.promote(moves.map(({ database }) => database));
      await Promise.all(
        moves.map(async ({ table, proxy, connector, behindOneName, midSnapshot }) => {
          const workload = writeTo(table, 2);
          proxy.targetPort = pair.replica.port;
          if (behindOneName) proxy.resume();
          else await putOptions(file, connector, { 'database.port': pair.replica.port });
          await connector.until(({ phase, position }) => phase === 'streaming' && position.file.startsWith('replica'));
          await workload.advance(20);
          await workload.stop();
          await connector.whileStopped();
          await connector.expectHistory(table, { written: midSnapshot ? [] : workload.written(table) });
          const failovers = await timelineOf(file.daemon, connector.name).list('failover');
          expect(failovers.map(({ message }) => message)).toEqual([expect.stringContaining('goes on with server')]);
        }),
      );
    });

    test('a replica that lags is waited for, and one that never had what was published is refused', async () => {
      const pair = await startPair(name);
      const database = await oneRowDatabase(pair.primary);
      const connector = await file.capture(database);
      await changesUpTo(connector, 'r 1:a');
      await pair.catchUp();
      await pair.onReplica(wordsOf(pair.replica).stopReplica);
      await database.query("INSERT INTO t VALUES (2, 'b')");
      await changesUpTo(connector, 'c 2:b');

      await putOptions(file, connector, { 'database.port': pair.replica.port });
      await logged(file, connector, /Waiting for the server to apply/);
      await database.query("INSERT INTO t VALUES (3, 'c')");
      await pair.onReplica(wordsOf(pair.replica).startReplica);
      await changesUpTo(connector, 'c 3:c');

      await pair.onReplica(wordsOf(pair.replica).stopReplica);
      await putOptions(file, connector, { 'database.port': pair.primary.port });
      await database.query("INSERT INTO t VALUES (4, 'd')");
      expect(await changesUpTo(connector, 'c 4:d')).toEqual(['r 1:a', 'c 2:b', 'c 3:c', 'c 4:d']);
      const lost = (await binlogEnd(database)).gtids.replace(/:1-/, ':');
      await pair.promote([database]);
      // On MariaDB these take the lost transaction's sequence number, and the one after it.
      await database.query("INSERT INTO t VALUES (5, 'e'); INSERT INTO t VALUES (6, 'f')");
      await putOptions(file, connector, { 'database.port': pair.replica.port, 'gtid.replica.wait.ms': 300 });
      const trace = await connector.failure();
      expect(trace).toContain('MissingTransactionsError');
      expect(trace).toContain(lost);
    });
  });
}
