import { afterEach, describe, expect, test, vi } from 'vitest';
import { DatePattern } from '../../src/format/transforms/date-pattern.ts';
import { column, inserted, ORIGIN, openFormat, PEOPLE, pattern, row, table, WITH_SCHEMAS } from './fixture.ts';

const ANN = row(1, 'Ann');
const UNWRAP = {
  kind: 'ExtractNewRecordState',
  deletes: 'drop',
  keepTombstones: false,
  addFields: [],
  addFieldsPrefix: '__',
  addHeaders: [],
  addHeadersPrefix: '__',
};
const chain = (...transforms) => ({
  transforms: transforms.map(({ predicate, negate = false, ...transform }) => ({
    alias: 'step',
    transform: { side: 'value', ...transform },
    predicate,
    negate,
  })),
});

/** The records of an insert and a delete. */
async function life(settings) {
  const { format, records } = await openFormat(settings);
  const encoder = await format.table(PEOPLE);
  encoder.insert(ANN, ORIGIN, 0);
  encoder.delete(ANN, ORIGIN, 1);
  await format.pending;
  return records;
}

afterEach(() => vi.restoreAllMocks());

describe('ExtractNewRecordState', () => {
  const flagged = (deleted) => `{"id":1,"name":"Ann","__deleted":"${deleted}"}`;

  test.each([
    ['drop', false, ['{"id":1,"name":"Ann"}']],
    ['tombstone', false, ['{"id":1,"name":"Ann"}', 'null']],
    ['delete-to-tombstone', false, ['{"id":1,"name":"Ann"}', null]],
    ['rewrite', false, [flagged(false), flagged(true)]],
    ['rewrite', true, [flagged(false), flagged(true), null]],
  ])('handles a delete by %s, keeping tombstones: %s', async (deletes, keepTombstones, expected) => {
    expect((await life(chain({ ...UNWRAP, deletes, keepTombstones }))).map(({ value }) => value)).toEqual(expected);
  });

  test('adds fields and headers', async () => {
    const addFields = ['op', 'source.ts_ms', 'table:from', 'total_order'];
    const records = await life(chain({ ...UNWRAP, keepTombstones: true, addFields, addHeaders: ['op', 'row'] }));
    expect(records).toMatchObject([
      {
        value: '{"id":1,"name":"Ann","__op":"c","__source_ts_ms":1700000000123,"__from":"t","__total_order":null}',
        headers: [
          ['__op', 'c'],
          ['__row', '0'],
        ],
      },
      {
        value: null,
        headers: [
          ['__op', 'd'],
          ['__row', '1'],
        ],
      },
    ]);
  });

  test('lets other kinds of record pass', async () => {
    const { format, records } = await openFormat(chain(UNWRAP));
    await format.heartbeat();
    expect(records[0].value).toMatch(/^\{"ts_ms":\d+\}$/);
  });

  test('keeps the order of records whose topics are not yet open', async () => {
    const { format, records } = await openFormat(chain({ ...UNWRAP, routeByField: 'name' }));
    const encoder = await format.table(PEOPLE);
    const names = ['a', 'b', 'a', null];
    for (const [id, name] of names.entries()) encoder.insert(row(id, name), ORIGIN, id);
    await format.pending;
    encoder.insert(row(4, 'b'), ORIGIN, 4);
    expect(format.pending).toBeUndefined();
    expect(records.map(({ topic, key }) => `${topic} ${JSON.parse(key).id}`)).toEqual([
      'a 0',
      'b 1',
      'a 2',
      'db1.shop.t 3',
      'b 4',
    ]);
  });

  test('lets nothing pass a record whose topic cannot be opened', async () => {
    const { format, records } = await openFormat(chain({ ...UNWRAP, routeByField: 'name' }), { refuse: 'b' });
    const encoder = await format.table(PEOPLE);
    for (const name of ['a', 'b']) encoder.insert(row(1, name), ORIGIN, 0);
    await expect(format.pending).rejects.toThrow('no access to b');
    encoder.insert(row(1, 'a'), ORIGIN, 0);
    await expect(format.pending).rejects.toThrow('no access to b');
    expect(records).toHaveLength(1);
  });
});

