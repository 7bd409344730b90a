import { afterEach, describe, expect, test, vi } from 'vitest';
import {
  column,
  inserted,
  ORIGIN,
  openFormat,
  PEOPLE,
  PLAIN_JSON,
  pattern,
  row,
  SCHEMA_JSON,
  table,
  WITH_SCHEMAS,
} from './fixture.ts';

const ANN = row(1, 'Ann');
const values = (records) => records.map((record) => JSON.parse(record.value));
const outline = (records) => records.map(({ key, value, headers }) => [key, value && JSON.parse(value).op, ...headers]);
const named = (name) => [pattern(`shop\\.t\\.${name}`)];

async function people(overrides, sink) {
  const opened = await openFormat(overrides, sink);
  return { ...opened, encoder: await opened.format.table(PEOPLE) };
}

afterEach(() => vi.restoreAllMocks());

describe('a change record', () => {
  test("has the bytes of Debezium's envelope", async () => {
    vi.spyOn(Date, 'now').mockReturnValue(1_800_000_000_001);
    const { encoder, records } = await people({ keyConverter: SCHEMA_JSON, contextHeaders: true });
    encoder.update(ANN, row(1, null), ORIGIN, 3);
    expect(records).toMatchObject([
      {
        topic: 'db1.shop.t',
        key: '{"schema":{"type":"struct","fields":[{"type":"int32","optional":false,"field":"id"}],"optional":false,"name":"db1.shop.t.Key"},"payload":{"id":1}}',
        value:
          '{"before":{"id":1,"name":"Ann"},"after":{"id":1,"name":null},"source":{"version":"1.0","connector":"mysql","name":"db1",' +
          '"ts_ms":1700000000123,"snapshot":"false","db":"shop","sequence":null,"ts_us":1700000000123456,"ts_ns":1700000000123456000,' +
          '"table":"t","server_id":7,"gtid":"uuid:42","file":"mysql-bin.000003","pos":1234,"row":3,"thread":9,"query":null},' +
          '"transaction":null,"op":"u","ts_ms":1800000000001,"ts_us":1800000000001000,"ts_ns":1800000000001000000}',
        headers: [
          ['__debezium.context.connectorLogicalName', 'db1'],
          ['__debezium.context.taskId', '0'],
          ['__debezium.context.connectorName', 'mysql'],
          ['__debezium.context.runId', 'run-1'],
        ],
        partition: undefined,
        timestamp: undefined,
      },
    ]);
  });

  test('never carries the origin, the marker or the time of an earlier one', async () => {
    const now = vi.spyOn(Date, 'now');
    const { encoder, records } = await people();
    const other = { ...ORIGIN, pos: 5 };
    const batches = [
      [ORIGIN, 'true', 1],
      [other, 'true', 1],
      [other, 'last', 1],
      [other, 'last', 2],
    ].flatMap((batch) => Array(10).fill(batch));
    for (const [origin, marker, time] of batches) {
      now.mockReturnValue(time);
      encoder.read(ANN, origin, marker);
    }
    expect(values(records).map(({ source, ts_ms }) => [source.pos, source.snapshot, ts_ms])).toEqual(
      batches.map(([{ pos }, ...rest]) => [pos, ...rest]),
    );
  });

  test('holds a value of many megabytes, and the next one is whole', async () => {
    const { encoder, records } = await people();
    const long = 'é"'.repeat(1_000_000);
    encoder.insert(row(1, long), ORIGIN, 0);
    encoder.insert(ANN, ORIGIN, 1);
    expect(values(records).map(({ after }) => after.name === long || after.name)).toEqual([true, 'Ann']);
  });

  test('keeps odd column names as text', async () => {
    const names = ['"}; throw 1; //', '__proto__', '2', '1'];
    const [{ value }] = await inserted(table(names.map((name) => column(name, 'int'))), [1, 2, 3, 4]);
    expect(value).toContain('"after":{"\\"}; throw 1; //":1,"__proto__":2,"2":3,"1":4}');
  });

  test("has the statement, and Flink's zero time in a snapshot, on request", async () => {
    const { encoder, records } = await people({ includeQuery: true, zeroSnapshotTime: true });
    encoder.read(ANN, ORIGIN, 'true');
    encoder.insert(ANN, ORIGIN, 0);
    expect(values(records).map(({ source }) => source)).toMatchObject([
      { ts_ms: 0, ts_ns: 0 },
      { ts_ms: 1700000000123, query: 'UPDATE t' },
    ]);
  });

  test('has a key and a value in the form of their own converters', async () => {
    const { encoder, records } = await people({
      keyConverter: { kind: 'string' },
      headerConverter: PLAIN_JSON,
      contextHeaders: true,
    });
    encoder.insert(ANN, ORIGIN, 0);
    expect([records[0].key, values(records)[0].op, records[0].headers[1][1]]).toEqual(['Struct{id=1}', 'c', '"0"']);
  });
});

