import { describe, expect, test } from 'vitest';
import { parseConnectorConfig } from '../../src/config/connector/parse-connector-config.ts';
import { defaultFormatSettings } from '../../src/format/default-settings.ts';
import { DEFAULT_CONNECTION_SETTINGS } from '../support/connection-settings.ts';
import { connector, DEBEZIUM, FLINK, files, noticed, problems, table } from './parsing.ts';

const flink = { base: FLINK };
const captured = ({ capture }, names) => names.filter((name) => capture.captures(table(name)));

describe('defaults', () => {
  test("of Debezium's class are those that the lower layers assume", async () => {
    const config = await connector();
    expect(config.format).toEqual(defaultFormatSettings('demo'));
    expect(config.connection).toEqual({ ...DEFAULT_CONNECTION_SETTINGS, host: 'mysql', user: 'capture', password: '' });
    expect(config.notices).toEqual([]);
  });

  test("of Flink's class are Flink's, whatever the worker's converter is", async () => {
    const config = await connector(
      { name: 'my shop' },
      { base: FLINK, properties: { 'value.converter': 'StringConverter' } },
    );
    expect(config.format).toMatchObject({
      valueConverter: { kind: 'json', schemas: false },
      tombstones: false,
      schemaChanges: false,
      zeroSnapshotTime: true,
      types: { mapping: 'flink' },
      topics: { prefix: 'my_shop' },
    });
    expect(config.serverIdGiven).toBe(false);
    expect(config.capture.serverId).toSatisfy((id) => id >= 5400 && id <= 6400);
  });

  test('need no worker and no name', async () => {
    const { name: _, ...raw } = DEBEZIUM;
    expect(await parseConnectorConfig(raw, undefined, {}, files)).toMatchObject({
      ok: true,
      config: { task: { topicPrefix: 'demo' } },
    });
  });
});

