// Debezium, made to commit each record with its offset, shows every offset that it can leave behind. Tailrace is started
// from each, and must write exactly the records that Debezium wrote after it.
import { isDeepStrictEqual } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { startKafka } from '../../dev/kafka.ts';
import { administer } from '../kafka/clients.ts';
import { ownServer } from '../mysql/own-server.ts';
import { deleteRecords, produce } from '../state/records.ts';
import { cleanUp } from '../support/cleanup.ts';
import { debeziumConfig, startDaemon, startDebezium } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueName, uniqueServerId } from '../support/names.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID, sharedKafka } from '../support/servers.ts';
import { followTopic, readTopic } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';

const HISTORY_TOPIC = 'schema.history.internal.kafka.topic';
const LAST_ID = 99;
const AT_ONCE = 6;

const TABLES = `
  CREATE TABLE t (id INT PRIMARY KEY, a INT, b INT);
  CREATE TABLE uncaptured (id INT);
  INSERT INTO t VALUES (1, 10, 100), (2, 20, 200)`;

// The columns keep their number and types, so a definition of the wrong moment would go unnoticed but for the names.
const SCRIPT = `
  BEGIN;
  INSERT INTO t VALUES (3, 30, 300), (4, 40, 400);
  INSERT INTO uncaptured VALUES (1);
  UPDATE t SET id = id + 10 WHERE id < 3;
  DELETE FROM t WHERE id = 3;
  COMMIT;
  FLUSH BINARY LOGS;
  ALTER TABLE t DROP a, ADD c INT;
  INSERT INTO t VALUES (5, 500, 5000);
  CREATE TABLE t_copy (PRIMARY KEY (id)) SELECT * FROM t WHERE id < 10;
  TRUNCATE t_copy;
  ALTER TABLE t DROP b, ADD d INT;
  INSERT INTO t VALUES (6, 6000, 60000), (${LAST_ID}, 0, 0)`;

const SERVERS = {
  [MYSQL]: ['--binlog-rows-query-log-events=ON'],
  [MYSQL_NO_GTID]: [],
  [MARIADB]: [],
};

const VARIANTS = {
  'MySQL with GTIDs': [MYSQL, {}],
  'MySQL with heartbeats': [MYSQL, { 'heartbeat.interval.ms': 1 }],
  'MySQL without GTIDs, with transaction metadata': [MYSQL_NO_GTID, { 'provide.transaction.metadata': true }],
  MariaDB: [MARIADB, {}],
  'MariaDB with queries': [MARIADB, { 'include.query': true }],
};

let kafka;
let daemon;
const runs = {};

const allInto = (topic) => ({
  transforms: 'all',
  'transforms.all.type': 'org.apache.kafka.connect.transforms.RegexRouter',
  'transforms.all.regex': '.*',
  'transforms.all.replacement': topic,
});

/** What a record says, without what differs by design. A heartbeat says nothing. */
function gist({ key, value }) {
  if (value === null) return [{ tombstone: key }];
  if (value.op) return [{ op: value.op, before: value.before, after: value.after, transaction: value.transaction }];
  if (value.status) return [{ status: value.status, id: value.id, count: value.event_count }];
  return value.ddl?.startsWith('ALTER') ? [{ ddl: value.ddl }] : [];
}

function isComplete(records, config) {
  const last = records.findIndex(({ value }) => value?.op === 'c' && value.after.id === LAST_ID);
  if (last < 0 || config['provide.transaction.metadata'] !== 'true') return last >= 0;
  return records.slice(last).some(({ value }) => value?.status === 'END');
}

async function createRun(java, database, overrides) {
  const name = uniqueName('run');
  const config = debeziumConfig(database, kafka, {
    'topic.prefix': name,
    'table.include.list': `${database.name}.t.*`,
    'skipped.operations': 'none',
    'max.batch.size': 1,
    'poll.interval.ms': 50,
    ...allInto(name),
    ...overrides,
  });
  await java.rest.create(name, config);
  await java.rest.waitForTask(name, 'RUNNING');
  return { name, config, database, records: followTopic(kafka, name).records };
}

beforeAll(async () => {
  kafka = await sharedKafka();
  const databases = {};
  const [java] = await Promise.all([
    startDebezium({ properties: { 'rebalance.timeout.ms': 120_000 } }),
    ...Object.entries(SERVERS).map(async ([name, flags]) => {
      databases[name] = await scratchDatabase(await ownServer(name, { flags }));
      await databases[name].query(TABLES);
    }),
  ]);
  for (const [variant, [on, overrides]] of Object.entries(VARIANTS)) {
    runs[variant] = await createRun(java, databases[on], overrides);
  }
  async function untilEach(holds) {
    for (const run of Object.values(runs)) {
      await waitFor(() => java.rest.assertNotFailed(run.name).then(() => holds(run)), {
        what: () => `${holds} in ${run.name}:\n${java.log().slice(-8000)}`,
        timeoutMs: 240_000,
        intervalMs: 500,
      });
    }
  }
  await untilEach(({ records }) => records.some(({ value }) => value?.op === 'r'));
  for (const database of Object.values(databases)) await database.query(SCRIPT);
  await untilEach(({ records, config }) => isComplete(records, config));
  const stored = followTopic(kafka, java.properties['offset.storage.topic']);
  await untilEach((run) => {
    run.offsets = stored.records.filter(({ key }) => key[0] === run.name).map(({ value }) => value);
    return run.offsets.length >= run.records.length;
  });
  await java.kill();
  daemon = await startDaemon();
});

const placeOf = (offset) => Object.entries(offset).filter(([key]) => !/^(ts_sec|transaction_data_)/.test(key));