describe('operations', () => {
  const everything = (encoder) => {
    encoder.insert(ANN, ORIGIN, 0);
    encoder.update(ANN, ANN, ORIGIN, 0);
    encoder.delete(ANN, ORIGIN, 0);
    encoder.truncate(ORIGIN);
  };

  test.each([
    [{}, ['c', 'u', 'd', null]],
    [{ tombstones: false, skippedOperations: [] }, ['c', 'u', 'd', 't']],
    [{ skippedOperations: ['c', 'd', 't'] }, ['u']],
    [{ skipUnchanged: true }, ['c', 'd', null]],
  ])('under %o are %o', async (settings, expected) => {
    const { encoder, records } = await people(settings);
    everything(encoder);
    expect(outline(records)).toEqual(expected.map((op) => [op === 't' ? null : '{"id":1}', op]));
  });

  test('a change of key is a delete, a tombstone and a create, each naming the other key', async () => {
    const { encoder, records } = await people();
    encoder.update(ANN, row(2, 'Ann'), ORIGIN, 0);
    expect(outline(records)).toEqual([
      ['{"id":1}', 'd', ['__debezium.newkey', '{"id":2}']],
      ['{"id":1}', null, ['__debezium.newkey', '{"id":2}']],
      ['{"id":2}', 'c', ['__debezium.oldkey', '{"id":1}']],
    ]);
  });

  test.each([
    ['varchar', 'a', 'A'],
    ['bigint', 2n ** 60n, 2n ** 60n + 1n],
    ['datetime', [20240102, 1000], [20240102, 2000]],
    ['int', null, 0],
  ])('the least change of a %s key is a change of key', async (type, from, to) => {
    const keys = [{ table: pattern('.*'), columns: [pattern('k')] }];
    const { format, records } = await openFormat({ tombstones: false, columns: { keys } });
    const encoder = await format.table(table([column('k', type)]));
    encoder.update(row(from), row(from), ORIGIN, 0);
    encoder.update(row(from), row(to), ORIGIN, 1);
    expect(values(records).map(({ op }) => op)).toEqual(['u', 'd', 'c']);
  });

  test('a change to an excluded column alone can be skipped', async () => {
    const { encoder, records } = await people({ skipUnchanged: true, columns: { exclude: named('name') } });
    encoder.update(ANN, row(1, 'Bo'), ORIGIN, 0);
    expect(records).toEqual([]);
  });

  test('rows and bytes are counted by table and operation, across versions of the table', async () => {
    const { format, encoder, records } = await people();
    everything(encoder);
    everything(await format.table(PEOPLE));
    const size = (...indexes) =>
      indexes.reduce((sum, index) => sum + records[index].key.length + (records[index].value?.length ?? 0), 0);
    expect(format.counters.get('shop.t')).toMatchObject({
      r: { rows: 0 },
      c: { rows: 2, bytes: size(0, 4) },
      d: { rows: 2, bytes: size(2, 3, 6, 7) },
    });
  });
});

