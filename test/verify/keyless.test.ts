import { describe, expect, test } from 'vitest';
import { CHUNK_COLUMN, createBag, stirBag } from '../sources/keyless-cases.ts';
import { deleteRecords } from '../state/records.ts';
import { avroOptions } from '../support/avro.ts';
import { daemonForFile } from '../support/connector.ts';
import { topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueName } from '../support/names.ts';
import { MARIADB, MYSQL, sharedRegistry } from '../support/servers.ts';
import { readTopic } from '../support/topics.ts';
import { warningsOf } from '../support/warnings.ts';
import { runVerify } from './command.ts';
import { expectReplayed } from './multiset.ts';
import { behindTheBinlog, outcomeOf, startVerification, verificationWhere, verify } from './verifying.ts';

const file = daemonForFile();

const RATE = 'snapshot.max.rows.per.second';
const topics = (partitions, more = {}) => ({
  'topic.creation.default.partitions': partitions,
  'topic.creation.default.replication.factor': 1,
  ...more,
});
/** Leaves the topic with two copies too many of one row, and three too few of another. */
const DRIFT = `DELETE FROM bag WHERE grp = 1 LIMIT 2; INSERT INTO bag (grp, val) VALUES (2, 20), (2, 20), (2, 20)`;

async function smallBag(options = (_name) => ({}), columns = 'grp INT NOT NULL, val INT') {
  const database = await scratchDatabase();
  await database.query(`CREATE TABLE bag (${columns});
    INSERT INTO bag (grp, val) VALUES (1, 10), (1, 10), (1, 10), (2, 20), (3, NULL)`);
  const connector = await file.capture(database, await options(database.name));
  await connector.streaming();
  return { database, connector };
}

const check = async (connector, repair = false) =>
  (await verify(file.daemon, connector, { repair, tables: ['.*\\.bag'] })).tables[0];

async function expectDriftRepaired({ database, connector }) {
  await behindTheBinlog(database, DRIFT);
  expect(await check(connector, true)).toMatchObject({ verdict: 'repaired', missing: 3, extra: 2, repaired: 5 });
  expect(await check(connector)).toMatchObject({ verdict: 'agree', rowsRead: 6 });
}

describe('counting rows', () => {
  test('the command counts identical rows, shows no value, and a repair publishes one record for each copy', async () => {
    const { database, connector } = await smallBag();
    expect((await runVerify(file.daemon, connector.name)).code).toBe(0);
    await behindTheBinlog(database, `${DRIFT}; UPDATE bag SET val = 987654 WHERE grp = 3`);
    const found = await runVerify(file.daemon, connector.name);
    expect(found.stdout).toContain('6 rows, 4 missing, 3 extra');
    expect(found.stdout).toMatch(/extra +2 rows +partition 0, offset 2\n/);
    expect(found.code).toBe(1);
    const report = await check(connector, true);
    expect(report).toMatchObject({ verdict: 'repaired', repaired: 7 });
    expect(found.stdout + JSON.stringify(report)).not.toContain('987654');

    await database.query('DELETE FROM bag WHERE grp = 1');
    await expectReplayed(file.kafka, database);
    const records = (await readTopic(file.kafka, topicOf(database, 'bag'))).slice(5);
    expect(
      records
        .map(({ value }) => value?.op ?? '-')
        .sort()
        .join(''),
    ).toBe('----ddddrrrr');
    expect(records.map(({ key }) => key)).toEqual(records.map(() => null));
  });

  test.each([
    ['schemas and several partitions', () => ({ 'value.converter.schemas.enable': true, ...topics(3) })],
    ['a record key that rows share', (name) => ({ 'message.key.columns': `${name}.bag:grp`, ...topics(3) })],
  ])('with %s', async (_name, options) => {
    const bag = await smallBag(options);
    await bag.database.query('UPDATE bag SET grp = 4 WHERE grp = 3; UPDATE bag SET val = 1 WHERE grp = 4');
    await expectDriftRepaired(bag);
    await expectReplayed(file.kafka, bag.database);
  });

  test('in Avro, where the only unique key is nullable', async () => {
    const avro = async () => avroOptions((await sharedRegistry()).url);
    await expectDriftRepaired(await smallBag(avro, 'grp INT NOT NULL, val INT, code INT UNIQUE'));
  });

  test('rows that differ only under a mask or in an excluded column are identical', async () => {
    const hidden = () => ({ 'column.mask.with.3.chars': '.*\\.pin', 'column.exclude.list': '.*\\.note' });
    const bag = await smallBag(hidden, `grp INT NOT NULL, val INT, pin CHAR(4) DEFAULT 'a', note INT`);
    await bag.database.query(`UPDATE bag SET pin = 'b', note = 1 WHERE grp = 1 LIMIT 1`);
    await behindTheBinlog(bag.database, `UPDATE bag SET pin = 'c', note = 2`);
    await expectDriftRepaired(bag);
  });

  test('a record key that cannot split the table still tells its rows apart', async () => {
    const database = await scratchDatabase();
    await database.query(`CREATE TABLE bag (code VARCHAR(40) NOT NULL, val INT, UNIQUE KEY (code(4)));
      INSERT INTO bag VALUES ('a', 1), ('b', 2)`);
    const connector = await file.capture(database);
    await connector.streaming();
    await behindTheBinlog(database, 'UPDATE bag SET val = 0 WHERE val = 1');
    expect(await check(connector, true)).toMatchObject({ verdict: 'repaired', keys: [{ key: '{"code":"a"}' }] });
    expect((await check(connector)).verdict).toBe('agree');
  });

  test("another table's equal rows in the topic are not counted, and its truncation empties only that table", async () => {
    const topic = uniqueName();
    const bag = await smallBag(() => ({
      transforms: 'r',
      'transforms.r.type': 'org.apache.kafka.connect.transforms.RegexRouter',
      'transforms.r.regex': '.*\\.(bag|other)',
      'transforms.r.replacement': topic,
      'skipped.operations': 'none',
    }));
    await bag.database.query(`CREATE TABLE other LIKE bag; INSERT INTO other SELECT * FROM bag; TRUNCATE other;
      INSERT INTO other SELECT * FROM bag`);
    await expectDriftRepaired(bag);
    await bag.database.query('TRUNCATE bag; INSERT INTO bag VALUES (1, 10)');
    expect(await check(bag.connector)).toMatchObject({ verdict: 'agree', rowsRead: 1 });
    await expectReplayed(file.kafka, bag.database, 'other', topic);
  });

  test('the removal of a row that the topic never had removes nothing, now or later', async () => {
    const { database, connector } = await smallBag();
    await behindTheBinlog(database, 'INSERT INTO bag VALUES (7, 7), (8, 8)');
    await database.query(`DELETE FROM bag WHERE grp = 7; UPDATE bag SET val = 9 WHERE grp = 8;
      INSERT INTO bag VALUES (7, 7)`);
    expect(await check(connector, true)).toMatchObject({ verdict: 'agree', unmatched: 2, repaired: 0 });
    await expectReplayed(file.kafka, database);
  });

  test('a repeated snapshot is no double, and a repair takes its rows out again', async () => {
    const { database, connector } = await smallBag(() => ({ 'snapshot.mode': 'always' }));
    await connector.whileStopped();
    await connector.follow('bag').atLeast(10);
    await connector.streaming();
    expect(await check(connector, true)).toMatchObject({ verdict: 'repaired', extra: 5, doubled: 0 });
    await expectReplayed(file.kafka, database);
  });
});