/** Each streamed offset, with what came after it. The records of one row share an offset, which stands for them all. */
function stops({ records, offsets }) {
  const lastChange = records.findLastIndex(({ value }) => value?.op === 'c');
  return offsets.slice(0, lastChange).flatMap((offset, at) => {
    if (offset.snapshot || isDeepStrictEqual(placeOf(offset), placeOf(offsets[at + 1]))) return [];
    // A heartbeat just after a row event points at that event's start, so Debezium too would write its rows again.
    if (!offset.row && offsets[at - 1].row && offsets[at - 1].event === offset.event) return [];
    return [{ offset, rest: records.slice(at + 1).flatMap(gist) }];
  });
}

/** Gives Tailrace a connector that finds Debezium's `offset` under its name. */
async function takeOver(run, offset, overrides = {}) {
  const name = uniqueName('heir');
  const key = JSON.stringify([name, { server: run.name }]);
  await produce(kafka, daemon.properties['offset.storage.topic'], [{ key, value: JSON.stringify(offset) }]);
  const own = { 'database.server.id': uniqueServerId(), 'heartbeat.interval.ms': 0, ...allInto(name) };
  await daemon.rest.create(name, { ...run.config, ...own, ...overrides });
  const remove = () => daemon.rest.delete(`/connectors/${name}`);
  return {
    name,
    failure: async () => (await daemon.rest.waitForTask(name, 'FAILED').finally(remove)).trace,
    async written(enough = (_records) => true) {
      const topic = followTopic(kafka, name);
      await waitFor(async () => {
        await daemon.rest
          .assertNotFailed(name)
          .catch((error) => expect.unreachable(`${JSON.stringify(offset)} ${error}`));
        return isComplete(topic.records, run.config) && enough(topic.records);
      });
      await Promise.all([remove(), topic.stop()]);
      return topic.records.flatMap(gist);
    },
  };
}

test.each(Object.keys(VARIANTS))('from every offset on %s, exactly the rest follows', async (variant) => {
  const waiting = stops(runs[variant]);
  expect(waiting.filter(({ offset }) => offset.row).length).toBeGreaterThan(7);
  async function work() {
    for (let stop = waiting.shift(); stop; stop = waiting.shift()) {
      const heir = await takeOver(runs[variant], stop.offset);
      expect.soft(await heir.written(), JSON.stringify(stop.offset)).toEqual(stop.rest);
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
});

test("an unfinished snapshot is taken again, and no change since Debezium's start is lost", async () => {
  const run = runs['MySQL with GTIDs'];
  const rows = await run.database.query('SELECT * FROM t ORDER BY id');
  const heir = await takeOver(run, run.offsets[run.records.findIndex(({ value }) => value?.op === 'r')]);
  const written = await heir.written(
    (records) => records.filter(({ value }) => value?.op === 'r').length >= rows.length,
  );
  expect(written.filter(({ op }) => op === 'r').map(({ after }) => after)).toEqual(rows);
  expect(written.filter(({ op }) => op !== 'r')).toEqual(stops(run)[0].rest);
});

describe('the history', () => {
  let run;
  let history;
  /** The offsets of a row between the two ALTERs, and of one after both. */
  let between;
  let after;
  beforeAll(async () => {
    run = runs['MySQL with GTIDs'];
    history = await readTopic(kafka, run.config[HISTORY_TOPIC]);
    const offsetOfRow = (id) => run.offsets[run.records.findIndex(({ value }) => value?.after?.id === id)];
    [between, after] = [5, 6].map((id) => stops(run).find(({ offset }) => offset === offsetOfRow(id)));
  });

  async function copyOf(records, on = kafka) {
    const topic = uniqueName('history');
    await administer(on, (admin) => admin.createTopics({ topics: [{ topic }], waitForLeaders: false }));
    const messages = records.map(({ valueBytes }) => ({ value: valueBytes }));
    await produce(on, topic, messages);
    return topic;
  }

  test('is read from other brokers', async () => {
    const other = await startKafka();
    cleanUp(other.remove);
    const heir = await takeOver(run, between.offset, {
      [HISTORY_TOPIC]: await copyOf(history, other),
      'schema.history.internal.kafka.bootstrap.servers': other.bootstrapServers,
    });
    expect(await heir.written()).toEqual(between.rest);
  });

  test('may hold statements twice, as it does after a crash', async () => {
    const streamed = history.filter(({ value }) => value.position.server_id);
    const heir = await takeOver(run, between.offset, { [HISTORY_TOPIC]: await copyOf([...history, ...streamed]) });
    expect(await heir.written()).toEqual(between.rest);
  });

  test('that has lost its start is made up for by the server, unless the table has changed since the offset', async () => {
    const topic = await copyOf(history);
    const offset = String(history.findIndex(({ value }) => value.position.server_id));
    await deleteRecords(kafka, topic, offset);

    expect(await (await takeOver(run, after.offset, { [HISTORY_TOPIC]: topic })).written()).toEqual(after.rest);
    expect(await (await takeOver(run, between.offset, { [HISTORY_TOPIC]: topic })).failure()).toMatch(
      /^UnknownDefinitionError: .*\.t from before its last DDL/,
    );
  });

  test('that is gone fails the task, until the option is removed', async () => {
    const heir = await takeOver(run, after.offset, { [HISTORY_TOPIC]: uniqueName('gone') });
    expect((await daemon.rest.waitForTask(heir.name, 'FAILED')).trace).toMatch(/^SchemaHistoryError: .* is gone/);
    await daemon.rest.patch(`/connectors/${heir.name}/config`, { [HISTORY_TOPIC]: null });
    await daemon.rest.waitForTask(heir.name, 'RUNNING');
    expect(await heir.written()).toEqual(after.rest);
  });
});
