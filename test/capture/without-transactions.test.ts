import { expect, test } from 'vitest';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';

const file = daemonForFile({ properties: { 'exactly.once.source.support': 'disabled' } });

test('a resumed snapshot publishes the delete of an unread row, which may be in the topic already', async () => {
  const database = await scratchDatabase();
  await database.query('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1), (2)');
  const connector = await file.capture(database, { 'snapshot.delay.ms': 600_000 });
  await connector.until(({ phase }) => phase === 'snapshot');
  await connector.whileStopped(() => database.query('DELETE FROM t WHERE id = 1'));
  const [record] = await connector.follow('t').atLeast(1);
  expect(record.value).toMatchObject({ op: 'd', before: { id: 1 } });
});