describe('under writes', () => {
  test.each([
    [MYSQL, {}],
    [MARIADB, { [CHUNK_COLUMN]: 'grp', 'scan.incremental.snapshot.chunk.size': 50 }],
  ])(
    'nothing is published until rows bypass the binlog, and then the topic comes right, on %s',
    async (server, options) => {
      const bag = await createBag(await scratchDatabase(server));
      const connector = await file.capture(bag.database, options);
      await connector.streaming();
      const stop = await stirBag(bag);
      expect(await check(connector, true)).toMatchObject({ verdict: 'agree', repaired: 0 });
      await behindTheBinlog(bag.database, 'DELETE FROM bag WHERE grp < 10; INSERT INTO bag SELECT grp, 5 FROM bag');
      expect((await check(connector, true)).verdict).toBe('repaired');
      expect((await check(connector)).verdict).toBe('agree');
      await stop();
      await expectReplayed(file.kafka, bag.database);
    },
  );

  test('missing copies that are deleted in the middle of a paced repair are not published', async () => {
    const { database, connector } = await smallBag(() => ({ [RATE]: 20 }));
    await behindTheBinlog(database, `INSERT INTO bag VALUES ${new Array(200).fill('(9, 9)')}`);
    await startVerification(file.daemon, connector, { repair: true });
    await verificationWhere(file.daemon, connector, ({ tables }) => tables[0].repaired > 0);
    await database.query('DELETE FROM bag WHERE grp = 9 LIMIT 197');
    const [report] = (await outcomeOf(file.daemon, connector)).tables;
    expect(report).toMatchObject({ verdict: 'repaired', missing: 200, repaired: 200 });
    await expectReplayed(file.kafka, database);
    const repairs = (await readTopic(file.kafka, topicOf(database, 'bag'))).filter(
      ({ value }) => value?.after?.grp === 9,
    );
    expect(repairs.length).toBeLessThan(200);
  });
});

