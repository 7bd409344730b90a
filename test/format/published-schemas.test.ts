import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { avroSchema } from '../../src/format/avro/avro-schema.ts';
import { defaultFormatSettings } from '../../src/format/default-settings.ts';
import { TablePlans } from '../../src/format/plan/table-plans.ts';
import { silentLog } from '../../src/log.ts';
import { ORIGIN, openFormat, PEOPLE, row } from './fixture.ts';

const published = (name) => JSON.parse(readFileSync(new URL(`../../schemas/${name}`, import.meta.url), 'utf8'));

test('the published Avro schema is the one that is registered for its example table', () => {
  const context = { log: silentLog, flavour: 'mysql', version: '1', runId: '1', serverTimeZone: 'UTC' };
  const { value } = new TablePlans({ ...PEOPLE, name: 'customers' }, defaultFormatSettings('example'), context).change(
    'c',
  );
  expect(JSON.parse(avroSchema(value.schema, { connectMetaData: true }))).toEqual(published('envelope.avsc'));
});

test('the published JSON Schema holds for every operation, and for nothing less', async () => {
  const validate = new Ajv({ allowUnionTypes: true }).compile(published('envelope.schema.json'));
  const { format, records } = await openFormat({
    tombstones: false,
    skippedOperations: [],
    transactionMetadata: true,
    includeQuery: true,
  });
  const encoder = await format.table(PEOPLE);
  const ann = row(1, 'Ann');
  encoder.read(ann, { ...ORIGIN, gtid: undefined, threadId: undefined, query: undefined }, 'last');
  format.begin('1', ORIGIN);
  encoder.insert(ann, ORIGIN, 0);
  encoder.update(ann, ann, ORIGIN, 0);
  encoder.delete(ann, ORIGIN, 0);
  encoder.truncate(ORIGIN);
  const envelopes = records.filter(({ topic }) => topic === 'db1.shop.t').map(({ value }) => JSON.parse(value));
  expect(envelopes.map((envelope) => [envelope.op, validate(envelope)])).toEqual([...'rcudt'].map((op) => [op, true]));
  const [read] = envelopes;
  expect(
    [
      { ...read, op: 'd' },
      { ...read, extra: 1 },
      { ...read, source: { ...read.source, pos: '1' } },
    ].map((bad) => validate(bad)),
  ).toEqual([false, false, false]);
});
