import { beforeAll, describe, expect, test } from 'vitest';
import { startKafka } from '../../dev/kafka.ts';
import { ownServer } from '../mysql/own-server.ts';
import { testKeyless } from '../sources/keyless-cases.ts';
import { asAdmin, LOCKING, testLockingSnapshot } from '../sources/locking-cases.ts';
import { RATE, reconfigure } from '../sources/steps.ts';
import { cleanUp } from '../support/cleanup.ts';
import { createConnector, daemonForFile } from '../support/connector.ts';
import { startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { inThisRun, MARIADB, MYSQL, MYSQL_NO_GTID } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';

const file = daemonForFile();

for (const name of [MYSQL_NO_GTID, MARIADB]) testKeyless(file, name);
for (const name of inThisRun('mysql-5.7', 'mysql-5.6', MARIADB)) testLockingSnapshot(file, name, () => ownServer(name));

describe('while Kafka is stalled', () => {
  let kafka, server, daemon;
  beforeAll(async () => {
    [kafka, server] = await Promise.all([startKafka(), ownServer(MYSQL, { flags: ['--net-write-timeout=1'] })]);
    cleanUp(() => kafka.remove());
    daemon = await startDaemon({ kafka, properties: { 'session.timeout.ms': 300_000 } });
  });

  test('a locking snapshot and a keyless read give up their locks, and lose no row', async () => {
    const reads = [];
    for (const options of [LOCKING, {}]) {
      const database = await scratchDatabase(server);
      await database.query('CREATE TABLE t (n INT); INSERT INTO t VALUES ?', [
        Array.from({ length: 9000 }, (_, n) => [n]),
      ]);
      const connector = await createConnector(daemon, kafka, database, {
        ...options,
        ...asAdmin(server),
        [RATE]: 20,
        'snapshot.single.read.max.bytes': 0,
        'min.row.count.to.stream.results': 0,
        'producer.override.transaction.timeout.ms': 8000,
      });
      const follower = connector.follow('t');
      await follower.atLeast(1);
      reads.push({ database, connector, follower });
    }
    await kafka.nodes[0].signal('SIGSTOP');
    const alter = ({ database }) => database.query('SET lock_wait_timeout = 60; ALTER TABLE t ADD later INT');
    await Promise.all(reads.map(alter)).finally(() => kafka.nodes[0].signal('SIGCONT'));
    for (const { connector, follower } of reads) {
      await reconfigure({ daemon }, connector, { [RATE]: 0, 'producer.override.transaction.timeout.ms': undefined });
      await follower.until((records) => new Set(records.map(({ value }) => value.after.n)).size === 9000);
      expect(follower.records.at(-1).value.after).toHaveProperty('later', null);
    }
  });

  test("the binlog connection outlasts the server's write timeout, and every row comes once", async () => {
    const database = await scratchDatabase(server);
    await database.query('CREATE TABLE t (id INT PRIMARY KEY, filler LONGTEXT)');
    const connector = await createConnector(daemon, kafka, database, { 'connect.keep.alive.interval.ms': 3000 });
    await connector.streaming();
    const ids = Array.from({ length: 300 }, (_, id) => id);
    await kafka.nodes[0].signal('SIGSTOP');
    try {
      for (const id of ids) await database.query("INSERT INTO t VALUES (?, REPEAT('x', 200000))", [id]);
      let lastFreeAt = Date.now();
      await waitFor(async function isBlockedForFourSeconds() {
        const threads = await database.query('SHOW PROCESSLIST');
        if (!threads.some(({ Command, State }) => /Dump/.test(Command) && /Sending to client/.test(State)))
          lastFreeAt = Date.now();
        return Date.now() - lastFreeAt > 4000;
      });
    } finally {
      await kafka.nodes[0].signal('SIGCONT');
    }
    expect((await connector.follow('t').atLeast(ids.length)).map(({ key }) => key.id)).toEqual(ids);
    expect((await connector.progress()).retries).toBe(0);
  });
});