describe('keys and columns', () => {
  const columns = [
    column('a', 'int'),
    column('b', 'int', { nullable: false }),
    column('c', 'int', { nullable: false }),
  ];
  const uniqueKeys = [
    { name: 'x', columns: ['a'] },
    { name: 'y', columns: ['c'] },
  ];

  test.each([
    [{ primaryKey: ['c', 'b'], uniqueKeys }, [], '{"c":3,"b":2}'],
    [{ uniqueKeys }, [], '{"c":3}'],
    [{}, [], null],
    [{ uniqueKeys: [{ name: 'x', columns: ['b'], functional: true }] }, [], null],
    [{ primaryKey: ['c'] }, [{ table: pattern('shop.t'), columns: [pattern('b'), pattern('a')] }], '{"b":2,"a":1}'],
    [{ primaryKey: ['c'] }, [{ table: pattern('shop.u'), columns: [pattern('b')] }], '{"c":3}'],
  ])('key choice %# gives its key', async (keys, chosen, expected) => {
    expect((await inserted(table(columns, keys), [1, 2, 3], { columns: { keys: chosen } }))[0].key).toBe(expected);
  });

  test('a column outside the list stays in the key, and one in neither is not needed', async () => {
    const settings = { columns: { include: named('a') } };
    const definition = table(columns, { primaryKey: ['b'] });
    const [record] = await inserted(definition, [1, 2, 3], settings);
    expect([record.key, JSON.parse(record.value).after]).toEqual(['{"b":2}', { a: 1 }]);
    expect((await openFormat(settings)).format.neededColumns(definition)).toEqual([true, true, false]);
  });

  // The digests are those that Debezium 3.7.1 gives.
  test.each([
    [{ kind: 'mask', length: 3 }, null, '***'],
    [{ kind: 'truncate', length: 3 }, 'Zoë 😀', 'Zoë'],
    [{ kind: 'truncate', length: 5 }, 'Zoë 😀', 'Zoë '],
    [{ kind: 'hash', algorithm: 'SHA-256', salt: 'salt', version: 1 }, 'Zoë 😀', 'dbe78cc4be851087b257'],
    [{ kind: 'hash', algorithm: 'SHA-256', salt: 'salt', version: 2 }, 'Zoë 😀', '41fbda63578cd9a5ed0b'],
    [{ kind: 'hash', algorithm: 'MD5', salt: 'salt', version: 2 }, null, null],
  ])('%o turns %o into %o', async (mask, name, expected) => {
    const records = await inserted(PEOPLE, [1, name], { columns: { masks: [{ ...mask, columns: named('name') }] } });
    expect(values(records)[0].after.name).toBe(expected);
  });

  test('a mask that cannot hide a column is warned of', async () => {
    const { warnings } = await people({ columns: { masks: [{ kind: 'mask', length: 3, columns: named('.*') }] } });
    expect(warnings).toEqual([expect.stringContaining('shop.t.id is published unmasked')]);
  });

  test('source types and comments reach the schema', async () => {
    const definition = table([
      column('n', 'decimal', { length: 5, scale: 2, unsigned: true, comment: 'price' }),
      column('v', 'varchar', { length: 9 }),
    ]);
    const settings = {
      propagateSourceType: named('n'),
      propagateSourceTypeOf: [pattern('.*\\.VARCHAR')],
      comments: true,
    };
    const [n, v] = values(await inserted(definition, [1, 'a'], { ...WITH_SCHEMAS, columns: settings }))[0].schema
      .fields[0].fields;
    const prefixed = (facts) =>
      Object.fromEntries(Object.entries(facts).map(([name, fact]) => [`__debezium.source.column.${name}`, fact]));
    expect(n).toMatchObject({
      doc: 'price',
      parameters: prefixed({ type: 'DECIMAL UNSIGNED', length: '5', scale: '2', comment: 'price', name: 'n' }),
    });
    expect(v.parameters).toEqual(prefixed({ type: 'VARCHAR', length: '9', name: 'v' }));
  });
});

describe('names', () => {
  const odd = table([column('1a-b_c', 'int')], { name: 'my t-é', primaryKey: ['1a-b_c'] });

  test.each([
    ['none', 'db1.shop.my_t-_.Key', '1a-b_c'],
    ['avro', 'db1.shop.my_t__.Key', '_1a_b_c'],
    ['avro_unicode', 'db1.shop.my_u005ft_u002d_u005f.Key', '_u0031a_u002db_u005fc'],
  ])('are adjusted in mode %s', async (mode, name, field) => {
    const [{ topic, key }] = await inserted(odd, [1], {
      ...WITH_SCHEMAS,
      schemaNameAdjustment: mode,
      fieldNameAdjustment: mode,
    });
    expect([topic, JSON.parse(key).schema]).toMatchObject(['db1.shop.my_t-_', { name, fields: [{ field }] }]);
  });

  test('two columns that become one field are refused', async () => {
    const clash = table([column('a-b', 'int'), column('a b', 'int')]);
    await expect(inserted(clash, [1, 2], { fieldNameAdjustment: 'avro' })).rejects.toThrow('become the field "a_b"');
  });

  test('a topic follows the delimiter and the regex strategy', async () => {
    const regexNaming = {
      regex: pattern('db1_(.*)_t'),
      replacement: 'all_$1',
      enforceUniqueness: true,
      keyFieldName: 'from',
    };
    const [record] = await inserted(PEOPLE, [1, 'a'], { topics: { delimiter: '_', regexNaming } });
    expect(record).toMatchObject({ topic: 'all_shop', key: '{"id":1,"from":"db1_shop_t"}' });
  });
});

