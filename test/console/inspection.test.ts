import { beforeAll, describe, expect, test } from 'vitest';
import { startDocumentedDaemon } from '../api/openapi.ts';
import { avroOptions } from '../support/avro.ts';
import { createConnector } from '../support/connector.ts';
import { connectorConfig, topicOf } from '../support/daemon.ts';
import { scratchDatabase } from '../support/database.ts';
import { MARIADB, MYSQL, sharedKafka, sharedRegistry } from '../support/servers.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { listTopics } from '../support/topics.ts';
import { waitFor } from '../support/wait-for.ts';

const COLUMNS =
  'price DECIMAL(30,4), day DATE, moment DATETIME(6), second DATETIME, span TIME(3), big BIGINT, raw VARBINARY(4)';
/** As they are inserted, and as they must be shown. */
const ROW = {
  id: 1,
  price: '-12345678901234567890123456.0070',
  day: '1969-07-20',
  moment: '1969-12-31 23:59:59.999999',
  second: '2024-02-29 12:00:00',
  span: '-838:00:01.25',
  big: '9007199254740993',
  raw: '0x00ff',
};

let daemon;
let kafka;
let rest;

beforeAll(async () => {
  [daemon, kafka] = await Promise.all([startDocumentedDaemon(), sharedKafka()]);
  rest = daemon.rest;
});

async function databaseOfTypes(server = MYSQL) {
  const database = await scratchDatabase(server);
  await database.query(`CREATE TABLE things (id INT PRIMARY KEY, ${COLUMNS})`);
  await database.query('INSERT INTO things SET ?', [{ ...ROW, raw: Buffer.from([0, 255]) }]);
  return database;
}

const inAvro = async () => avroOptions((await sharedRegistry()).url);

const bodyFor = (database, overrides = {}) => ({ name: database.name, config: connectorConfig(database, overrides) });
const preview = (database, table, overrides = {}) =>
  rest.post('/tailrace/preview', { ...bodyFor(database, overrides), database: database.name, table });

function untilRecords({ path }, count, query = '') {
  return waitFor(
    async () => {
      const { records } = (await rest.get(`/tailrace${path}/records${query}`)).body;
      return records?.length >= count && records;
    },
    { what: `${count} records` },
  );
}

describe('before a connector exists', () => {
  test('the check gives a config’s own problems, and else the server’s warnings with remedies', async () => {
    const database = await scratchDatabase(MYSQL);
    await database.query('CREATE TABLE keyless (n INT)');
    expect((await rest.post('/tailrace/check', bodyFor(database, { 'database.port': 'x' }))).body).toMatchObject({
      connected: false,
      findings: [{ severity: 'error', subject: 'config', option: 'database.port' }],
    });
    const { connected, findings } = (await rest.post('/tailrace/check', bodyFor(database))).body;
    expect(connected).toBe(true);
    expect(findings).toContainEqual(
      expect.objectContaining({ severity: 'warning', remedy: expect.stringContaining('`keyless` ADD PRIMARY KEY') }),
    );
    expect((await rest.post('/tailrace/check', { 'database.port': '1' })).status).toBe(400);
  });

  test.each([MYSQL, MARIADB])('the catalog of %s has each table’s key, and whether it is captured', async (server) => {
    const database = await scratchDatabase(server);
    await database.query(
      'CREATE TABLE pair (a INT, b INT, c INT NOT NULL, UNIQUE KEY a_first (c), PRIMARY KEY (b, a))',
    );
    await database.query('CREATE TABLE solid (a INT UNIQUE, b INT NOT NULL UNIQUE)');
    await database.query('CREATE TABLE loose (a INT UNIQUE)');
    await database.query('CREATE VIEW seen AS SELECT 1');
    const { databases } = (
      await rest.post('/tailrace/catalog', bodyFor(database, { 'table.include.list': '.*\\.pair' }))
    ).body;
    expect(databases.map(({ name }) => name)).not.toContain('mysql');
    expect(databases.find(({ name }) => name === database.name).tables).toMatchObject([
      { name: 'loose', key: [], captured: false },
      { name: 'pair', key: ['b', 'a'], captured: true },
      { name: 'solid', key: ['b'], captured: false },
    ]);
  });

  test('a preview is the record that the connector then writes, and itself writes nothing', async () => {
    const database = await databaseOfTypes();
    const { record } = (await preview(database, 'things')).body;
    expect(record.value.readable.after).toEqual(ROW);
    const avro = (await preview(database, 'things', await inAvro())).body.record;
    expect(avro.value).toMatchObject({ encoding: 'avro', readable: { after: ROW } });
    expect(await listTopics(kafka, database.name)).toEqual({});
    expect((await fetch(`${(await sharedRegistry()).url}/subjects/${record.topic}-value/versions/latest`)).status).toBe(
      404,
    );

    const connector = await createConnector(daemon, kafka, database);
    const topic = await connector.follow('things');
    await topic.atLeast(1);
    const upToSource = (text) => text.slice(0, text.indexOf('"source"'));
    expect(record.topic).toBe(topicOf(database, 'things'));
    expect(record.key.text).toBe(topic.records[0].keyBytes.toString());
    expect(upToSource(record.value.text)).toBe(upToSource(topic.records[0].valueBytes.toString()));
  });

  test('a preview obeys masks and SELECT overrides, and tells an empty table from one that it may not show', async () => {
    const database = await scratchDatabase(MARIADB);
    const { name } = database;
    await database.query('CREATE TABLE people (id INT PRIMARY KEY, secret TEXT)');
    await database.query('CREATE TABLE keyless (n INT)');
    expect((await preview(database, 'people')).body).toEqual({ empty: true, record: null });
    await database.query("INSERT INTO people VALUES (1, 'a'), (2, 'b'), (3, 'c')");
    await database.query('INSERT INTO keyless SELECT seq FROM seq_1_to_5000');
    const shaped = await preview(database, 'people', {
      'column.mask.with.3.chars': `${name}.people.secret`,
      'snapshot.select.statement.overrides': `${name}.people`,
      [`snapshot.select.statement.overrides.${name}.people`]: `SELECT * FROM ${name}.people WHERE id > 2`,
    });
    expect(shaped.body.record.value.readable.after).toEqual({ id: 3, secret: '***' });
    expect((await preview(database, 'keyless')).body.record).toMatchObject({
      key: null,
      value: { readable: { after: { n: 1 } } },
    });
    expect(await preview(database, 'absent')).toMatchObject({
      status: 400,
      text: expect.stringContaining('does not exist'),
    });
    const excluded = await preview(database, 'people', { 'table.exclude.list': '.*people' });
    expect(excluded).toMatchObject({ status: 400, text: expect.stringContaining('is not captured') });
  });

  test('a masked password stands for the stored one only at the same address', async () => {
    const database = await databaseOfTypes();
    const { path, name } = await createConnector(daemon, kafka, database);
    const config = (await rest.get(`${path}/config`)).body;
    const table = { database: name, table: 'things' };
    expect((await rest.post('/tailrace/preview', { config, ...table })).body.record.key.readable).toEqual({ id: 1 });

    const elsewhere = await startProxy(database.server);
    let contacted = false;
    elsewhere.inspect = () => {
      contacted = true;
      return true;
    };
    const moved = { config: { ...config, 'database.port': elsewhere.port } };
    for (const [route, body] of [
      ['check', moved],
      ['catalog', moved],
      ['preview', { ...moved, ...table }],
    ]) {
      expect((await rest.post(`/tailrace/${route}`, body)).text).toContain('Type the secret again');
    }
    expect(contacted).toBe(false);

    elsewhere.refuse();
    expect((await rest.post('/tailrace/catalog', bodyFor(database, { 'database.port': elsewhere.port }))).status).toBe(
      502,
    );
  });
});

