import { expect, test } from 'vitest';
import { startChunkGate } from '../capture/gate.ts';
import { summaries } from '../capture/summaries.ts';
import { stop } from '../state/mid-snapshot.ts';
import { departuresOf, recordsOf } from '../state/records.ts';
import { daemonForFile } from '../support/connector.ts';
import { topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { expectExactHistory } from '../support/history.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { followTopic } from '../support/topics.ts';
import { warningsOf } from '../support/warnings.ts';
import { startWorkload } from '../support/workload.ts';
import { verify } from '../verify/verifying.ts';
import { CHUNK_SIZE, changesUpTo, putOptions, reconfigure, SHAPE, storedOffset } from './steps.ts';

const file = daemonForFile();
const NOT_YET = { 'snapshot.delay.ms': 3_600_000 };
const NOW = { 'snapshot.delay.ms': undefined };

/** A connector whose first snapshot is planned, and reads nothing until it is reconfigured with `NOW`. */
async function waitingToRead(database, options = {}) {
  const connector = await file.capture(database, { ...NOT_YET, ...options });
  await storedOffset(file, connector);
  return connector;
}

test.each([
  ['a key', 'PRIMARY KEY'],
  ['no key', 'NOT NULL'],
])('an outbox with %s gives each event once and in commit order, although its snapshot comes later', async (_, key) => {
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE outbox (id CHAR(36) ${key}, aggregatetype TEXT, aggregateid TEXT, payload TEXT);
    INSERT INTO outbox VALUES (UUID(), 'order', '7', 'old'), (UUID(), 'order', '7', 'old and deleted')`);
  const connector = await waitingToRead(database, {
    transforms: 'outbox',
    'transforms.outbox.type': 'io.debezium.transforms.outbox.EventRouter',
    'transforms.outbox.route.topic.replacement': `${database.name}.$\{routedByValue}`,
    [CHUNK_SIZE]: 7,
  });
  const events = Array.from({ length: 300 }, (_, n) => `event ${n}`);
  await database.query("DELETE FROM outbox WHERE payload = 'old and deleted'");
  for (const [n, event] of events.entries()) {
    const cleanUp = n % 2 === 0 ? `DELETE FROM outbox WHERE payload = '${event}';` : '';
    await database.query(
      `BEGIN; INSERT INTO outbox VALUES (LEFT(SHA2('${n}', 256), 32), 'order', '7', '${event}'); ${cleanUp} COMMIT`,
    );
  }
  const topic = followTopic(file.kafka, `${database.name}.order`);
  await topic.atLeast(1 + events.length);
  const stored = await recordsOf(file.kafka, file.daemon, 'state', connector);
  expect(stored.map(({ key }) => key[1])).toContain('streamed-rows');
  expect(stored.flatMap((record) => departuresOf('state', record))).toEqual([]);

  await reconfigure(file, connector, NOW);
  await connector.streaming();
  await database.query("INSERT INTO outbox VALUES (UUID(), 'order', '7', 'last')");
  await topic.until((records) => records.at(-1).value === 'last');
  expect(topic.records.map(({ value }) => value)).toEqual(['old and deleted', ...events, 'old', 'last']);
});

test.each([
  ['its rows share a record key', (database) => ({ 'message.key.columns': `${database.name}.t:grp` })],
  ['the user asks for every change', () => ({ 'snapshot.every.change.tables': '.*\\.t' })],
])("no change to a table's unread rows is dropped if %s", async (_, options) => {
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE t (id INT PRIMARY KEY, val VARCHAR(9), grp INT DEFAULT 1);
    INSERT INTO t (id, val) VALUES (1, 'a'), (2, 'a'), (3, 'a')`);
  const connector = await waitingToRead(database, options(database));
  await database.query(`UPDATE t SET val = 'b' WHERE id = 3; UPDATE t SET val = 'c' WHERE id = 3; DELETE FROM t WHERE id = 2;
    INSERT INTO t (id, val) VALUES (5, 'a'), (4, 'a'); DELETE FROM t WHERE id = 5`);
  await changesUpTo(connector, 'd 5:a');
  await reconfigure(file, connector, NOW);
  await connector.streaming();
  await database.query("UPDATE t SET val = 'z' WHERE id = 4");
  expect(await changesUpTo(connector, 'u 4:a>z')).toEqual([
    ...['r 3:a', 'u 3:a>b', 'u 3:b>c', 'r 2:a', 'd 2:a', 'c 5:a', 'c 4:a', 'd 5:a'],
    ...['r 1:a', 'u 4:a>z'],
  ]);
});

