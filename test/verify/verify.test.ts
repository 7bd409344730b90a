import { SchemaRegistry } from '@kafkajs/confluent-schema-registry';
import { beforeAll, describe, expect, test } from 'vitest';
import { startDocumentedDaemon } from '../api/openapi.ts';
import { startChunkGate } from '../capture/gate.ts';
import { deleteRecords, produce } from '../state/records.ts';
import { avroOptions, ROUNDED_LONG } from '../support/avro.ts';
import { createConnector } from '../support/connector.ts';
import { topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { createKeyedTable } from '../support/keyed-table.ts';
import { MARIADB, MYSQL, MYSQL_NO_GTID, sharedKafka, sharedRegistry } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { waitFor } from '../support/wait-for.ts';
import { startWorkload } from '../support/workload.ts';
import { runVerify } from './command.ts';
import {
  behindTheBinlog,
  DRIFT,
  differencesOf,
  drift,
  outcomeOf,
  smallDatabase,
  startVerification,
  verificationWhere,
  verify,
  verifyPath,
} from './verifying.ts';

const SCHEMAS = { 'key.converter.schemas.enable': true, 'value.converter.schemas.enable': true };
const UNWRAP = { transforms: 'u', 'transforms.u.type': 'io.debezium.transforms.ExtractNewRecordState' };
const topics = (partitions, more = {}) => ({
  'topic.creation.default.partitions': partitions,
  'topic.creation.default.replication.factor': 1,
  ...more,
});
const route = (regex, replacement) => ({
  transforms: 'r',
  'transforms.r.type': 'org.apache.kafka.connect.transforms.RegexRouter',
  'transforms.r.regex': regex,
  'transforms.r.replacement': replacement,
});

let daemon;
let kafka;

beforeAll(async () => {
  [kafka, daemon] = await Promise.all([sharedKafka(), startDocumentedDaemon()]);
});

async function streaming(database, options = {}) {
  const connector = await createConnector(daemon, kafka, database, options);
  await connector.streaming();
  return connector;
}

const firstTable = async (connector, request = {}) => (await verify(daemon, connector, request)).tables[0];

/** Finds the drift, repairs it, and then finds nothing. */
async function expectDriftRepaired(connector) {
  expect(differencesOf(await firstTable(connector))).toEqual(DRIFT);
  expect(await firstTable(connector, { repair: true })).toMatchObject({ verdict: 'repaired', repaired: 3 });
  expect(await firstTable(connector)).toMatchObject({ verdict: 'agree', rowsRead: 3 });
}

/** A proxy to MySQL that holds each chunk's read once the first snapshot is over. */
async function gatedDatabase() {
  const database = await smallDatabase();
  const gate = await startChunkGate(database, { open: true });
  const connector = await streaming(database, gate.options);
  gate.close();
  return { database, connector, gate };
}

describe('finding and repairing', () => {
  test('the command exits with 0, 1 and 2, and a repair publishes two reads, a delete and its tombstone', async () => {
    const database = await smallDatabase();
    await database.query('CREATE TABLE z_unread (n INT); INSERT INTO z_unread VALUES (1)');
    const connector = await streaming(database, { 'snapshot.include.collection.list': '.*\\.t' });
    const onlyT = [connector.name, '--table', '.*\\.t'];
    const unjudged = await runVerify(daemon, connector.name);
    expect(unjudged.stdout).toMatch(
      /\.t +agree +3 rows\n.*z_unread +unjudged +1 row\n {2}Not judged: the topic lacks 1/,
    );
    expect(unjudged.code).toBe(2);

    await drift(database);
    const found = await runVerify(daemon, ...onlyT);
    expect(found.stdout).toContain('1 missing, 1 extra, 1 differing');
    expect(found.stdout).toMatch(/extra +{"id":2} +partition 0, offset 1\n/);
    expect(found.code).toBe(1);

    const repaired = await runVerify(daemon, ...onlyT, '--repair', '--json');
    expect([repaired.code, JSON.parse(repaired.stdout).verdict]).toEqual([0, 'repaired']);
    const repairs = (await connector.follow('t').atLeast(7)).slice(3).sort((a, b) => a.key.id - b.key.id);
    expect(repairs.map(({ key, value }) => [key.id, value && [value.op, value.before, value.after]])).toEqual([
      [1, ['r', null, { id: 1, name: 'z' }]],
      [2, ['d', { id: 2, name: 'b' }, null]],
      [2, null],
      [4, ['r', null, { id: 4, name: 'd' }]],
    ]);
    expect(repairs[1].value.source).toMatchObject({ table: 't', snapshot: 'incremental' });
    expect((await runVerify(daemon, ...onlyT)).code).toBe(0);
    expect(await runVerify(daemon, 'nobody')).toMatchObject({ code: 2, stderr: expect.stringContaining('nobody') });
  });

  test('JSON with schemas, in a compacted topic of many partitions', async () => {
    const database = await smallDatabase();
    const compacted = topics(4, { 'topic.creation.default.cleanup.policy': 'compact' });
    const connector = await streaming(database, { ...SCHEMAS, ...compacted });
    await drift(database);
    await expectDriftRepaired(connector);
    const [read, deletion, tombstone] = (await connector.follow('t').atLeast(7)).filter(
      (it) => it.key.payload.id === 2,
    );
    expect(deletion).toMatchObject({ key: read.key, partition: read.partition });
    expect(deletion.value).toMatchObject({ schema: read.value.schema, payload: { op: 'd', before: { name: 'b' } } });
    expect(tombstone).toMatchObject({ keyBytes: read.keyBytes, partition: read.partition, value: null });
  });

  test('Avro, with records of an older schema', async () => {
    const database = await smallDatabase();
    await database.query(
      `ALTER TABLE t ADD d DECIMAL(6,2) DEFAULT 1.5, ADD f FLOAT DEFAULT 0.1, ADD n BIGINT DEFAULT 7,
      ADD big BIGINT DEFAULT 1152921504606846977`,
    );
    const { url } = await sharedRegistry();
    const connector = await streaming(database, avroOptions(url));
    await database.query('ALTER TABLE t ADD extra INT');
    await drift(database);
    await expectDriftRepaired(connector);
    const records = await connector.follow('t').atLeast(7);
    const at = records.findIndex(({ valueBytes }) => valueBytes === null);
    const long = ROUNDED_LONG;
    const longs = {
      forSchemaOptions: { registry: { long }, typeHook: (it) => (it.type === 'long' ? long : undefined) },
    };
    const deletion = await new SchemaRegistry({ host: url }, longs).decode(records[at - 1].valueBytes);
    expect(deletion).toMatchObject({ op: 'd', after: null, before: { id: 2, name: 'b', n: 7 } });
    expect(records[at].keyBytes).toEqual(records[1].keyBytes);
  });

  test.each(['tombstone', 'rewrite'])('rows that are unwrapped, with deletes as %s', async (mode) => {
    const database = await smallDatabase();
    const connector = await streaming(database, {
      ...UNWRAP,
      'transforms.u.delete.tombstone.handling.mode': mode,
      'transforms.u.add.fields': 'op,source.ts_ms',
    });
    await database.query(`INSERT INTO t VALUES (9, 'x'); DELETE FROM t WHERE id = 9; UPDATE t SET name = 'y'`);
    await drift(database);
    await expectDriftRepaired(connector);
    const last = await connector.follow('t').until((all) => all.length >= 11 && all.findLast((it) => it.key.id === 2));
    expect(last.value?.__deleted ?? null).toBe(mode === 'rewrite' ? 'true' : null);
  });

  test('integers that differ only beyond 53 bits are told apart, and the counts go past the listed keys', async () => {
    const database = await scratchDatabase();
    const rows = Array.from({ length: 150 }, (_, n) => `(${2n ** 60n + BigInt(n)}, ${2n ** 60n})`);
    await database.query(`CREATE TABLE t (id BIGINT PRIMARY KEY, n BIGINT); INSERT INTO t VALUES ${rows}`);
    const connector = await streaming(database);
    await behindTheBinlog(database, 'UPDATE t SET n = n + 1');
    const report = await firstTable(connector);
    expect(report).toMatchObject({ verdict: 'differ', differing: 150, missing: 0, extra: 0 });
    expect(new Set(differencesOf(report)).size).toBe(100);
  });

  test('a masked key is not shown, and a change under a mask is no difference', async () => {
    const database = await scratchDatabase();
    await database.query(`CREATE TABLE t (email VARCHAR(40) PRIMARY KEY, pin VARCHAR(8), n INT);
      INSERT INTO t VALUES ('secret@example.com', '1', 1), ('other@example.com', '2', 2)`);
    const connector = await streaming(database, { 'column.mask.with.3.chars': '.*\\.email,.*\\.pin' });
    await behindTheBinlog(database, `UPDATE t SET pin = '0'; UPDATE t SET n = 0 WHERE n = 1`);
    expect(differencesOf(await firstTable(connector))).toEqual(['differing {"email":"***"}']);
  });
});

describe('under writes', () => {
  test.each([
    [MYSQL, ['integer', 'text']],
    [MYSQL_NO_GTID, ['composite']],
    [MARIADB, ['binary']],
  ])('busy keys raise no alarm and nothing is published, on %s', async (server, kinds) => {
    const database = await scratchDatabase(server);
    const tables = [];
    for (const kind of kinds) tables.push(await createKeyedTable(database, kind, { rows: 120 }));
    const connector = await streaming(database, { 'scan.incremental.snapshot.chunk.size': 20, ...topics(3) });
    const workload = startWorkload(tables, { pauseMs: 1 });
    await workload.advance(20);
    for (const repair of [false, true]) {
      const verification = await verify(daemon, connector, { repair });
      expect(verification.tables.flatMap(differencesOf)).toEqual([]);
      expect(verification.verdict).toBe('agree');
    }
    await workload.stop();
    for (const table of tables) await connector.expectHistory(table);
  });

  test('a repair under writes leaves the topic equal to the table', async () => {
    const database = await scratchDatabase();
    const table = await createKeyedTable(database, 'integer', { rows: 300 });
    const connector = await streaming(database);
    await behindTheBinlog(database, 'UPDATE by_integer SET val = -val; DELETE FROM by_integer WHERE id % 4 = 0');
    // The writers leave some keys alone, or in time they would heal every difference.
    const workload = startWorkload([{ ...table, keySpace: table.keySpace - 20 }], { pauseMs: 0, writers: 3 });
    await workload.advance(5);
    expect((await verify(daemon, connector, { repair: true })).verdict).toBe('repaired');
    await workload.stop();

    const expected = (await table.readRows()).sort((a, b) => a.id - b.id);
    const folded = (records) =>
      [...new Map(records.map(({ key, value }) => [key.id, value?.after])).values()]
        .filter(Boolean)
        .sort((a, b) => a.id - b.id);
    await connector.follow(table.name).until((records) => JSON.stringify(folded(records)) === JSON.stringify(expected));
  });

  test.each([
    ['delete', { verdict: 'repaired', missing: 1, extra: 1, differing: 1, repaired: 3 }],
    ['compact', { verdict: 'agree', repaired: 0 }],
  ])(
    'keys that change while the topic is read get no stale repair, under cleanup.policy=%s',
    async (policy, report) => {
      const database = await smallDatabase();
      const registry = new URL((await sharedRegistry()).url);
      const proxy = await startProxy({ port: Number(registry.port) });
      registry.port = `${proxy.port}`;
      let fetches = 0;
      let release;
      // A registration also fetches its schema, but names the subject.
      const cleanup = topics(1, { 'topic.creation.default.cleanup.policy': policy });
      const connector = await streaming(database, { ...avroOptions(registry.href), ...cleanup });
      const topic = connector.follow('t');
      await database.query('ALTER TABLE t ADD n INT');
      await drift(database);
      await database.query(`INSERT INTO t (id) VALUES (5)`);
      await topic.atLeast(4);
      // After the schemas of the table's key and value comes the older one, which only the topic's records have.
      proxy.inspect = (bytes, from, link) => {
        if (from !== 'client' || !/\/schemas\/ids\/\d+ /.test(bytes.toString()) || ++fetches !== 3) return true;
        release = () => link.server.write(bytes);
        return false;
      };
      await startVerification(daemon, connector, { repair: true });
      await waitFor(() => release, { what: "the read of the topic's first record" });
      await database.query(
        'UPDATE t SET n = 1 WHERE id = 1; INSERT INTO t (id) VALUES (2); DELETE FROM t WHERE id = 4',
      );
      await topic.atLeast(8);
      release();
      expect((await outcomeOf(daemon, connector)).tables[0]).toMatchObject(report);
      expect(await firstTable(connector)).toMatchObject({ verdict: 'agree', rowsRead: 4 });
    },
  );

  test('a difference in a row that changes during the read is healed by that change, and others are found', async () => {
    const { database, connector, gate } = await gatedDatabase();
    await drift(database);
    await startVerification(daemon, connector);
    await gate.holding();
    await database.query(`UPDATE t SET name = 'new' WHERE id = 1; INSERT INTO t VALUES (5, 'e')`);
    gate.open();
    expect(differencesOf((await outcomeOf(daemon, connector)).tables[0])).toEqual(DRIFT.slice(1));
  });

  test('DDL during the read makes it begin again', async () => {
    const { database, connector, gate } = await gatedDatabase();
    await startVerification(daemon, connector);
    await gate.holding();
    await database.query(`ALTER TABLE t ADD n INT; INSERT INTO t VALUES (5, 'e', 5)`);
    gate.open();
    expect((await outcomeOf(daemon, connector)).tables[0]).toMatchObject({ verdict: 'agree', rowsRead: 4 });
  });

  test('one verification runs at a time, and cancelling it leaves the task and the next one unharmed', async () => {
    const { database, connector, gate } = await gatedDatabase();
    const path = verifyPath(connector);
    expect((await daemon.rest.get(path)).status).toBe(404);
    for (const body of [{ tables: ['none'] }, { tables: ['('] }, { repair: 'yes' }, { table: [] }]) {
      expect((await daemon.rest.post(path, body)).status).toBe(400);
    }
    await startVerification(daemon, connector);
    await gate.holding();
    await verificationWhere(daemon, connector, ({ tables }) => tables[0].state === 'reading-table');
    expect((await daemon.rest.post(path, {})).status).toBe(409);
    expect((await daemon.rest.delete(path)).body.state).toBe('cancelled');
    gate.open();
    await database.query(`INSERT INTO t VALUES (5, 'e')`);
    expect(await firstTable(connector)).toMatchObject({ verdict: 'agree', rowsRead: 4 });
    expect((await connector.progress()).retries).toBe(0);
    await connector.whileStopped(async () => expect((await daemon.rest.post(path, {})).status).toBe(409));
  });
});

describe('history', () => {
  test('records from before an ALTER are compared on the columns that still mean the same, after a restart too', async () => {
    const database = await smallDatabase();
    await database.query('ALTER TABLE t ADD price DECIMAL(6,2) DEFAULT 1.5, ADD gone INT, ADD old INT DEFAULT 3');
    const connector = await streaming(database);
    await database.query(`ALTER TABLE t MODIFY price DECIMAL(8,4), DROP gone, CHANGE old renamed INT,
      ADD added INT DEFAULT 7 AFTER id, MODIFY name VARCHAR(40); INSERT INTO t (id, price) VALUES (5, 2)`);
    await connector.follow('t').atLeast(4);
    await connector.whileStopped();
    await connector.streaming();
    expect(await firstTable(connector)).toMatchObject({ verdict: 'agree', partlyCompared: 3 });
    await behindTheBinlog(database, `UPDATE t SET name = 'z' WHERE id = 1; UPDATE t SET price = 3 WHERE id = 5`);
    expect(differencesOf(await firstTable(connector))).toEqual(['differing {"id":1}', 'differing {"id":5}']);
  });

  test('a published truncation empties the topic, and an unpublished one leaves extra rows', async () => {
    for (const [skipped, extra] of [
      ['none', 0],
      ['t', 2],
    ]) {
      const database = await smallDatabase();
      const connector = await streaming(database, { 'skipped.operations': skipped, ...topics(3) });
      await database.query(`TRUNCATE t; INSERT INTO t VALUES (1, 'again')`);
      expect(await firstTable(connector)).toMatchObject({ rowsRead: 1, extra, missing: 0, differing: 0 });
    }
  });

  test('rows that retention removed are not called missing, and real differences still are found', async () => {
    const database = await smallDatabase();
    const connector = await streaming(database);
    await connector.follow('t').atLeast(3);
    await deleteRecords(kafka, topicOf(database, 't'), 1);
    const report = await firstTable(connector, { repair: true });
    expect(report).toMatchObject({ verdict: 'unjudged', missing: 0, repaired: 0 });
    expect(report.reason).toMatch(/lacks 1 of .* retention/);
    await behindTheBinlog(database, 'DELETE FROM t WHERE id = 3');
    expect(await firstTable(connector)).toMatchObject({ verdict: 'differ', extra: 1 });
  });
});

describe('what cannot be judged', () => {
  const extract = {
    transforms: 'f',
    'transforms.f.type': 'org.apache.kafka.connect.transforms.ExtractField$Value',
    'transforms.f.field': 'after',
    'include.schema.changes': false,
  };
  test.each([
    ['skipped operations', () => ({ 'skipped.operations': 'd' }), /skipped\.operations leaves out d/],
    ['a transform', () => extract, /transform "f" \(ExtractField\)/],
    ['dropped deletes', () => ({ ...UNWRAP, 'transforms.u.delete.tombstone.handling.mode': 'drop' }), /drops deletes/],
    ['no snapshot', () => ({ 'snapshot.mode': 'no_data' }), /lacks 3 of .* takes no snapshot/],
    [
      'a filtered snapshot',
      (name) => ({
        'snapshot.select.statement.overrides': `${name}.t`,
        [`snapshot.select.statement.overrides.${name}.t`]: `SELECT * FROM ${name}.t WHERE id > 1`,
      }),
      /lacks 1 of .* SELECT override/,
    ],
  ])('%s', async (_, options, reason) => {
    const database = await smallDatabase();
    const connector = await streaming(database, options(database.name));
    const report = await firstTable(connector, { repair: true, tables: ['.*\\.t'] });
    expect(report).toMatchObject({ verdict: 'unjudged', reason: expect.stringMatching(reason), repaired: 0 });
  });

  test('an unfinished snapshot, until it ends, in a renamed topic', async () => {
    const database = await smallDatabase();
    const gate = await startChunkGate(database);
    const connector = await createConnector(daemon, kafka, database, { ...gate.options, ...route('(.*)', '$1.x') });
    await gate.holding();
    expect((await firstTable(connector)).reason).toMatch(/snapshot is unfinished/);
    gate.open();
    await connector.streaming();
    expect(await firstTable(connector)).toMatchObject({ verdict: 'agree', topic: `${topicOf(database, 't')}.x` });
  });

  test("somebody else's record", async () => {
    const database = await smallDatabase();
    const connector = await streaming(database);
    await connector.follow('t').atLeast(3);
    await produce(kafka, topicOf(database, 't'), [{ key: '{"id":1}', value: 'hello' }]);
    expect((await firstTable(connector)).reason).toMatch(/offset \d+ of partition 0 .* not in the form/);
  });
});
