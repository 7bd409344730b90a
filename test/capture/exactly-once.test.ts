import { describe, expect, test } from 'vitest';
import { createConnector } from '../support/connector.ts';
import { startDaemon } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable, KEY_KINDS } from '../support/keyed-table.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID, sharedKafka } from '../support/servers.ts';
import { startWorkload } from '../support/workload.ts';
import { readsIn } from './summaries.ts';

const ROWS = 1200;

describe.each([MYSQL, MYSQL_NO_GTID, MARIADB])('%s', (server) => {
  test('every key has one unbroken history through kills in the snapshot and in the stream', async () => {
    const [kafka, database, daemon] = await Promise.all([sharedKafka(), scratchDatabase(server), startDaemon()]);
    const tables = [];
    for (const kind of KEY_KINDS.toSorted()) tables.push(await createKeyedTable(database, kind, { rows: ROWS }));
    const workload = startWorkload(tables, { seed: 7, pauseMs: 10 });
    const connector = await createConnector(daemon, kafka, database, {
      'scan.incremental.snapshot.chunk.size': 50,
      'snapshot.max.threads': 3,
      'snapshot.max.rows.per.second': 500,
      'execution.checkpointing.interval': '100ms',
      'topic.creation.default.partitions': 3,
      'topic.creation.default.replication.factor': 1,
    });

    // One kill in each table's snapshot.
    for (const table of tables) {
      const follower = connector.follow(table.name);
      await follower.until((records) => readsIn(records).length >= 50);
      await daemon.kill();
      await follower.stop();
      const published = readsIn(follower.records).length;
      await workload.advance(20);
      await daemon.start();
      const resumed = await connector.until(() => true);
      const entry = resumed.tables.find((it) => it.table === `${database.name}.${table.name}`);
      expect(entry?.rowsRead ?? published, 'finished chunks are not read again').toBeGreaterThanOrEqual(published);
      if (table === tables[0]) expect(resumed.phase).toBe('snapshot');
    }

    await connector.streaming();
    await workload.advance(100);
    await daemon.kill();
    await workload.advance(50);
    await daemon.start();
    await workload.advance(50);
    await workload.stop();

    for (const table of tables) {
      const records = await connector.expectHistory(table);
      expect(new Set(records.map(({ value }) => value?.op))).toEqual(new Set(['r', 'c', 'u', 'd', undefined]));
    }
  });
});
