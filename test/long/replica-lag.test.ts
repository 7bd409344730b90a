import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { anHourAgo, figuresOf, isAboutAnHour, SLACK_MS } from '../health/figures.ts';
import { replicaLagTests } from '../health/replica-cases.ts';
import { ownServer } from '../mysql/own-server.ts';
import { startPair } from '../sources/replicas.ts';
import { daemonForFile } from '../support/connector.ts';
import { connectAsAdmin, scratchDatabase } from '../support/database.ts';
import { replicateSql, wordsOf } from '../support/replication-words.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';

/** Longer than a late transaction is believed against a replica's own word. */
const SILENCE_MS = 35_000;

const file = daemonForFile();
replicaLagTests(file, [MYSQL_NO_GTID, 'mysql-5.7']);

test.each([MYSQL, MARIADB])('through a chain the lag stays until a newer transaction comes, on %s', async (name) => {
  const { primary, replica } = await startPair(name);
  const last = await ownServer(name, { serverId: 3 });
  const onLast = await connectAsAdmin(last);
  if (last.flavor === 'mariadb') await onLast.query(`GRANT SLAVE MONITOR ON *.* TO '${last.capture.user}'@'%'`);
  await onLast.query(replicateSql(last, replica));
  const database = await scratchDatabase(primary);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY)');
  await waitFor(() => onLast.query(`SELECT * FROM ${database.name}.t`).catch(() => false));
  const near = await file.capture(
    { ...database, server: replica, name: `${database.name}_near` },
    {
      'database.include.list': database.name,
      'database.user': replica.admin.user,
      'database.password': replica.admin.password,
    },
  );
  const far = await file.capture({ ...database, server: last });
  const [nearFigures, farFigures] = [near, far].map((it) => figuresOf(file.daemon, it.name));
  for (const figures of [nearFigures, farFigures]) await figures.until(({ lagMs }) => lagMs < SLACK_MS);

  await database.query(anHourAgo(primary, 'INSERT INTO t VALUES (1)'));
  for (const figures of [nearFigures, farFigures]) await figures.until(({ lagMs }) => isAboutAnHour(lagMs));
  await sleep(SILENCE_MS);
  await nearFigures.until(({ lagMs }) => lagMs === 0);
  expect((await farFigures.read()).lagMs).toSatisfy(isAboutAnHour);

  await database.query('INSERT INTO t VALUES (2)');
  await farFigures.until(({ lagMs }) => lagMs < SLACK_MS);
});

test.each([MYSQL, MARIADB])('a promoted replica that keeps its old source has no lag, on %s', async (name) => {
  const { primary, replica, catchUp, onReplica } = await startPair(name);
  const database = await scratchDatabase(primary);
  await database.query(`CREATE TABLE t (id INT PRIMARY KEY); ${anHourAgo(primary, 'INSERT INTO t VALUES (1)')}`);
  await catchUp();
  await onReplica(wordsOf(replica).stopReplica);
  const figures = figuresOf(file.daemon, (await file.capture({ ...database, server: replica })).name);
  await figures.until(({ lagMs }) => isAboutAnHour(lagMs));

  await onReplica(`INSERT INTO ${database.name}.t VALUES (2)`);
  await figures.until(({ lagMs }) => lagMs === 0);
});
