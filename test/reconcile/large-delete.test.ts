import { expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { REPAIR, reconciled, rowsIn } from './steps.ts';

const file = daemonForFile();

test('a delete that is too large does not keep the other rows from being repaired', async () => {
  const database = await scratchDatabase();
  const rows = Array.from({ length: 20 }, (_, id) => [id, 'x'.repeat(id === 1 ? 200_000 : 1)]);
  await database.query('CREATE TABLE t (id INT PRIMARY KEY, text LONGTEXT); INSERT INTO t VALUES ?', [rows]);
  const connector = await reconciled(file, database);
  const follower = connector.follow('t');
  await follower.atLeast(rows.length);
  await file.daemon.rest.patch(`${connector.path}/config`, {
    ...REPAIR,
    'producer.override.max.request.size': 100_000,
  });
  await database.query('TRUNCATE t');
  expect(await connector.verdictWhere(({ verdict }) => verdict)).toMatchObject({
    verdict: 'differ',
    reason: expect.stringMatching(/^1 of the table's rows .* the delete of the record at offset 1 of partition 0/),
  });
  await expect.poll(() => rowsIn(follower.records).map(({ id }) => id)).toEqual([1]);
});
