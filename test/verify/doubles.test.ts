import { expect, test } from 'vitest';
import { scratchDirectory } from '../../dev/child.ts';
import { BucketFile } from '../../src/connector/verify/bucket-file.ts';
import { readRecords } from '../../src/connector/verify/digest-topic.ts';
import { Doubles } from '../../src/connector/verify/doubles.ts';
import { Ownership } from '../../src/connector/verify/ownership.ts';
import { RecordReader } from '../../src/connector/verify/record-reader.ts';
import { Writers } from '../../src/connector/verify/writers.ts';
import { defaultFormatSettings } from '../../src/format/default-settings.ts';
import { connect } from '../kafka/clients.ts';
import { createConnector, daemonForFile } from '../support/connector.ts';
import { topicOf } from '../support/daemon.ts';
import { uniqueName } from '../support/names.ts';
import { followTopic, readTopic } from '../support/topics.ts';
import { runVerify } from './command.ts';
import { smallDatabase, verify } from './verifying.ts';

const file = daemonForFile();

/** Under another name, with the same prefix and tables unless `options` say otherwise. */
async function streaming(database, options = {}, name = uniqueName()) {
  const same = { 'topic.prefix': database.name, 'database.include.list': database.name, ...options };
  const connector = await createConnector(file.daemon, file.kafka, { ...database, name }, same);
  await connector.streaming();
  return { ...connector, follow: (table) => followTopic(file.kafka, topicOf(database, table)) };
}

const check = async (connector, repair = false) => (await verify(file.daemon, connector, { repair })).tables[0];

test('a second snapshot under another name is seen from both connectors, and still when that one is gone', async () => {
  const database = await smallDatabase();
  const first = await streaming(database);
  const second = await streaming(database);
  await first.follow('t').atLeast(6);
  await expect.poll(() => check(second)).toMatchObject({ verdict: 'differ', doubled: 3 });
  await file.daemon.rest.delete(second.path);
  await first.whileStopped();
  await first.streaming();
  const { code, stdout } = await runVerify(file.daemon, first.name);
  expect(stdout).toMatch(/differ +3 rows, 3 doubled\n.*two connectors.*\nDelete one of the two/);
  expect(stdout).not.toContain('Run again with --repair');
  expect(code).toBe(1);
});

test.each([
  ['with headers', {}],
  ['without headers', { 'extended.headers.enabled': false }],
  ['unwrapped', { transforms: 'u', 'transforms.u.type': 'io.debezium.transforms.ExtractNewRecordState' }],
])('changes that two connectors have written are counted, %s', async (_name, options) => {
  const database = await smallDatabase();
  const first = await streaming(database, options);
  const second = await streaming(database, options);
  const topic = first.follow('t');
  await database.query(`INSERT INTO t VALUES (4, 'd')`);
  await topic.atLeast(8);
  await database.query(`UPDATE t SET name = 'z' WHERE id < 3`);
  await topic.atLeast(12);
  await file.daemon.rest.delete(second.path);
  expect(await check(first, true)).toMatchObject({ verdict: 'differ', doubled: 6, repaired: 0 });
});

test('two prefixes in one topic are doubles once a change shows that they read the same table', async () => {
  const [database, topic] = [await smallDatabase(), uniqueName()];
  const routed = {
    transforms: 'r',
    'transforms.r.type': 'org.apache.kafka.connect.transforms.RegexRouter',
    'transforms.r.regex': '.*\\.t',
    'transforms.r.replacement': topic,
  };
  const first = await streaming(database, routed);
  await streaming(database, { ...routed, 'topic.prefix': uniqueName() });
  const records = followTopic(file.kafka, topic);
  await records.atLeast(6);
  expect(await check(first)).toMatchObject({ verdict: 'agree', doubled: 0 });
  await database.query(`INSERT INTO t VALUES (4, 'd')`);
  await records.atLeast(8);
  expect(await check(first)).toMatchObject({ verdict: 'differ', doubled: 4 });
});

