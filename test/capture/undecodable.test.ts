import { expect, test } from 'vitest';
import { changesUpTo } from '../sources/steps.ts';
import { daemonForFile } from '../support/connector.ts';
import { scratchDatabase } from '../support/database.ts';
import { warningsOf } from '../support/warnings.ts';
import { startChunkGate } from './gate.ts';

const file = daemonForFile();

test('an event that cannot be decoded is skipped on request while a text key is being read in chunks', async () => {
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE t (id VARCHAR(9) PRIMARY KEY, val CHAR(1));
    INSERT INTO t VALUES ('k', 'a'), ('l', 'a'), ('m', 'a'), ('n', 'a')`);
  const gate = await startChunkGate(database);
  const connector = await file.capture(database, {
    ...gate.options,
    'scan.incremental.snapshot.chunk.size': 2,
    'snapshot.max.threads': 1,
    'event.processing.failure.handling.mode': 'warn',
  });
  await gate.holding();
  gate.passOne();
  await changesUpTo(connector, 'r l:a');
  await database.query(`SET binlog_row_image = MINIMAL; UPDATE t SET val = 'b' WHERE id = 'k';
    SET binlog_row_image = FULL; UPDATE t SET val = 'c' WHERE id = 'l'`);
  expect(await changesUpTo(connector, 'u l:a>c')).toEqual(['r k:a', 'r l:a', 'u l:a>c']);
  await warningsOf(file.daemon, connector.name).standing('event-skipped', `${database.name}.t`);
});
