import { expect, test } from 'vitest';
import { rivalWorkers, streamUnderWrites } from '../debezium/take-over-stream.ts';
import { MYSQL } from '../support/servers.ts';

test('a stopped Debezium is taken over inside a transaction, under writes, with an ALTER while neither runs', async () => {
  // Connect's own default: no exactly-once, and offsets flushed when a task stops.
  const { java, tailrace } = await rivalWorkers({ 'exactly.once.source.support': undefined });
  const stream = await streamUnderWrites(java, MYSQL);
  await stream.moveValue('AFTER region');
  await stream.starveInsideTransaction();
  await java.stop();
  stream.feed();
  await stream.moveValue('FIRST');

  await tailrace.start();
  await stream.catchUp();
  await stream.expectExactHistory(2);
  expect(tailrace.log()).toContain("Taking over from Debezium's offset");
});
