import { optional, STRING, textOf } from '../plan/connect-schema.ts';
import type { Outcome, RecordPlan } from '../plan/record-plan.ts';
import {
  constant,
  evaluate,
  type Field,
  fieldOf,
  fieldsOf,
  isAbsent,
  struct,
  type Value,
  withDefault,
} from '../plan/value.ts';
import { basics, isEnvelope, rebuild, requireField } from './reshaping.ts';
import type { UnwrapSettings } from './settings.ts';

const ENVELOPE_FIELDS = ['op', 'ts_ms', 'ts_us', 'ts_ns'];
const TRANSACTION_FIELDS = ['id', 'total_order', 'data_collection_order'];

interface Reference {
  readonly parent: string | undefined;
  readonly field: string;
  readonly alias: string;
}

export function parseReference(item: string, prefix: string): Reference {
  const [path = '', alias] = item.trim().split(':');
  const [first = '', second] = path.split('.');
  if (second !== undefined) return { parent: first, field: second, alias: prefix + (alias ?? `${first}_${second}`) };
  const parent = TRANSACTION_FIELDS.includes(first) ? 'transaction' : 'source';
  return {
    parent: ENVELOPE_FIELDS.includes(first) ? undefined : parent,
    field: first,
    alias: prefix + (alias ?? first),
  };
}

/** As in Debezium, an item that names no field adds nothing. */
function resolve(envelope: Value, items: readonly string[], prefix: string): Field[] {
  return items.flatMap((item): Field[] => {
    const { parent, field, alias } = parseReference(item, prefix);
    const value =
      (parent === undefined ? undefined : fieldOf(requireField(envelope, parent), field)) ?? fieldOf(envelope, field);
    return value === undefined
      ? []
      : [[alias, { ...value, schema: { ...value.schema, optional: true, default: undefined } }]];
  });
}

function routeBy(plan: RecordPlan, field: Value): Outcome {
  return {
    typical: '',
    choose: (event) => textOf(field.read(event) ?? ''),
    branch: (topic) => (topic?.trim() ? { ...plan, topic } : plan),
  };
}

/** As in Debezium, a tombstone has the headers that its delete was given. One that follows none has only the operation. */
function tombstoneHeaders({ deleteEnvelope }: RecordPlan, { addHeaders, addHeadersPrefix }: UnwrapSettings): Field[] {
  if (deleteEnvelope !== undefined) return resolve(deleteEnvelope, addHeaders, addHeadersPrefix);
  return addHeaders
    .map((item) => parseReference(item, addHeadersPrefix))
    .filter(({ field }) => field === 'op')
    .map(({ alias }): Field => [alias, constant(STRING, 'd')]);
}

export function unwrap(plan: RecordPlan, settings: UnwrapSettings): Outcome {
  const envelope = plan.value;
  if (isAbsent(envelope)) {
    if (!settings.keepTombstones) return undefined;
    return { ...plan, headers: [...plan.headers, ...tombstoneHeaders(plan, settings)] };
  }
  if (!isEnvelope(envelope)) return plan;

  const after = requireField(envelope, 'after');
  const deleted = isAbsent(after);
  const row = deleted ? requireField(envelope, 'before') : after;
  if (isAbsent(row) || (deleted && settings.deletes === 'drop')) return undefined;

  let value = settings.deletes === 'tombstone' ? after : undefined;
  if (!deleted || settings.deletes === 'rewrite') {
    const fields = fieldsOf(row).map(
      ([name, field]): Field => [name, settings.replaceNullWithDefault ? withDefault(field) : field],
    );
    if (settings.deletes === 'rewrite') fields.push(['__deleted', constant(optional(STRING), String(deleted))]);
    value = rebuild(basics(row.schema), [
      ...fields,
      ...resolve(envelope, settings.addFields, settings.addFieldsPrefix),
    ]);
  }
  const headers = [...plan.headers, ...resolve(envelope, settings.addHeaders, settings.addHeadersPrefix)];
  const unwrapped = { ...plan, value, headers };
  return settings.routeByField === undefined ? unwrapped : routeBy(unwrapped, requireField(row, settings.routeByField));
}

export function readToInsert(plan: RecordPlan): RecordPlan {
  if (!isEnvelope(plan.value) || evaluate(requireField(plan.value, 'op')) !== 'r') return plan;
  const fields = fieldsOf(plan.value).map(
    ([name, field]): Field => [name, name === 'op' ? constant(STRING, 'c') : field],
  );
  return { ...plan, value: struct(plan.value.schema, fields) };
}