describe('a connector’s latest records', () => {
  const unwrap = { transforms: 'flat', 'transforms.flat.type': 'io.debezium.transforms.ExtractNewRecordState' };

  test.each([
    ['JSON without schemas', async () => ({}), { after: ROW }],
    ['JSON with schemas', async () => ({ 'value.converter.schemas.enable': true }), { after: ROW }],
    ['flattened JSON', async () => unwrap, ROW],
    ['Avro', inAvro, { after: ROW }],
  ])('in %s have their values as SQL prints them', async (_format, options, value) => {
    const connector = await createConnector(daemon, kafka, await databaseOfTypes(), await options());
    const [record] = await untilRecords(connector, 1);
    expect(record).toMatchObject({ key: { readable: { id: 1 } }, value: { typed: true, readable: value } });
  });

  test.each([MYSQL, MARIADB])(
    'come newest first, and on %s are not read by a type that their column got later',
    async (server) => {
      const database = await databaseOfTypes(server);
      const connector = await createConnector(daemon, kafka, database);
      await untilRecords(connector, 1);
      // The server dates a table's definition to the second.
      await database.query('DO SLEEP(1)');
      await database.query('ALTER TABLE things MODIFY price DECIMAL(30,2)');
      await database.query('INSERT INTO things (id, price) VALUES (2, 1.5)');
      await database.query('DELETE FROM things WHERE id = 2');
      const records = await untilRecords(connector, 4);
      expect(records.map(({ value }) => value?.readable.op)).toEqual([undefined, 'd', 'c', 'r']);
      expect(records[2].value.readable.after.price).toBe('1.50');
      expect(records[3].value).toMatchObject({ typed: false, readable: { after: { day: -165 } } });
      await connector.whileStopped();
      expect((await untilRecords(connector, 4)).map(({ value }) => value?.typed)).toEqual([
        undefined,
        true,
        true,
        false,
      ]);
      expect(await untilRecords(connector, 1, '?reads=0')).toHaveLength(3);
      expect(await untilRecords(connector, 1, '?limit=1')).toHaveLength(1);
      expect((await rest.get(`/tailrace${connector.path}/records?limit=0`)).status).toBe(400);
    },
  );

  test('never come from the worker’s own topics, even if the connector writes to one', async () => {
    const topic = daemon.properties['status.storage.topic'];
    const { path, name } = await createConnector(daemon, kafka, await databaseOfTypes(), {
      transforms: 'route',
      'transforms.route.type': 'org.apache.kafka.connect.transforms.RegexRouter',
      'transforms.route.regex': '.*things',
      'transforms.route.replacement': topic,
    });
    await waitFor(async () => (await rest.get(`${path}/topics`)).body[name].topics.includes(topic), {
      what: 'the routed record',
    });
    for (const wanted of [topic, daemon.properties['config.storage.topic']]) {
      expect((await rest.get(`/tailrace${path}/records?topic=${wanted}`)).status).toBe(404);
    }
    expect((await rest.get(`/tailrace${path}/records`)).body.records).toEqual([]);
  });
});
