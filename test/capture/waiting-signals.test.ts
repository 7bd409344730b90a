import { expect, test } from 'vitest';
import { changesUpTo, mend, oneRowDatabase, storedOffset } from '../sources/steps.ts';
import { daemonForFile } from '../support/connector.ts';
import { summaries } from './summaries.ts';

const file = daemonForFile();

test('a signal in the published part of a split transaction is obeyed after the task has ended inside it', async () => {
  const database = await oneRowDatabase();
  await database.query('CREATE TABLE signals (id VARCHAR(42) PRIMARY KEY, type VARCHAR(32), data VARCHAR(2048))');
  const connector = await file.capture(database, {
    'table.include.list': `${database.name}.t`,
    'signal.data.collection': `${database.name}.signals`,
    'transaction.atomic.max.bytes': 1,
  });
  await changesUpTo(connector, 'r 1:a');
  // Each event is a piece of its own, and the last one fails the task.
  await database.query(`BEGIN;
    INSERT INTO signals VALUES ('again', 'execute-snapshot', '{"data-collections":[".*[.]t"]}');
    INSERT INTO t VALUES (2, 'b'); INSERT INTO t VALUES (3, 'c');
    SET binlog_row_image = MINIMAL; UPDATE t SET val = 'z' WHERE id = 1; COMMIT`);
  await connector.failure();
  const offset = await storedOffset(file, connector, ({ event }) => event > 0);
  expect(offset.tailrace_waiting_signals).toContain('again');

  await mend(file, connector, { 'event.processing.failure.handling.mode': 'skip' });
  const records = await connector.follow('t').atLeast(6);
  expect(summaries(records)).toEqual(['r 1:a', 'c 2:b', 'c 3:c', 'r 1:z', 'r 2:b', 'r 3:c']);
  await storedOffset(file, connector, (stored) => !('tailrace_waiting_signals' in stored));
});