describe('a bad config', () => {
  test('has every problem listed at once, each with its remedy', async () => {
    expect(
      await problems({
        'database.hostname': 'mysql:3306',
        'database.user': undefined,
        'database.port': '70000',
        'snapshot.mode': 'inital',
        'tombstones.on.delete': 'yes',
        'table.include.list': '(?!tmp).*',
        'tabel.exclude.list': 'x',
      }),
    ).toEqual({
      'database.hostname': expect.stringContaining('the port in database.port'),
      'database.user': expect.stringContaining('is required. Set it'),
      'database.port': 'Option "database.port" is "70000", which is out of range. Use a whole number from 1 to 65535.',
      'snapshot.mode': expect.stringContaining('Did you mean initial?'),
      'tombstones.on.delete': expect.stringContaining('Use true or false'),
      'table.include.list': expect.stringContaining('use an exclude list'),
      'tabel.exclude.list': 'Option "tabel.exclude.list" is unknown. Did you mean "table.exclude.list"?',
    });
  });

  test('of another class has that one problem', async () => {
    const found = await problems({
      'connector.class': 'io.confluent.connect.s3.S3SinkConnector',
      'snapshot.mode': 'x',
    });
    expect(found).toEqual({
      'connector.class': expect.stringContaining('S3SinkConnector", which is not a built-in class'),
    });
  });

  test.each([
    [{ hostname: 'other' }, 'hostname', '"database.hostname" and "hostname" are two names'],
    [{ 'snapshot.mode': 'never', 'debezium.snapshot.mode': 'initial' }, 'debezium.snapshot.mode', 'two names'],
    [{ 'table.whitelist': 'a.b', 'table.include.list': 'a.c' }, 'table.whitelist', 'two names'],
    [
      { 'snapshot.mode': 'no_data', 'scan.startup.mode': 'initial' },
      'scan.startup.mode',
      'contradicts "snapshot.mode"',
    ],
    [
      { 'database.ssl.mode': 'required', 'jdbc.properties.useSSL': 'false' },
      'jdbc.properties.useSSL',
      'contradicts "database.ssl.mode"',
    ],
    [
      { 'column.include.list': 'a', 'column.blacklist': 'b' },
      'column.blacklist',
      'together with "column.include.list"',
    ],
    [{ 'table.include.list': ' , ' }, 'table.include.list', 'holds no regex'],
    [{ 'topic.prefix': 'my shop' }, 'topic.prefix', 'cannot name a topic'],
    [{ 'database.server.id': '0' }, 'database.server.id', 'not a server id'],
    [{ 'server-time-zone': 'Mars/Base' }, 'server-time-zone', 'not a time zone'],
    [{ DATABASE_PASSWORD: 'x' }, 'DATABASE_PASSWORD', 'Did you mean "database.password"?'],
    [{ 'column.mask.with.eight.chars': 'a' }, 'column.mask.with.eight.chars', 'is unknown'],
    [{ 'column.mask.hash.CRC.with.salt.s': 'a' }, 'column.mask.hash.CRC.with.salt.s', 'unknown algorithm'],
    [{ 'topic.creation.default.retension.ms': '1' }, 'topic.creation.default.retension.ms', 'default.retention.ms"?'],
    [{ 'post.processors': 'reselect' }, 'post.processors', 'is not supported'],
    [
      { 'sourceinfo.struct.maker': 'com.acme.Maker' },
      'sourceinfo.struct.maker',
      '"com.acme.Maker", which is a Java class',
    ],
    [{ 'time.precision.mode': 'adaptive' }, 'time.precision.mode', 'Use adaptive_time_microseconds'],
    [
      { 'snapshot.select.statement.overrides.a.b': 'SELECT 1' },
      'snapshot.select.statement.overrides.a.b',
      'not listed',
    ],
    [{ 'snapshot.select.statement.overrides': 'a.b' }, 'snapshot.select.statement.overrides.a.b', 'is required'],
    [{ 'scan.startup.mode': 'timestamp' }, 'scan.startup.timestamp-millis', 'is required'],
    [{ 'notification.enabled.channels': 'sink' }, 'notification.sink.topic.name', 'is required'],
    [{ 'producer.override.bootstrap.servers': 'other:9092' }, 'producer.override.bootstrap.servers', 'one cluster'],
  ])('%j is refused at %s', async (options, option, text) => {
    expect(await problems(options)).toEqual({ [option]: expect.stringContaining(text) });
  });

  test("in Flink's words must name its tables", async () => {
    const found = await problems({ 'database-name': undefined, 'table-name': undefined }, flink);
    expect(Object.keys(found)).toEqual(['database-name', 'table-name']);
  });

  test('cannot require exactly-once of a worker that has it off', async () => {
    const context = { properties: { 'exactly.once.source.support': 'disabled' } };
    expect(await problems({ 'exactly.once.support': 'required' }, context)).toHaveProperty(['exactly.once.support']);
  });
});

describe('values', () => {
  test('may be in any case, with stray spaces, or empty; a password is kept as it is', async () => {
    const config = await connector({
      'tombstones.on.delete': ' FALSE ',
      'decimal.handling.mode': 'String',
      'database.port': '',
      'database.password': ' p ',
    });
    expect(config).toMatchObject({
      connection: { port: 3306, password: ' p ' },
      format: { tombstones: false, types: { decimal: 'string' } },
    });
  });

  test('under two names may be spelt differently, if they mean the same', async () => {
    const config = await connector({
      'connect.timeout': '1 min',
      'connect.timeout.ms': '60000',
      'server-id': '7-9',
      'database.server.id': '7',
    });
    expect(config).toMatchObject({
      connection: { connectTimeoutMs: 60_000 },
      capture: { serverId: 7 },
      serverIdGiven: true,
    });
  });

  test('that have no effect are each reported once', async () => {
    const idle = {
      'max.queue.size': '1',
      'tasks.max': '4',
      'my.team': 'data',
      'snapshot.locking.mode': 'none',
      'debezium.poll.interval.ms': '5',
      'scan.startup.timestamp-millis': '1',
    };
    expect(noticed(await connector(idle))).toEqual(Object.keys(idle).sort());
  });

  test.each([
    [{ 'jdbc.properties.useSSL': 'false' }, 'disabled'],
    [{ 'database.useSSL': 'true', 'database.requireSSL': 'true' }, 'required'],
    [{ 'driver.verifyServerCertificate': 'true' }, 'verify_ca'],
    [{ 'jdbc.properties.sslMode': 'VERIFY_IDENTITY' }, 'verify_identity'],
    [{ 'database.ssl.mode': 'trust' }, 'required'],
    [{ 'connector.class': 'MariaDb' }, 'disabled'],
    [{ 'connector.class': 'MariaDbConnector', 'database.useSSL': 'true' }, 'preferred'],
  ])('%j is TLS mode %s', async (options, mode) => {
    expect((await connector(options)).connection.ssl.mode).toBe(mode);
  });

  test.each([
    ['GMT%2B8', '+08:00'],
    ['-0530', '-05:30'],
    ['asia/shanghai', 'Asia/Shanghai'],
    ['SERVER', undefined],
  ])('the time zone %s is %s', async (written, zone) => {
    expect((await connector({ 'server-time-zone': written }, flink)).format.types.timeZone).toBe(zone);
  });

  test('two semicolons in the initial statements stand for one', async () => {
    const config = await connector({ 'database.initial.statements': "SET @a=';;'; SET @b=1;" });
    expect(config.connection.initialStatements).toEqual(["SET @a=';'", 'SET @b=1']);
  });
});