describe('routing', () => {
  test('ByLogicalTableRouter merges shards, keeps their keys apart and renames their schemas', async () => {
    const keyField = { regex: pattern('.*\\.(.*)'), replacement: '$1' };
    const router = {
      kind: 'ByLogicalTableRouter',
      regex: pattern('db1.(.*).t'),
      replacement: 'all-$1',
      enforceUniqueness: true,
      keyFieldName: 'shard',
      keyField,
      schemaNameAdjustment: 'avro',
    };
    const records = await life({ ...WITH_SCHEMAS, ...chain(router) });
    const key = { schema: { name: 'all_shop.Key' }, payload: { id: 1, shard: 't' } };
    expect(records.map((record) => [record.topic, JSON.parse(record.key)])).toMatchObject(
      Array(3).fill(['all-shop', key]),
    );
    const { schema, payload } = JSON.parse(records[0].value);
    expect([schema.name, schema.fields[1].name, payload.before, payload.after]).toEqual([
      'all_shop.Envelope',
      'all_shop.Value',
      null,
      { id: 1, name: 'Ann' },
    ]);
  });

  test('RegexRouter applies to every kind of record that matches whole', async () => {
    const { format, records } = await openFormat(
      chain({ kind: 'RegexRouter', regex: pattern('__(?<kind>.*)\\.db1'), replacement: '$1' }),
    );
    await format.heartbeat();
    (await format.table(PEOPLE)).insert(ANN, ORIGIN, 0);
    expect(records.map(({ topic }) => topic)).toEqual(['debezium-heartbeat', 'db1.shop.t']);
  });

  test('TimestampRouter follows the clock', async () => {
    const now = vi.spyOn(Date, 'now');
    const { format, records } = await openFormat(
      chain({ kind: 'TimestampRouter', topicFormat: `\${topic}-\${timestamp}`, timestampFormat: 'yyyyMMdd' }),
    );
    const encoder = await format.table(PEOPLE);
    for (const time of [86_399_999, 86_400_000]) {
      now.mockReturnValue(time);
      encoder.insert(ANN, ORIGIN, 0);
    }
    await format.pending;
    expect(records.map(({ topic }) => topic)).toEqual(['db1.shop.t-19700101', 'db1.shop.t-19700102']);
  });

  test('ReadToInsertEvent turns a read into a create', async () => {
    const { format, records } = await openFormat(chain({ kind: 'ReadToInsertEvent' }));
    (await format.table(PEOPLE)).read(ANN, ORIGIN, 'true');
    expect(JSON.parse(records[0].value)).toMatchObject({ op: 'c', source: { snapshot: 'true' } });
  });
});

