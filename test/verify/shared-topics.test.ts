import { describe, expect, onTestFinished, test } from 'vitest';
import { avroOptions } from '../support/avro.ts';
import { createConnector, daemonForFile } from '../support/connector.ts';
import { topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { uniqueName } from '../support/names.ts';
import { MARIADB, MYSQL, sharedRegistry } from '../support/servers.ts';
import { readTopic } from '../support/topics.ts';
import { warningsOf } from '../support/warnings.ts';
import { behindTheBinlog, DRIFT, differencesOf, drift, smallDatabase, verify } from './verifying.ts';

const file = daemonForFile();

const SCHEMAS = { 'key.converter.schemas.enable': true, 'value.converter.schemas.enable': true };
const OTHER_ROWS = `(11, 'k'), (12, 'l')`;

/** Sends every topic to `topic`, the schema changes too. `unwrap` holds the options of an ExtractNewRecordState. */
function routeTo(topic, unwrap = undefined) {
  const unwrapping = { type: 'io.debezium.transforms.ExtractNewRecordState', ...unwrap };
  return {
    transforms: unwrap ? 'u,r' : 'r',
    ...(unwrap && Object.fromEntries(Object.entries(unwrapping).map(([name, it]) => [`transforms.u.${name}`, it]))),
    'transforms.r.type': 'org.apache.kafka.connect.transforms.RegexRouter',
    'transforms.r.regex': '.*',
    'transforms.r.replacement': topic,
  };
}

async function streaming(database, options = {}, name = database.name) {
  const named = { 'topic.prefix': name, 'database.include.list': database.name, ...options };
  const connector = await createConnector(file.daemon, file.kafka, { ...database, name }, named);
  await connector.streaming();
  return connector;
}

const tableReport = async (connector, table, repair) =>
  (await verify(file.daemon, connector, { repair, tables: [`.*\\.${table}`] })).tables[0];
const repair = (connector, table = 't') => tableReport(connector, table, true);

/** The ids that the topic's tombstones, null values and deletes name. */
async function deletedIds(topic) {
  const payload = (part) => (part?.schema === undefined ? part : part.payload);
  const deletes = (await readTopic(file.kafka, topic)).filter(
    ({ value }) => (payload(value)?.op ?? (payload(value) ? 'r' : 'd')) === 'd',
  );
  return [...new Set(deletes.map(({ key }) => payload(key).id))];
}

/** A database on another server, with the same name and the same table as `first`. */
async function twinOf(first, rows = OTHER_ROWS) {
  const other = await scratchDatabase(MARIADB);
  onTestFinished(() => other.query(`DROP DATABASE ${first.name}`));
  await other.query(`CREATE DATABASE ${first.name}; USE ${first.name};
    CREATE TABLE t (id INT PRIMARY KEY, name VARCHAR(20)); INSERT INTO t VALUES ${rows}`);
  return { ...other, name: first.name };
}

async function withSecondTable(rows = OTHER_ROWS) {
  const database = await smallDatabase();
  await database.query(`CREATE TABLE u LIKE t; INSERT INTO u VALUES ${rows}`);
  return database;
}

describe('two connectors in one topic, with the same database and table on two servers', () => {
  async function shards(options, otherOptions = () => ({})) {
    const [database, topic] = [await smallDatabase(MYSQL), uniqueName()];
    const twin = await twinOf(database);
    const [connector, other] = await Promise.all([
      streaming(database, options(topic)),
      streaming(twin, { ...options(topic), ...otherOptions(database) }, uniqueName()),
    ]);
    // A verification commits what its connector has read.
    await tableReport(other, 't', false);
    await drift(database);
    return { database, twin, topic, connector, other };
  }

  test("a repair mends its own rows, and leaves the other's, also once that connector is gone", async () => {
    const { twin, topic, connector, other } = await shards((it) => ({
      ...routeTo(it),
      'extended.headers.enabled': false,
    }));
    await twin.query(`INSERT INTO t VALUES (13, 'm')`);
    expect(await repair(other)).toMatchObject({ verdict: 'agree', rowsRead: 3 });
    await file.daemon.rest.delete(other.path);
    const report = await repair(connector);
    expect([report.verdict, differencesOf(report)]).toEqual(['repaired', DRIFT]);
    expect(await deletedIds(topic)).toEqual([2]);
    const deletion = (await readTopic(file.kafka, topic)).find(({ value }) => value?.op === 'd');
    expect(deletion.value.source.name).toBe(connector.name);
  });

  test('unwrapped rows that do not say whose they are stay, and the verdict says why', async () => {
    const { topic, connector } = await shards((it) => ({ ...routeTo(it, {}), 'extended.headers.enabled': false }));
    const report = await repair(connector);
    expect(report).toMatchObject({ verdict: 'unjudged', extra: 0, missing: 1, repaired: 1 });
    expect(report.reason).toMatch(/lacks 3 of the topic's rows.*do not name their connector/);
    expect(await deletedIds(topic)).toEqual([]);
  });

  test('under one topic.prefix nothing is deleted, even after the other connector is gone', async () => {
    const { database, twin, connector, other } = await shards(
      () => ({}),
      ({ name }) => ({ 'topic.prefix': name }),
    );
    expect(await repair(connector)).toMatchObject({ extra: 0, reason: expect.stringContaining(`"${other.name}"`) });
    await twin.query(`INSERT INTO t VALUES (13, 'm')`);
    await tableReport(other, 't', false);
    await file.daemon.rest.delete(other.path);
    expect(await repair(connector)).toMatchObject({ extra: 0, reason: expect.stringContaining('at the same time') });
    expect(await deletedIds(topicOf(database, 't'))).toEqual([]);
  });
});

describe('several tables of one connector in one topic', () => {
  test.each([
    ['its source', (topic) => routeTo(topic)],
    ['its schema', (topic) => ({ ...routeTo(topic, {}), ...SCHEMAS })],
    ['added fields', (topic) => routeTo(topic, { 'add.fields': 'db,table' })],
  ])('a record is known by %s', async (_name, options) => {
    const [database, topic] = [await withSecondTable(), uniqueName()];
    await database.query('CREATE TABLE keyless (n INT); INSERT INTO keyless VALUES (1); CREATE TABLE emptied LIKE t');
    const connector = await streaming(database, { ...options(topic), 'skipped.operations': 'none' });
    await database.query('TRUNCATE emptied');
    await drift(database);
    const report = await repair(connector);
    expect([report.verdict, differencesOf(report)]).toEqual(['repaired', DRIFT]);
    expect(report.foreign).toBeGreaterThanOrEqual(3);
    expect(await deletedIds(topic)).toEqual([2]);
  });

  test("a record is known by added headers, which a repair's deletes have too", async () => {
    const [database, topic] = [await withSecondTable(), uniqueName()];
    const mode = { 'delete.tombstone.handling.mode': 'rewrite-with-tombstone' };
    const connector = await streaming(
      database,
      routeTo(topic, { ...mode, 'add.headers': 'op,db,table', 'add.fields': 'op' }),
    );
    await drift(database);
    expect(differencesOf(await repair(connector))).toEqual(DRIFT);
    const headers = { __op: 'd', __db: database.name, __table: 't' };
    expect((await readTopic(file.kafka, topic)).filter(({ key }) => key.id === 2).slice(1)).toMatchObject([
      { value: { __deleted: 'true', __op: 'd' }, headers },
      { value: null, headers },
    ]);
  });

  test('equal ids are repaired where the router keeps keys apart, in unwrapped Avro', async () => {
    const database = await withSecondTable(`(1, 'k'), (2, 'l')`);
    const { 'transforms.r.regex': _, 'transforms.r.replacement': topic, ...unwrapping } = routeTo(uniqueName(), {});
    const connector = await streaming(database, {
      ...avroOptions((await sharedRegistry()).url),
      ...unwrapping,
      'transforms.r.type': 'io.debezium.transforms.ByLogicalTableRouter',
      'transforms.r.topic.regex': '.*\\.[tu]',
      'transforms.r.topic.replacement': topic,
    });
    await drift(database);
    expect(await repair(connector)).toMatchObject({ verdict: 'repaired', repaired: 3, extra: 1, foreign: 2 });
    expect(await repair(connector, 'u')).toMatchObject({ verdict: 'agree', rowsRead: 2 });
  });

  test("a key that holds another table's row is neither deleted nor replaced, whichever wrote last", async () => {
    const [database, topic] = [await withSecondTable(`(1, 'k'), (2, 'l')`), uniqueName()];
    const connector = await streaming(database, routeTo(topic));
    await database.query(`UPDATE u SET name = 'later'; UPDATE t SET name = 'latest' WHERE id = 2`);
    await drift(database);
    const report = await repair(connector);
    expect(differencesOf(report)).toEqual(['missing {"id":4}']);
    expect(report).toMatchObject({ verdict: 'unjudged', reason: expect.stringMatching(/in 2 of its keys.*\.u\b/) });
    expect(await deletedIds(topic)).toEqual([]);
  });

  test('the unwrapped rows of a table that is no longer captured stay', async () => {
    const [database, topic] = [await withSecondTable(), uniqueName()];
    const connector = await streaming(database, routeTo(topic, {}));
    await database.query('DROP TABLE u');
    await tableReport(connector, 't', false);
    expect(await repair(connector)).toMatchObject({ verdict: 'unjudged', extra: 0 });
    expect(await deletedIds(topic)).toEqual([]);
  });
});

describe('names that collide', () => {
  test('two tables in one topic are warned of until one is renamed, and a repair tells them apart', async () => {
    const database = await scratchDatabase();
    await database.query(`CREATE TABLE 订单 (id INT PRIMARY KEY); CREATE TABLE 用户 LIKE 订单;
      INSERT INTO 订单 VALUES (1), (2); INSERT INTO 用户 VALUES (3), (4)`);
    const connector = await streaming(database);
    const warnings = warningsOf(file.daemon, connector.name);
    expect((await warnings.standing('topic-collision', `${database.name}.订单`)).message).toMatch(/订单.*用户/);
    await behindTheBinlog(database, 'DELETE FROM 订单 WHERE id = 2');
    expect(await repair(connector, '订单')).toMatchObject({ verdict: 'repaired', extra: 1, foreign: 2 });
    expect(await deletedIds(topicOf(database, '__'))).toEqual([2]);
    await connector.whileStopped();
    await connector.streaming();
    await warnings.standing('topic-collision');
    await database.query('RENAME TABLE 用户 TO users');
    await warnings.gone('topic-collision');
  });

  test('a dot against an underscore fails the task with the names of both tables', async () => {
    const database = await scratchDatabase();
    await database.query('CREATE TABLE `a.b` (id INT PRIMARY KEY); INSERT INTO `a.b` VALUES (1)');
    const connector = await streaming(database);
    await database.query('CREATE TABLE a_b (id INT PRIMARY KEY); INSERT INTO a_b VALUES (1)');
    expect(await connector.failure()).toContain(`tables ${database.name}.a_b and ${database.name}.a.b need the topics`);
  });
});

test('a drift outlasts a verification that differs, and a repair ends it for good', async () => {
  const database = await smallDatabase();
  await database.query('ALTER TABLE t ADD big LONGTEXT');
  const small = { 'errors.tolerance': 'all', 'producer.override.max.request.size': 50_000 };
  const connector = await streaming(database, small);
  const warnings = warningsOf(file.daemon, connector.name);
  await database.query(`UPDATE t SET big = REPEAT('x', 30000) WHERE id = 1; UPDATE t SET name = 'z' WHERE id = 1`);
  await warnings.standing('dead-letter', `${database.name}.t`);
  expect((await tableReport(connector, 't', false)).verdict).toBe('differ');
  expect(await warnings.codes()).toContain('dead-letter');
  expect((await repair(connector)).verdict).toBe('repaired');
  await warnings.gone('dead-letter');
  await connector.whileStopped(async () => expect(await warnings.codes()).not.toContain('dead-letter'));
});

test('rows with and without an empty point are verified in Avro, where they have two schemas', async () => {
  const database = await smallDatabase(MARIADB);
  const connector = await streaming(database, avroOptions((await sharedRegistry()).url));
  await database.query('ALTER TABLE t ADD p POINT NOT NULL; UPDATE t SET p = POINT(1, 2) WHERE id = 3');
  await behindTheBinlog(database, `UPDATE t SET name = 'z' WHERE id = 1`);
  expect(differencesOf(await repair(connector))).toEqual(['differing {"id":1}']);
  expect(await repair(connector)).toMatchObject({ verdict: 'agree', rowsRead: 3 });
});