describe('tables', () => {
  const ALL = ['shop.orders', 'SHOP.Items', 'shop.orders_1', 'crm.orders', 'mysql.user'];

  test.each([
    [{}, ['shop.orders', 'SHOP.Items', 'shop.orders_1', 'crm.orders']],
    [{ 'table.ignore.builtin': 'false', 'database.exclude.list': 'shop,crm' }, ['mysql.user']],
    [{ 'table.include.list': 'shop.orders, shop\\.items' }, ['shop.orders', 'SHOP.Items']],
    [{ 'database.whitelist': 'shop', 'table.blacklist': '.*_\\d{1,2}' }, ['shop.orders', 'SHOP.Items']],
    [{ 'database-name': '^shop|crm', 'table-name': '^orders$' }, ['shop.orders', 'crm.orders']],
    [{ tables: 'shop.\\.*', 'tables.exclude': 'shop.orders_[0-9]+' }, ['shop.orders', 'SHOP.Items']],
  ])('%j captures %j', async (options, expected) => {
    expect(captured(await connector(options), ALL)).toEqual(expected);
  });

  test('each have their own chunk column, SELECT and part in the snapshot', async () => {
    const { capture } = await connector({
      'scan.incremental.snapshot.chunk.key-column': 'shop.log_\\.*:at;shop\\.ev.*:seq',
      'snapshot.select.statement.overrides': 'shop.orders',
      'snapshot.select.statement.overrides.shop.orders': 'SELECT * FROM shop.orders WHERE id > 5',
      'snapshot.include.collection.list': 'shop.orders',
    });
    const { chunkColumn, selectOverride, includes } = capture.snapshot;
    const tables = ['shop.log_1', 'shop.events', 'shop.orders'].map(table);
    expect(tables.map(chunkColumn)).toEqual(['at', 'seq', undefined]);
    expect(tables.map(selectOverride)).toEqual([undefined, undefined, 'SELECT * FROM shop.orders WHERE id > 5']);
    expect(tables.map(includes)).toEqual([false, false, true]);
  });

  test('have masks and keys by column', async () => {
    const { format } = await connector({
      'column.truncate.to.5.chars': 'a.b.c',
      'column.mask.hash.v2.sha256.with.salt.x.y': 'a.b.d',
      'message.key.columns': '(?:a).b:c,d; a.e:f',
    });
    expect(format.columns).toMatchObject({
      masks: [
        { kind: 'truncate', length: 5, columns: [{ source: 'a.b.c' }] },
        { kind: 'hash', algorithm: 'SHA-256', salt: 'x.y', version: 2 },
      ],
      keys: [
        { table: { source: '(?:a).b' }, columns: [{ source: 'c' }, { source: 'd' }] },
        { table: { source: 'a.e' } },
      ],
    });
  });
});

const OFFSET = 'scan.startup.specific-offset';

