import { expect, test } from 'vitest';
import { changesIn } from '../capture/definitions/steps.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { REPAIR, reconciled } from './steps.ts';

const file = daemonForFile();

test.each([
  ['with a key', 'PRIMARY KEY', { differing: 1 }],
  ['without a key', '', { missing: 1, extra: 1 }],
])('a skipped change of a column that the last record lacks is repaired, in a table %s', async (_name, key, counts) => {
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE t (id INT ${key}); INSERT INTO t VALUES (1)`);
  const connector = await reconciled(file, database, REPAIR);
  const follower = connector.follow('t');
  await follower.atLeast(1);
  await database.query('ALTER TABLE t ADD added INT; SET binlog_format = STATEMENT; UPDATE t SET added = 5');
  await connector.failure();
  await file.daemon.rest.post(`/tailrace${connector.path}/skip`, {});
  expect(await connector.verdictWhere(({ verdict }) => verdict)).toMatchObject({ verdict: 'repaired', ...counts });
  await expect.poll(() => changesIn(follower.records)).toContainEqual({ r: { id: 1, added: 5 } });
});
