import { expect, test } from 'vitest';
import { connector, noticed, problems, worker, workerProblems } from './parsing.ts';

const AVRO = { 'value.converter': 'AvroConverter', 'value.converter.schema.registry.url': 'http://registry' };
const LOOKED_UP = { ...AVRO, 'value.converter.auto.register.schemas': 'false' };
const LOCKING = { 'scan.incremental.snapshot.enabled': 'false' };
const OUTBOX = { transforms: 't', 'transforms.t.type': 'EventRouter' };
const SHARDS = {
  transforms: 't',
  'transforms.t.type': 'ByLogicalTableRouter',
  'transforms.t.topic.regex': '.*',
  'transforms.t.topic.replacement': 'all',
};

test.each([
  ['value.converter.use.latest.version', 'true', AVRO, LOOKED_UP],
  ['value.converter.use.latest.version', 'true', { ...LOOKED_UP, 'value.converter.use.schema.id': '7' }, LOOKED_UP],
  ['value.converter.use.schema.id', '7', AVRO, LOOKED_UP],
  ['snapshot.lock.timeout.ms', '1', { ...LOCKING, 'snapshot.locking.mode': 'none' }, LOCKING],
  ['min.row.count.to.stream.results', '1', { ...LOCKING, 'snapshot.locking.mode': 'none' }, LOCKING],
  ['gtid.source.filter.dml.events', 'false', {}, { 'gtid.source.excludes': 'a.*' }],
  ['topic.heartbeat.prefix', 'beat', { 'topic.heartbeat.name': 'pulse' }, {}],
  ['transforms.t.key.field.name', 'shard', { ...SHARDS, 'transforms.t.key.enforce.uniqueness': 'false' }, SHARDS],
  [
    'transforms.t.table.json.payload.null.behavior',
    'optional_bytes',
    OUTBOX,
    { ...OUTBOX, 'transforms.t.table.expand.json.payload': 'true' },
  ],
  [
    'transforms.t.table.field.event.schema.version',
    'version',
    { ...OUTBOX, 'transforms.t.table.fields.additional.placement': 'type:header' },
    { ...OUTBOX, 'transforms.t.table.fields.additional.placement': 'type:envelope' },
  ],
])('%s=%s is reported beside %j, where it has no effect', async (option, value, idleIn, activeIn) => {
  expect(noticed(await connector({ ...idleIn, [option]: value }))).toEqual([option]);
  expect(noticed(await connector({ ...activeIn, [option]: value }))).toEqual([]);
});

test("one registry's password is not sent to another that has its own", async () => {
  const option = 'value.converter.schema.registry.url';
  const found = await problems({ ...AVRO, [option]: 'http://ann:s3cret@one,http://bob:0ther@two' });
  expect(found).toEqual({ [option]: expect.stringContaining('logins that differ') });
  expect(found[option]).not.toMatch(/s3cret|0ther/);
  expect(await problems({ ...AVRO, [option]: 'http://ann:s3cret@one,http://ann:s3cret@two' })).toEqual({});
});

test("a worker's tasks cannot write to other brokers than those that hold their offsets", async () => {
  const own = { 'bootstrap.servers': 'a:1,b:2' };
  expect(await workerProblems({ ...own, 'producer.bootstrap.servers': 'other:1' })).toEqual({
    'producer.bootstrap.servers': expect.stringContaining('one cluster'),
  });
  expect((await worker({ ...own, 'producer.bootstrap.servers': 'b:2, a:1' })).notices).toEqual([]);
});
