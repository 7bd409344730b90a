import type { Table } from '../schema/table.ts';
import { NO_EVENT, type Value } from './plan/value.ts';
import type { TypeSettings } from './settings.ts';

/** The types whose values are padded to their length. */
const PADDED = /^(binary|timestamp|datetime|time)$/;
const BINARY = /binary|blob/;

/** All that decides the fields and values of a row's key. A wider number, a longer VARCHAR or a default is no part of it. */
export function keyFacts(key: Value, table: Table, types: TypeSettings): unknown {
  if (key.fields !== undefined) return key.fields.map(([field, value]) => [field, keyFacts(value, table, types)]);
  const { type, name, parameters } = key.schema;
  if (key.scope === 'constant' && type === 'string') return String(key.read(NO_EVENT));
  const column = key.column === undefined ? undefined : table.columns[key.column];
  if (type !== 'string' && type !== 'bytes') return [type.replace(/\d+$/, ''), column?.name, name];
  const spelling = column && [
    column.scale,
    PADDED.test(column.type) && column.length,
    BINARY.test(column.type) && types.binary,
  ];
  return [type, column?.name, parameters?.scale, spelling];
}