describe("Connect's transforms", () => {
  const timestamps = (target, more) => ({
    kind: 'TimestampConverter',
    field: 'id',
    target,
    unixPrecision: 'seconds',
    ...more,
  });

  test.each([
    [{ kind: 'ExtractField', side: 'key', path: ['id'] }, { key: '90000' }],
    [{ kind: 'HoistField', field: 'w' }, { value: '{"w":{"id":90000,"name":"12"}}' }],
    [
      { kind: 'ReplaceField', include: [], exclude: ['id'], renames: new Map([['name', 'n']]) },
      { value: '{"n":"12"}' },
    ],
    [{ kind: 'ReplaceField', include: ['id'], exclude: [], renames: new Map() }, { value: '{"id":90000}' }],
    [{ kind: 'MaskField', fields: ['id', 'name'] }, { value: '{"id":0,"name":""}' }],
    [{ kind: 'MaskField', fields: ['id', 'name'], replacement: '5' }, { value: '{"id":5,"name":"5"}' }],
    [
      { kind: 'InsertField', topicField: 't!', timestampField: 'at', staticField: { name: 's', value: 'v' } },
      { value: '{"id":90000,"name":"12","t":"db1.shop.t","at":null,"s":"v"}' },
    ],
    [
      {
        kind: 'Cast',
        fields: new Map([
          ['id', 'int16'],
          ['name', 'float64'],
        ]),
      },
      { value: '{"id":24464,"name":12.0}' },
    ],
    [
      {
        kind: 'Cast',
        fields: new Map([
          ['id', 'string'],
          ['name', 'boolean'],
        ]),
      },
      { value: '{"id":"90000","name":false}' },
    ],
    [
      { kind: 'HeaderFrom', fields: ['name'], headers: ['h'], operation: 'move' },
      { value: '{"id":90000}', headers: [['h', '12']] },
    ],
    [{ kind: 'ValueToKey', fields: ['name', 'id'] }, { key: '{"name":"12","id":90000}' }],
    [{ kind: 'InsertHeader', header: 'h', literal: 'v' }, { headers: [['h', 'v']] }],
  ])('%o reshapes a row', async (transform, expected) => {
    expect(await inserted(PEOPLE, [90000, '12'], chain(UNWRAP, transform))).toMatchObject([expected]);
  });

  test.each([
    [timestamps('string', { format: "yyyy-MM-dd'T'HH:mm:ss.SSSXXX" }), '1970-01-02T01:00:00.000Z'],
    [timestamps('Timestamp'), 90_000_000],
    [timestamps('Date'), 1],
    [timestamps('Time'), 3_600_000],
    [timestamps('unix'), 90_000],
  ])('%o converts a time', async (transform, id) => {
    const [{ value }] = await inserted(table([column('id', 'bigint')]), [90_000], chain(UNWRAP, transform));
    expect(JSON.parse(value)).toEqual({ id });
  });

  test('date patterns read and write as in Java', () => {
    expect(new DatePattern("EEE, d MMMM yy h 'o''clock' a Z").format(1704207845120)).toBe(
      "Tue, 2 January 24 3 o'clock PM +0000",
    );
    expect(new DatePattern("yyyy-MM-dd'T'HH:mm:ss.SSSX").parse('2024-01-02T16:04:05.120+01:00')).toBe(1704207845120);
    expect(new DatePattern('yyyyMMdd hh a').parse('20240102 03 PM')).toBe(1704207600000);
    expect(() => new DatePattern('ww')).toThrow('letter "w"');
  });

  test('Flatten gives nulls for a null struct, and leaves tombstones alone', async () => {
    const records = await life(chain({ kind: 'Flatten', delimiter: '_' }));
    expect(records.map(({ value }) => JSON.parse(value))).toMatchObject([
      { before_id: null, after_id: 1, source_db: 'shop', transaction_id: null },
      { before_id: 1, after_id: null },
      null,
    ]);
  });

  test('SetSchemaMetadata and DropHeaders change only what they name', async () => {
    const dropped = ['connectorLogicalName', 'connectorName', 'runId'].map((name) => `__debezium.context.${name}`);
    const steps = chain(
      { kind: 'SetSchemaMetadata', side: 'key', name: 'a.B', version: 3 },
      { kind: 'DropHeaders', headers: dropped },
    );
    const [{ key, headers }] = await life({ ...WITH_SCHEMAS, contextHeaders: true, ...steps });
    expect([JSON.parse(key).schema, headers]).toMatchObject([
      { name: 'a.B', version: 3 },
      [['__debezium.context.taskId', '0']],
    ]);
  });

  test.each([
    [{ kind: 'RecordIsTombstone' }, false, 2],
    [{ kind: 'RecordIsTombstone' }, true, 1],
    [{ kind: 'TopicNameMatches', pattern: pattern('db1.*') }, false, 0],
    [{ kind: 'TopicNameMatches', pattern: pattern('db1') }, false, 3],
    [{ kind: 'HasHeaderKey', name: '__debezium.context.runId' }, false, 0],
  ])('Filter under %o, negated: %s, leaves %i records', async (predicate, negate, count) => {
    expect(await life({ contextHeaders: true, ...chain({ kind: 'Filter', predicate, negate }) })).toHaveLength(count);
  });

  test('a predicate sees what the data made of the record', async () => {
    const steps = chain(
      UNWRAP,
      { kind: 'ExtractField', path: ['name'] },
      { kind: 'Filter', predicate: { kind: 'RecordIsTombstone' } },
    );
    expect(await inserted(PEOPLE, [1, null], steps)).toEqual([]);
    expect(await inserted(PEOPLE, [1, 'a'], { ...steps, valueConverter: { kind: 'string' } })).toMatchObject([
      { value: 'a' },
    ]);
  });

  test.each([
    [{ kind: 'ExtractField', path: ['nope'] }, 'transform "step" fails: there is no field "nope"'],
    [{ kind: 'Cast', fields: new Map([['name', 'int8']]) }, 'a string is no valid int8'],
    [{ kind: 'RegexRouter', regex: pattern('.*'), replacement: 'a b' }, 'a topic whose name is not'],
  ])('%o fails naming the row, or leaves a dead letter', async (transform, problem) => {
    const steps = chain(UNWRAP, transform);
    await expect(inserted(PEOPLE, [1, 'Ann'], steps)).rejects.toMatchObject({
      name: 'TransformError',
      message: expect.stringMatching(`shop.t with key {"id":1}.*${problem}`),
    });
    const [letter, ...rest] = await inserted(PEOPLE, [1, 'Ann'], { ...steps, deadLetters: { topic: 'dlq' } });
    expect([letter.topic, JSON.parse(letter.value).message, rest]).toEqual([
      'dlq',
      expect.stringContaining(problem),
      [],
    ]);
  });
});