test('a table without a key is not repaired against a second connector', async () => {
  const database = await smallDatabase();
  await database.query('ALTER TABLE t DROP PRIMARY KEY; INSERT INTO t SELECT * FROM t');
  const first = await streaming(database);
  const second = await streaming(database);
  await first.follow('t').atLeast(12);
  const report = { verdict: 'differ', doubled: 6, extra: 0, repaired: 0 };
  await expect
    .poll(() => check(first, true))
    .toMatchObject({ ...report, reason: expect.stringContaining(second.name) });
  await file.daemon.rest.delete(second.path);
  expect(await check(first, true)).toMatchObject({ ...report, reason: expect.stringContaining('two connectors') });
  expect(await readTopic(file.kafka, topicOf(database, 't'))).toHaveLength(12);
});

test("one connector's repeats are no doubles: new snapshots, and changes that a later writer replays", async () => {
  const database = await smallDatabase();
  const first = await streaming(database, { 'snapshot.mode': 'always' });
  const topic = first.follow('t');
  await first.whileStopped();
  await topic.atLeast(6);
  await first.streaming();
  await file.daemon.rest.post(`/tailrace${first.path}/snapshot`, { tables: ['.*\\.t'] });
  await topic.atLeast(9);
  const { file: binlog, pos } = (await first.streaming()).position;
  await database.query(`UPDATE t SET name = 'z'`);
  await topic.atLeast(12);
  expect(await check(first)).toMatchObject({ verdict: 'agree', doubled: 0 });

  await file.daemon.rest.delete(first.path);
  const heir = await streaming(database, {
    'scan.startup.mode': 'specific-offset',
    'scan.startup.specific-offset.file': binlog,
    'scan.startup.specific-offset.pos': pos,
  });
  await topic.atLeast(15);
  expect(await check(heir)).toMatchObject({ verdict: 'agree', doubled: 0 });
});

/** As a later run of some connector would count them. */
async function doublesAfter(database, doubledAfter) {
  const [kafka, topic, settings] = [connect(file.kafka), topicOf(database, 't'), defaultFormatSettings(database.name)];
  const sharing = { topic, neighbours: [], otherWriters: [], earlierPrefixes: [], heir: undefined };
  const reading = {
    kafka,
    topic,
    ranges: await kafka.offsets(topic),
    reader: await RecordReader.open(settings),
    ownership: new Ownership({ database: database.name, name: 't' }, sharing, settings),
    file: new BucketFile(scratchDirectory('doubles')),
    report: {},
    signal: new AbortController().signal,
  };
  const doubles = new Doubles({ runId: 'later', producerId: -1, hasTwin: false, columns: 2 });
  await readRecords(reading, (record, digest) => doubles.note(reading, record, digest));
  return doubles.count(reading, doubledAfter);
}

test('only doubles that are newer than the accepted time count, or keep a repair away', async () => {
  const database = await smallDatabase();
  const topic = (await streaming(database)).follow('t');
  await streaming(database);
  await database.query(`INSERT INTO t VALUES (4, 'd')`);
  const latest = (records) => Math.max(...records.map(({ timestamp }) => timestamp));
  const accepted = latest(await topic.atLeast(8));
  await database.query(`INSERT INTO t VALUES (5, 'e')`);
  const end = latest(await topic.atLeast(10));
  const otherWriter = expect.stringContaining('two connectors');
  expect(await doublesAfter(database, undefined)).toEqual({ doubled: 5, otherWriter });
  expect(await doublesAfter(database, accepted)).toEqual({ doubled: 1, otherWriter });
  expect(await doublesAfter(database, end)).toEqual({ doubled: 0, otherWriter: undefined });
});

test('writers overlap only in one partition, and until the last record that came between', () => {
  const writers = new Writers();
  for (const [writer, partition, time] of [
    ['a', 0, 1],
    ['b', 0, 2],
    ['b', 1, 3],
    ['a', 2, 4],
  ] as const) {
    writers.note(writer, partition, time);
  }
  expect(writers.hasRivals).toBe(false);
  writers.note('a', 0, 9);
  writers.end('c', false);
  expect([writers.areRivals('b', 'a'), writers.areRivals('c', 'a'), writers.overlapAt]).toEqual([true, false, 2]);
});
