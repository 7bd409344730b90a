import { expect, test } from 'vitest';
import { column, inserted, table } from './fixture.ts';

const TOWNS = table([column('town', 'varchar', { length: 9, default: { kind: 'literal', text: 'Oslo' } })]);
const UNWRAP = { kind: 'ExtractNewRecordState', deletes: 'drop', addFields: [], addHeaders: [] };

const TRANSFORMS = [
  { kind: 'ExtractField', path: ['town'] },
  { kind: 'ReplaceField', include: [], exclude: [], renames: new Map() },
  { kind: 'MaskField', fields: [] },
  { kind: 'InsertField', topicField: 'topic' },
  { kind: 'Cast', fields: new Map([['town', 'string']]) },
  { kind: 'TimestampConverter', field: 'other' },
  { kind: 'SetSchemaMetadata', name: 'a.B' },
  { kind: 'HeaderFrom', fields: [], headers: [], operation: 'move' },
];

test.each(TRANSFORMS)("$kind writes a column's default for NULL only when it is asked to", async (transform) => {
  const written = async (replaceNullWithDefault) => {
    const steps = [UNWRAP, { ...transform, side: 'value', replaceNullWithDefault }];
    const transforms = steps.map((step) => ({ alias: step.kind, transform: step, negate: false }));
    return String((await inserted(TOWNS, [null], { transforms }))[0].value);
  };
  expect(await written(true)).toContain('Oslo');
  expect(await written(false)).toContain('null');
});