describe('the outbox EventRouter', () => {
  const OUTBOX = table([
    ...['id', 'aggregatetype', 'aggregateid', 'payload'].map((name) => column(name, 'varchar')),
    column('at', 'datetime', { length: 6 }),
    column('n', 'int'),
  ]);
  const ROUTER = {
    kind: 'EventRouter',
    idField: 'id',
    keyField: 'aggregateid',
    payloadField: 'payload',
    routeByField: 'aggregatetype',
    routeRegex: pattern('(?<routedByValue>.*)'),
    routeReplacement: `outbox.event.\${routedByValue}`,
    jsonNulls: 'ignore',
    additionalFields: [],
    onMissingField: 'error',
    onUpdate: 'warn',
  };
  const event = (payload) => ['e1', 'order', 'k1', payload, [19700101, 5000], 2];
  const routed = async (payload, options, settings) =>
    (await inserted(OUTBOX, event(payload), { ...settings, ...chain({ ...ROUTER, ...options }) }))[0];

  test("sends the bare payload to its aggregate's topic", async () => {
    const text = { kind: 'string' };
    expect(
      await routed('{"a":1}', { timestampField: 'at' }, { keyConverter: text, valueConverter: text }),
    ).toMatchObject({
      topic: 'outbox.event.order',
      key: 'k1',
      value: '{"a":1}',
      headers: [['id', 'e1']],
      timestamp: 5,
    });
  });

  test('places further columns', async () => {
    const additionalFields = ['header', 'envelope', 'partition'].map((placement) => ({
      column: 'n',
      placement,
      alias: 'm',
    }));
    const record = await routed('x', { additionalFields, schemaVersionField: 'n' }, WITH_SCHEMAS);
    expect(record).toMatchObject({
      headers: [
        ['id', 'e1'],
        ['m', '2'],
      ],
      partition: 2,
    });
    expect(JSON.parse(record.value)).toMatchObject({
      schema: { name: 'db1.shop.t.order.Value', version: 2 },
      payload: { payload: 'x', m: 2 },
    });
  });

  test.each([
    [
      '{"b":9007199254740993, "2":1.0,"n":null,"l":[{"a":"1\\""},{"c":true}]}',
      '{"b":9007199254740993,"2":1.0,"l":[{"a":"1\\"","c":null},{"a":null,"c":true}]}',
    ],
    ['{"m":[1,"a"]}', '"{\\"m\\":[1,\\"a\\"]}"'],
    ['{"h":123456789012345678901234}', '"{\\"h\\":123456789012345678901234}"'],
    ['{broken', '"{broken"'],
    [' ', null],
  ])('expands %s without changing a value', async (payload, expected) => {
    expect((await routed(payload, { expandJsonPayload: true, tombstoneOnEmptyPayload: true })).value).toBe(expected);
  });

  test('drops deletes, and warns of updates or stops at them', async () => {
    const stored = row(...event('x'));
    const { format, records, warnings } = await openFormat(chain(ROUTER));
    const encoder = await format.table(OUTBOX);
    encoder.delete(stored, ORIGIN, 0);
    encoder.update(stored, stored, ORIGIN, 0);
    expect([records, format.pending, warnings]).toEqual([[], undefined, ['An update of an outbox row was skipped.']]);
    const strict = await (await openFormat(chain({ ...ROUTER, onUpdate: 'fatal' }))).format.table(OUTBOX);
    expect(() => strict.update(stored, stored, ORIGIN, 0)).toThrow('an outbox row was updated');
  });
});