describe('after an ALTER', () => {
  test('old records stand for their rows, and only true differences are repaired', async () => {
    const bag = await smallBag(undefined, 'grp INT NOT NULL, val INT, gone INT, price DECIMAL(6,2) DEFAULT 1.5');
    const { database, connector } = bag;
    await database.query(`ALTER TABLE bag ADD added INT DEFAULT 7 FIRST, DROP gone, MODIFY price DECIMAL(8,4) DEFAULT 1.5;
      UPDATE bag SET val = 30 WHERE grp = 3`);
    expect(await check(connector, true)).toMatchObject({ verdict: 'agree', partlyCompared: 4 });
    await expectDriftRepaired(bag);
    await behindTheBinlog(database, 'UPDATE bag SET added = 8 WHERE grp = 3');
    expect(await check(connector, true)).toMatchObject({ verdict: 'repaired', missing: 1, extra: 1 });
    await expectReplayed(file.kafka, database);
  });

  test('a column is compared in the records that have it, although older ones lack it', async () => {
    const { database, connector } = await smallBag();
    await database.query(`ALTER TABLE bag ADD added INT; INSERT INTO bag VALUES (8, 80, 1), (9, 90, 1);
      ALTER TABLE bag ADD later INT; DELETE FROM bag WHERE grp IN (2, 8)`);
    expect(await check(connector)).toMatchObject({ verdict: 'agree', partlyCompared: 5 });
    await behindTheBinlog(database, 'UPDATE bag SET added = 2 WHERE grp = 9');
    expect(await check(connector, true)).toMatchObject({ verdict: 'repaired', missing: 1, extra: 1 });
  });

  test('rounded values are not excused because older records lack their column', async () => {
    const { database, connector } = await smallBag();
    await database.query(`ALTER TABLE bag ADD price DECIMAL(5,2); INSERT INTO bag VALUES (9, 90, 2.55);
      ALTER TABLE bag MODIFY price DECIMAL(5,1)`);
    await expect.poll(() => warningsOf(file.daemon, connector.name).codes()).toContain('values-rewritten');
    expect(await check(connector, true)).toMatchObject({ verdict: 'unjudged', repaired: 0 });
  });

  test('where it would be a guess which row is missing, nothing is published', async () => {
    const { database, connector } = await smallBag();
    await database.query('ALTER TABLE bag ADD added INT');
    await behindTheBinlog(database, 'INSERT INTO bag VALUES (2, 20, 1)');
    const report = await check(connector, true);
    expect(report).toMatchObject({ verdict: 'unjudged', repaired: 0 });
    expect(report.reason).toMatch(/2 rows cannot be matched with records from before an ALTER/);
  });

  test('records from before the table had a key are reported with a remedy', async () => {
    const { database, connector } = await smallBag();
    await database.query('ALTER TABLE bag ADD id INT AUTO_INCREMENT PRIMARY KEY; INSERT INTO bag (grp) VALUES (4)');
    await connector.follow('bag').atLeast(6);
    expect(await check(connector, true)).toMatchObject({ reason: expect.stringMatching(/no key.*delete the topic/) });
  });

  test('records from when the table had a key are not counted', async () => {
    const database = await scratchDatabase();
    await database.query('CREATE TABLE bag (grp INT PRIMARY KEY); INSERT INTO bag VALUES (1)');
    const connector = await file.capture(database);
    await connector.streaming();
    await database.query('ALTER TABLE bag DROP PRIMARY KEY');
    expect(await check(connector, true)).toMatchObject({ repaired: 0, reason: expect.stringMatching(/another key/) });
  });
});

describe('what cannot be judged', () => {
  test('rows that retention removed are not published again, and extra ones are still deleted', async () => {
    const { database, connector } = await smallBag();
    await connector.follow('bag').atLeast(5);
    await deleteRecords(file.kafka, topicOf(database, 'bag'), 2);
    await behindTheBinlog(database, 'DELETE FROM bag WHERE grp = 3');
    const report = await check(connector, true);
    expect(report).toMatchObject({ verdict: 'unjudged', missing: 0, extra: 1, repaired: 1 });
    expect(report.reason).toMatch(/lacks 2 of .* retention/);
  });

  const compacted = topics(1, { 'topic.creation.default.cleanup.policy': 'compact' });
  test.each([
    [
      'unwrapped rows',
      () => ({ transforms: 'u', 'transforms.u.type': 'io.debezium.transforms.ExtractNewRecordState' }),
      /which row an update replaces/,
    ],
    ['a compacted topic', (name) => ({ 'message.key.columns': `${name}.bag:grp`, ...compacted }), /compaction keeps/],
    [
      'a read that would hold up the stream',
      () => ({ 'snapshot.single.read.max.bytes': 1 }),
      /too large .*chunk\.key-column/,
    ],
  ])('%s', async (_name, options, reason) => {
    const { database, connector } = await smallBag(options);
    await behindTheBinlog(database, DRIFT);
    const report = await check(connector, true);
    expect(report).toMatchObject({ verdict: 'unjudged', reason: expect.stringMatching(reason), repaired: 0 });
    await database.query('ALTER TABLE bag ADD n INT; INSERT INTO bag VALUES (5, 5, 5)');
    await connector.follow('bag').atLeast(6);
  });
});