test.each([
  [{}, 'initial', { kind: 'current' }, true],
  [{ 'snapshot.mode': 'initial_only' }, 'initial', { kind: 'current' }, false],
  [{ 'scan.startup.mode': 'snapshot' }, 'initial', { kind: 'current' }, false],
  [
    { 'scan.startup.mode': 'initial', 'debezium.snapshot.mode': 'when_needed' },
    'when_needed',
    { kind: 'current' },
    true,
  ],
  [{ 'snapshot.mode': 'schema_only' }, 'never', { kind: 'current' }, true],
  [{ 'scan.startup.mode': 'latest-offset' }, 'never', { kind: 'current' }, true],
  [{ 'snapshot.mode': 'never' }, 'never', { kind: 'earliest' }, true],
  [{ 'scan.startup.mode': 'earliest-offset' }, 'never', { kind: 'earliest' }, true],
  [
    { 'scan.startup.mode': 'timestamp', 'scan.startup.timestamp-millis': '1700000000000' },
    'never',
    { kind: 'timestamp', millis: 1.7e12 },
    true,
  ],
  [
    {
      'scan.startup.mode': 'specific-offset',
      [`${OFFSET}.file`]: 'bin.000003',
      [`${OFFSET}.pos`]: '5000000000',
      [`${OFFSET}.skip-rows`]: '2',
    },
    'never',
    { kind: 'position', position: { file: 'bin.000003', pos: 5e9 }, skip: { events: 0, rows: 2 } },
    true,
  ],
  [
    { 'scan.startup.mode': 'specific-offset', [`${OFFSET}.gtid-set`]: '0-1-5,\n1-2-9' },
    'never',
    { kind: 'gtids', gtids: '0-1-5,1-2-9' },
    true,
  ],
])('%j reads rows %s, and starts at %j', async (options, when, start, stream) => {
  expect((await connector(options)).capture).toMatchObject({ snapshot: { when }, start, stream });
});

test.each([
  [{}, { attempts: Number.POSITIVE_INFINITY, firstDelayMs: 250, longestDelayMs: 10_000 }],
  [{ 'restart-strategy': 'none' }, { attempts: 0 }],
  [{ 'errors.max.retries': '5' }, { attempts: 5, firstDelayMs: 250 }],
  [
    {
      'restart-strategy': 'fixed-delay',
      'restart-strategy.fixed-delay.attempts': '3',
      'restart-strategy.fixed-delay.delay': '10 s',
    },
    { attempts: 3, firstDelayMs: 10_000, longestDelayMs: 10_000 },
  ],
])('%j retries by %j', async (options, retry) => {
  expect((await connector(options)).task.retry).toMatchObject(retry);
});

test("a Kafka transaction is committed well before the broker's timeout", async () => {
  expect((await connector({ 'execution.checkpointing.interval': '10min' })).task.commitIntervalMs).toBe(30_000);
});

test('GTID sources are included or excluded', async () => {
  const counts = async (option) => ['a1', 'b1'].map((await connector({ [option]: 'a.*' })).capture.gtidSource);
  expect(await counts('gtid.source.includes')).toEqual([true, false]);
  expect(await counts('gtid.source.excludes')).toEqual([false, true]);
});

test('a new topic takes the first group that matches, over the default one', async () => {
  const options = {
    'topic.creation.default.partitions': '3',
    'topic.creation.default.retention.ms': '1000',
    'topic.creation.groups': 'big',
    'topic.creation.big.include': 'demo\\.shop\\..*',
    'topic.creation.big.exclude': '.*\\.small',
    'topic.creation.big.partitions': '12',
    'topic.creation.big.cleanup.policy': 'compact',
  };
  const { topicSpec } = (await connector(options)).writer;
  expect(topicSpec('demo.shop.orders')).toEqual({
    partitions: 12,
    configs: { 'retention.ms': '1000', 'cleanup.policy': 'compact' },
  });
  expect(topicSpec('demo.shop.small')).toEqual({ partitions: 3, configs: { 'retention.ms': '1000' } });

  const leftToBroker = await connector(options, { properties: { 'topic.creation.enable': 'false' } });
  expect(leftToBroker.writer.topicSpec).toBeUndefined();
  expect(noticed(leftToBroker)).toEqual(Object.keys(options).sort());
});
