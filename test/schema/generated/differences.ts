import { isDeepStrictEqual } from 'node:util';
import type { TopicRecord } from '../../support/topics.ts';
import { isSameValue } from './live-table.ts';
import type { Change, Sequence } from './sequence.ts';

type Version = Pick<Change, 'table' | 'row'> & { defaulted?: string[] };

/** One row image of a record. */
interface Image {
  sign: '+' | '-' | 'read';
  id: string;
  row: Record<string, unknown>;
  fields: { field: string; optional: boolean; default?: unknown }[];
  key: Record<string, unknown> | null;
}

export function imagesOf({ key, value: { schema, payload } }: TopicRecord): Image[] {
  const { op, before, after, source } = payload;
  const { fields } = schema.fields.find(({ field }) => field === 'after');
  const image = (sign, row) => ({ sign, row, fields, id: `${source.db}.${source.table}`, key: key?.payload ?? null });
  if (op === 'r') return [image('read', after)];
  return [...(before ? [image('-', before)] : []), ...(after ? [image('+', after)] : [])];
}

const show = (value: unknown) => JSON.stringify(value);

function fieldDifference({ table, row, defaulted = [] }: Version, image: Image): string | undefined {
  const names = table.columns.map(({ name }) => name);
  const fields = image.fields.map(({ field }) => field);
  if (!isDeepStrictEqual(names, fields)) return `the fields are ${fields}, not ${names}`;
  for (const [index, column] of table.columns.entries()) {
    const { name, nullable } = column;
    const { optional, default: fallback } = image.fields[index];
    const value = Object.hasOwn(image.row, name) ? image.row[name] : undefined;
    if (!isSameValue(column, row[index], value)) return `${name} is ${show(value)}, not ${show(row[index])}`;
    if (optional !== nullable) return `${name} is ${optional ? 'optional' : 'required'}`;
    if (column.default === undefined && fallback !== undefined) return `${name} has the default ${show(fallback)}`;
    const tookConstant = defaulted.includes(name) && !['now', 'expression'].includes(column.default);
    if (tookConstant && !isSameValue(column, row[index], fallback))
      return `the default of ${name} is ${show(fallback)}, not ${show(row[index])}`;
  }
  return undefined;
}

/** Without a primary key, a unique one may serve, and one that is unique on NOT NULL columns alone must be there. */
function keyDifference({ table }: Version, { key, row }: Image): string | undefined {
  const { primaryKey, uniqueKeys, columns } = table;
  const isRequired = (name: string) => !columns.find((column) => column.name === name).nullable;
  const unique = uniqueKeys.map((it) => it.columns);
  const allowed = primaryKey ? [primaryKey] : [...unique, ...(unique.some((it) => it.every(isRequired)) ? [] : [[]])];
  const entries = Object.entries(key ?? {});
  const names = entries.map(([name]) => name);
  if (!allowed.some((it) => isDeepStrictEqual(it.toSorted(), names.toSorted())))
    return `the key is (${names}), not one of ${show(allowed)}`;
  return entries.every(([name, value]) => isDeepStrictEqual(value, row[name])) ? undefined : `the key is ${show(key)}`;
}

const difference = (version: Version, image: Image) => fieldDifference(version, image) ?? keyDifference(version, image);

/**
 * The first way in which a sequence's records differ from what its tables showed, if there is one.
 *
 * Each write must be published once and in order, with the table's values, fields, defaults and key at that time. Rows
 * that DDL rewrote or moved have no row events, so no record is expected for them. A row that a snapshot read must be
 * one that a table held, and the last snapshot must give exactly `lastRows`.
 */
export function firstDifference(sequence: Sequence, images: Image[], lastImages: Image[], lastRows: Version[]) {
  const written = images.filter(({ sign }) => sign !== 'read');
  for (const [index, change] of sequence.changes.entries()) {
    const image = written[index];
    const isThere = image?.sign === change.sign && image.id === change.table.id;
    const found = isThere ? difference(change, image) : 'it has no record';
    if (found) return `write ${change.sign}${show(change.row)} to ${change.table.id}: ${found}`;
  }
  const surplus = written[sequence.changes.length];
  if (surplus) return `nobody wrote ${surplus.sign}${show(surplus.row)} to ${surplus.id}`;
  const invented = images.find(
    (image) => image.sign === 'read' && sequence.versions.every((version) => difference(version, image)),
  );
  if (invented) return `no table held ${show(invented.row)}, which a snapshot of ${invented.id} gave`;

  const unmatched = [...lastImages];
  for (const version of lastRows) {
    const own = unmatched.filter(({ id }) => id === version.table.id);
    const match = own.find((image) => !difference(version, image));
    if (!match) {
      const reason = own.length > 0 ? difference(version, own[0]) : 'it has no record';
      return `the last snapshot of ${version.table.id} lacks ${show(version.row)}: ${reason}`;
    }
    unmatched.splice(unmatched.indexOf(match), 1);
  }
  return unmatched[0] && `the last snapshot of ${unmatched[0].id} has ${show(unmatched[0].row)} too`;
}