test('with every change published, each key still has one history, under writes and across a restart', async () => {
  const database = await scratchDatabase();
  const table = await createKeyedTable(database, 'text', { rows: 400 });
  const connector = await waitingToRead(database, { 'snapshot.every.change.tables': '.*', [CHUNK_SIZE]: 20 });
  const workload = startWorkload([table]);
  await workload.advance(40);
  await reconfigure(file, connector, NOW);
  await connector.streaming();
  await workload.stop();
  await connector.expectHistory(table);
});

test.each(['the offsets are reset', 'the table is removed from the config and added again'])(
  'a row that is deleted during a new snapshot leaves the topic, after %s',
  async (how) => {
    const database = await scratchDatabase();
    await database.query(`CREATE TABLE other ${SHAPE}; CREATE TABLE t ${SHAPE};
      INSERT INTO t VALUES (1, 'a'), (2, 'a'), (3, 'a')`);
    const connector = await file.capture(database);
    const warnings = warningsOf(file.daemon, connector.name);
    await changesUpTo(connector, 'r 3:a');
    await connector.streaming();
    expect(await warnings.codes()).not.toContain('older-records');
    if (how.includes('reset')) {
      await stop(file.daemon, connector);
      await database.query('DELETE FROM t WHERE id = 1');
      expect((await file.daemon.rest.delete(`${connector.path}/offsets`)).status).toBe(200);
    } else {
      await reconfigure(file, connector, { 'table.exclude.list': '.*\\.t' });
      await database.query("DELETE FROM t WHERE id = 1; INSERT INTO other VALUES (1, 'a')");
      await changesUpTo(connector, 'c 1:a', 'other');
      await stop(file.daemon, connector);
    }
    await putOptions(file, connector, { 'table.exclude.list': undefined, ...NOT_YET });
    await file.daemon.rest.put(`${connector.path}/resume`);
    await connector.until(({ phase }) => phase === 'snapshot');
    await database.query('DELETE FROM t WHERE id = 2');
    await changesUpTo(connector, 'd 2:a');
    await reconfigure(file, connector, NOW);
    await connector.streaming();

    // Row 1 went while nobody was looking, and the connector says that this may be so.
    await warnings.standing('older-records', `${database.name}.t`);
    expect((await verify(file.daemon, connector, { repair: true, tables: ['.*\\.t'] })).tables).toMatchObject([
      { extra: 1 },
    ]);
    await warnings.gone('older-records', `${database.name}.t`);
  },
);

test('a first snapshot starts again in the topic to which a changed config sends its tables', async () => {
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE a ${SHAPE}; INSERT INTO a VALUES (1, 'a')`);
  const table = await createKeyedTable(database, 'integer', { name: 'b', rows: 30 });
  const gate = await startChunkGate(database);
  const connector = await file.capture(database, { ...gate.options, [CHUNK_SIZE]: 10, 'snapshot.max.threads': 1 });
  for (let chunks = 0; chunks < 2; chunks++) {
    await gate.holding();
    gate.passOne();
  }
  await Promise.all([connector.follow('a').atLeast(1), connector.follow('b').atLeast(1)]);
  const route = (replacement) => ({
    transforms: 'route',
    'transforms.route.type': 'org.apache.kafka.connect.transforms.RegexRouter',
    'transforms.route.regex': '(.*)',
    'transforms.route.replacement': replacement,
  });
  await reconfigure(file, connector, route('$1_new'), () => gate.open());
  await connector.streaming();
  await expectExactHistory(file.kafka, topicOf(database, 'b_new'), table);
  expect(summaries(await connector.follow('a_new').atLeast(1))).toEqual(['r 1:a']);
  const warnings = warningsOf(file.daemon, connector.name);
  expect(await warnings.codes()).not.toContain('topic-changed');

  await reconfigure(file, connector, route('$1_newer'));
  await warnings.standing('topic-changed', `${database.name}.a`);
  await verify(file.daemon, connector, { repair: true });
  expect(summaries(await connector.follow('a_newer').atLeast(1))).toEqual(['r 1:a']);
  await warnings.gone('topic-changed');
});
