import { expect, test } from 'vitest';
import { startPair } from '../sources/replicas.ts';
import { scratchDatabase } from '../support/database.ts';
import { wordsOf } from '../support/replication-words.ts';
import { anHourAgo, figuresOf, isAboutAnHour, SLACK_MS } from './figures.ts';

/** `file` is a `daemonForFile()`. */
export function replicaLagTests(file, names) {
  test.each(names)('the lag includes that of a replica that is late, stopped or delayed, on %s', async (name) => {
    const { primary, replica, catchUp, onReplica } = await startPair(name);
    const { changeSource, source, startReplica, stopReplica } = wordsOf(replica);
    const database = await scratchDatabase(primary);
    await database.query('CREATE TABLE t (id INT PRIMARY KEY)');
    await catchUp();
    const onlyReplica = { ...database, server: replica };
    const connector = await file.capture(onlyReplica);
    const figures = figuresOf(file.daemon, connector.name);
    await connector.streaming();
    await figures.until(({ lagMs }) => lagMs < SLACK_MS);

    await database.query(anHourAgo(primary, 'INSERT INTO t VALUES (1)'));
    expect((await figures.until(({ lagMs }) => isAboutAnHour(lagMs))).delayMs).toBeLessThan(SLACK_MS);
    expect(await figures.metric('tailrace_lag_seconds')).toSatisfy((seconds) => isAboutAnHour(seconds * 1000));
    expect(await figures.metric('tailrace_capture_delay_seconds')).toBeLessThan(SLACK_MS / 1000);

    // This connector is new, so the stopped replica never sends it a transaction.
    await onReplica(stopReplica);
    const late = await file.capture(
      { ...onlyReplica, name: `${database.name}_late` },
      { 'database.include.list': database.name },
    );
    const lateFigures = figuresOf(file.daemon, late.name);
    const first = await lateFigures.until(({ lagMs }) => lagMs !== undefined);
    expect(first.lagMs).toSatisfy(isAboutAnHour);
    await lateFigures.until(({ lagMs, delayMs }) => lagMs > first.lagMs && delayMs === 0);

    // From 10.5 on, MariaDB tells how far behind it is only to a user with this grant.
    if (replica.flavor === 'mariadb') {
      await onReplica(`SET sql_log_bin = 0; GRANT SLAVE MONITOR ON *.* TO '${replica.capture.user}'@'%'`);
    }
    await onReplica(startReplica);
    await database.query('INSERT INTO t VALUES (2)');
    await figures.until(({ lagMs }) => lagMs < SLACK_MS);
    await connector.whileStopped();
    await figures.until(({ lagMs }) => lagMs === 0);

    await onReplica(`${stopReplica}; ${changeSource} ${source}_DELAY = 7200; ${startReplica}`);
    const heldFrom = Date.now();
    await database.query('INSERT INTO t VALUES (3)');
    const held = await figures.until(({ lagMs, delayMs }) => lagMs >= 2000 && delayMs === 0);
    expect(held.lagMs).toBeLessThan(Date.now() - heldFrom + 2000);
    expect(await onReplica(`SELECT id FROM ${database.name}.t WHERE id = 3`)).toEqual([]);
  });
}
