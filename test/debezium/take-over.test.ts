import { expect, test } from 'vitest';
import { administer } from '../kafka/clients.ts';
import { createDaemon } from '../support/daemon.ts';
import { uniqueName } from '../support/names.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID, sharedKafka } from '../support/servers.ts';
import { waitFor } from '../support/wait-for.ts';
import { rivalWorkers, streamUnderWrites } from './take-over-stream.ts';

/** Java Connect answers 409 while it rebalances. */
const insist = (request) => waitFor(async () => (await request()).status < 300, { what: `${request}` });

async function stopAndPatch({ rest }, { name, path }, patch) {
  await insist(() => rest.put(`${path}/stop`));
  const stopped = ({ connector, tasks }) => connector.state === 'STOPPED' && tasks.length === 0;
  await waitFor(() => rest.status(name).then((status) => status && stopped(status)), { what: `${name} to stop` });
  await insist(() => rest.patch(`${path}/config`, patch));
}

test('connectors pass from a killed exactly-once Debezium to Tailrace, back, and over again, losing and repeating nothing', async () => {
  const { java, tailrace } = await rivalWorkers();
  const streams = [
    await streamUnderWrites(java, MYSQL, { 'offsets.storage.topic': uniqueName('offsets') }),
    await streamUnderWrites(java, MYSQL_NO_GTID),
    await streamUnderWrites(java, MARIADB),
  ];
  const each = (step) => Promise.all(streams.map(step));
  await each((stream) => stream.moveValue('AFTER region'));

  const intruder = await createDaemon({ group: java.group });
  expect(await (await intruder.spawn()).exited).toBe(1);
  expect(intruder.log()).toContain('1 live Java Kafka Connect worker');

  await each((stream) => stream.starveInsideTransaction());
  await java.kill();
  await each((stream) => stream.feed());
  await each((stream) => stream.moveValue('FIRST'));
  await administer(await sharedKafka(), (admin) =>
    waitFor(async () => (await admin.describeGroups([java.group])).groups[0].members.length === 0),
  );
  await tailrace.start();
  await each((stream) => stream.catchUp());

  // Debezium's history lacks the last ALTER, so it must build a new one.
  await each((stream) => {
    const history = { 'schema.history.internal.kafka.topic': `${stream.name}-history-2` };
    return stopAndPatch(tailrace, stream, { 'snapshot.mode': 'recovery', ...history });
  });
  expect(await tailrace.stop()).toBe(0);
  await java.start();
  await each(({ path }) => insist(() => java.rest.put(`${path}/resume`)));
  await each((stream) => stream.catchUp());

  await each((stream) => stream.starveInsideTransaction());
  await each((stream) => stopAndPatch(java, stream, { 'snapshot.mode': null }));
  await java.stop();
  await each((stream) => stream.feed());
  await each((stream) => stream.moveValue('AFTER id'));
  await tailrace.start();
  await each(({ path }) => tailrace.rest.put(`${path}/resume`));
  await each((stream) => stream.catchUp());
  await each((stream) => stream.expectExactHistory(4));
});
