import { expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { startWorkload } from '../support/workload.ts';
import { behindTheBinlog, differencesOf, outcomeOf, startVerification } from '../verify/verifying.ts';

const ROWS = 1_000_000;
const PATIENCE = { timeoutMs: 600_000 };

// The keys of a million rows would not fit this heap.
const file = daemonForFile({ runtimeFlags: ['--max-old-space-size=96'] });

test('of a million rows under writes, exactly the three that bypassed the binlog are found and repaired', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'integer', { name: 't', rows: 0 });
  await behindTheBinlog(
    database,
    `INSERT INTO t WITH RECURSIVE s (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM s WHERE n < 999)
      SELECT 2 * (a.n * 1000 + b.n), 0 FROM s a, s b ORDER BY 1`,
  );
  const partitions = { 'topic.creation.default.partitions': 4, 'topic.creation.default.replication.factor': 1 };
  const connector = await file.capture(database, partitions);
  await connector.until(({ phase }) => phase === 'streaming', PATIENCE);

  // The writers' keys are 100 apart over the whole table, and so never one of the three.
  const spread = { ...table, keySpace: ROWS / 50, nthKey: (n) => [100 * n] };
  const workload = startWorkload([spread]);
  await behindTheBinlog(
    database,
    'UPDATE t SET val = -1 WHERE id = 250002; INSERT INTO t VALUES (1000001, 1); DELETE FROM t WHERE id = 1750004',
  );
  async function verify(repair) {
    await workload.advance(10);
    await startVerification(file.daemon, connector, { repair });
    return (await outcomeOf(file.daemon, connector, PATIENCE)).tables[0];
  }

  const found = await verify(true);
  expect(differencesOf(found)).toEqual(['differing {"id":250002}', 'extra {"id":1750004}', 'missing {"id":1000001}']);
  expect(found).toMatchObject({ verdict: 'repaired', missing: 1, extra: 1, differing: 1, repaired: 3 });
  const after = await verify(false);
  expect(after).toMatchObject({ verdict: 'agree', keys: [] });
  expect(after.rowsRead).toBeGreaterThan(0.98 * ROWS);
}, 1_800_000);

test('a million identical rows without a key are counted, and a few of them repaired, in a small heap', async () => {
  const database = await scratchDatabase();
  await behindTheBinlog(
    database,
    `CREATE TABLE bag (grp INT NOT NULL, val INT);
      INSERT INTO bag WITH RECURSIVE s (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM s WHERE n < 999) SELECT 1, 1 FROM s a, s b`,
  );
  const connector = await file.capture(database, { 'extended.headers.enabled': false });
  await connector.until(({ phase }) => phase === 'streaming', PATIENCE);
  await behindTheBinlog(database, 'UPDATE bag SET val = 2 LIMIT 1000');
  await startVerification(file.daemon, connector, { repair: true });
  const [report] = (await outcomeOf(file.daemon, connector, PATIENCE)).tables;
  expect(report).toMatchObject({ verdict: 'repaired', rowsRead: ROWS, missing: 1000, extra: 1000, repaired: 2000 });
}, 1_800_000);