describe('the other topics', () => {
  test('a transaction is framed and counted, even across a restart', async () => {
    const first = await people({ transactionMetadata: true });
    first.format.begin('uuid:42', ORIGIN);
    first.encoder.delete(ANN, ORIGIN, 0);
    const offset = first.format.transactionCounters();
    expect(offset).toEqual({ transaction_id: 'uuid:42', 'transaction_data_collection_order_shop.t': 1 });
    expect(first.records[0]).toMatchObject({
      topic: 'db1.transaction',
      key: '{"id":"uuid:42"}',
      value: '{"status":"BEGIN","id":"uuid:42","event_count":null,"data_collections":null,"ts_ms":1700000000123}',
    });

    const { format, encoder, records } = await people({ transactionMetadata: true });
    const other = await format.table({ ...PEOPLE, name: 'u' });
    format.restoreTransactionCounters(offset);
    format.begin('uuid:42', ORIGIN);
    other.insert(ANN, ORIGIN, 0);
    encoder.insert(ANN, ORIGIN, 0);
    format.end(ORIGIN);
    expect(values(records)).toMatchObject([
      { transaction: { id: 'uuid:42', total_order: 2, data_collection_order: 1 } },
      { transaction: { id: 'uuid:42', total_order: 3, data_collection_order: 2 } },
      {
        status: 'END',
        event_count: 3,
        data_collections: [
          { data_collection: 'shop.t', event_count: 2 },
          { data_collection: 'shop.u', event_count: 1 },
        ],
      },
    ]);
    expect(format.transactionCounters()).toEqual({});
  });

  const change = {
    database: 'shop',
    ddl: 'CREATE…',
    changes: [{ kind: 'create', table: PEOPLE }],
    origin: ORIGIN,
    marker: 'false',
  };
  const notification = {
    id: 'n1',
    aggregateType: 'Initial Snapshot',
    type: 'STARTED',
    data: { connector_name: 'db1' },
  };

  test('heartbeats, schema changes and notifications are as in Debezium', async () => {
    const { format, records } = await openFormat({ topics: { notification: 'notes' } });
    await format.heartbeat();
    await format.schemaChange(change);
    await format.notify(notification);
    expect(records.map(({ topic, partition, key }) => [topic, partition, key])).toEqual([
      ['__debezium-heartbeat.db1', 0, '{"serverName":"db1"}'],
      ['db1', 0, '{"databaseName":"shop"}'],
      ['notes', undefined, '{"id":"n1"}'],
    ]);
    const columns = [
      { name: 'id', jdbcType: 4, typeName: 'INT', position: 1, optional: false },
      { name: 'name', jdbcType: 12, length: 20 },
    ];
    expect(values(records)).toMatchObject([
      { ts_ms: expect.any(Number) },
      {
        source: { db: 'shop', table: 't' },
        ddl: 'CREATE…',
        tableChanges: [{ type: 'CREATE', id: '"shop"."t"', table: { primaryKeyColumnNames: ['id'], columns } }],
      },
      { type: 'STARTED', aggregate_type: 'Initial Snapshot', additional_data: { connector_name: 'db1' } },
    ]);
  });

  test('a topic that is off gets nothing', async () => {
    const { format, records } = await openFormat({ schemaChanges: false });
    format.begin('1', ORIGIN);
    format.end(ORIGIN);
    await format.schemaChange(change);
    await format.notify(notification);
    expect(records).toEqual([]);
  });
});

describe('a record that is too large', () => {
  const big = row(7, 'secret'.repeat(200));
  const failure = async (settings) => {
    const { encoder } = await people(settings, { limit: 1000 });
    return (async () => encoder.insert(big, ORIGIN, 0))().catch((error) => error);
  };

  test('stops the task with the table, the key, the size and the ways out', async () => {
    const error = await failure({});
    expect(error).toMatchObject({ name: 'RecordTooLargeError', recovery: 'fail' });
    expect(error.message).toMatch(/table shop\.t with key \{"id":7\} .* record of 1\d{3} bytes/);
    expect(error.message).not.toContain('secret');
    expect(error.remedy).toMatch(/max\.message\.bytes.*column\.exclude\.list.*errors\.tolerance=all/);
  });

  test('is not named by a key that the user hides', async () => {
    expect((await failure({ columns: { exclude: named('id') } })).message).toMatch(/^a row of table shop\.t cannot/);
  });

  test('leaves a dead letter under errors.tolerance=all, and the rest go on in order', async () => {
    const { format, encoder, records } = await people({ deadLetters: {} }, { limit: 1000 });
    for (const next of [big, ANN, big, row(2, 'Bo')]) encoder.insert(next, ORIGIN, 0);
    await format.pending;
    expect(records.filter(({ topic }) => topic === 'db1.shop.t').map(({ key }) => key)).toEqual([
      '{"id":1}',
      '{"id":2}',
    ]);
    const letter = {
      record: 'the row of table shop.t with key {"id":7}',
      error: 'RecordTooLargeError',
      file: ORIGIN.file,
      pos: 1234,
    };
    expect(values(records.filter(({ topic }) => topic === 'db1.dead-letters'))).toMatchObject([letter, letter]);
    expect(format.deadLetters).toBe(2);
  });
});
