import { describe, expect, test } from 'vitest';
import { connectorConfig, startDaemon, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { expectExactHistory } from '../support/history.ts';
import { createKeyedTable, KEY_KINDS } from '../support/keyed-table.ts';
import { sharedKafka } from '../support/servers.ts';
import { followTopic } from '../support/topics.ts';
import { startWorkload } from '../support/workload.ts';
import { progressOf, waitForPhase, waitForProgress } from './progress.ts';

const ROWS = 1500;

describe.each(['mysql-8.0', 'mysql-8.0-no-gtid', 'mariadb-11.4'])('%s', (server) => {
  test('every key has one unbroken history through kills in the snapshot and in the stream', async () => {
    const [kafka, database, daemon] = await Promise.all([sharedKafka(), scratchDatabase(server), startDaemon()]);
    const tables = [];
    for (const kind of KEY_KINDS) tables.push(await createKeyedTable(database, kind, { rows: ROWS }));
    const workload = startWorkload(tables, { seed: 7 });
    const config = connectorConfig(database, {
      'scan.incremental.snapshot.chunk.size': 60,
      'snapshot.max.threads': 3,
      'snapshot.max.rows.per.second': 900,
      'execution.checkpointing.interval': '100ms',
      'topic.creation.default.partitions': 3,
      'topic.creation.default.replication.factor': 1,
    });
    await daemon.rest.create('shop', config);

    for (const table of tables.toSorted((a, b) => a.name.localeCompare(b.name))) {
      const follower = followTopic(kafka, topicOf(database, table.name));
      await follower.until((records) => records.filter(({ value }) => value?.op === 'r').length >= 100);
      await follower.stop();
      expect((await progressOf(daemon, 'shop')).phase).toBe('snapshot');
      await daemon.kill();
      await workload.advance(20);
      await daemon.start();
      // The table resumes with the rows that were committed, instead of starting from none.
      const { tables: resumed } = await waitForProgress(daemon, 'shop');
      const entry = resumed.find((it) => it.table === `${database.name}.${table.name}`);
      expect(entry?.rowsRead ?? ROWS).toBeGreaterThanOrEqual(100);
    }

    await waitForPhase(daemon, 'shop', 'streaming');
    await workload.advance(100);
    await daemon.kill();
    await workload.advance(100);
    await daemon.start();
    expect((await waitForPhase(daemon, 'shop', 'streaming')).chunksRead).toBe(0);
    await workload.advance(100);
    await workload.stop();

    for (const table of tables) {
      const records = await expectExactHistory(kafka, topicOf(database, table.name), table);
      expect(new Set(records.map(({ value }) => value?.op))).toEqual(new Set(['r', 'c', 'u', 'd', undefined]));
    }
  });
});
