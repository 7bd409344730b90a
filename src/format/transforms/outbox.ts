import type { Log } from '../../log.ts';
import { type Datum, INT64, type Schema, textOf } from '../plan/connect-schema.ts';
import type { Outcome, RecordPlan } from '../plan/record-plan.ts';
import { evaluate, type Field, fieldOf, isAbsent, mapValue, perRecord, type Value } from '../plan/value.ts';
import { TransformError } from '../record-errors.ts';
import { expandJson } from './json-expansion.ts';
import { isEnvelope, rebuild, requireField } from './reshaping.ts';
import type { OutboxSettings } from './settings.ts';

const UNITS_A_MILLISECOND: Readonly<Record<string, number>> = {
  'io.debezium.time.Timestamp': 1,
  'io.debezium.time.MicroTimestamp': 1e3,
  'io.debezium.time.NanoTimestamp': 1e6,
  'org.apache.kafka.connect.data.Timestamp': 1,
};

/** What a row decides about its record's shape: the route, the schema's version, and the payload's schema. */
type Shape = [route: string, version: number | null, payload: Schema | 'as stored' | 'empty'];

function eventTime(envelope: Value, row: Value, name: string | undefined): Value {
  const processed = requireField(envelope, 'ts_ms');
  if (name === undefined) return processed;
  const field = requireField(row, name);
  const units = UNITS_A_MILLISECOND[field.schema.name ?? ''];
  if (units === undefined && field.schema.name !== 'io.debezium.time.ZonedTimestamp') {
    throw new TransformError(`"${name}" is neither a DATETIME nor a TIMESTAMP.`);
  }
  const millis = mapValue(field, INT64, (time) =>
    units === undefined ? Date.parse(textOf(time)) : Number(BigInt(time as number) / BigInt(units)),
  );
  return perRecord(INT64, (event) => millis.read(event) ?? processed.read(event));
}

function skipUpdate(topic: string, { onUpdate }: OutboxSettings, log: Log): Outcome {
  if (onUpdate === 'fatal')
    throw new TransformError('an outbox row was updated, and table.op.invalid.behavior is fatal.');
  return {
    typical: null,
    choose() {
      log[onUpdate]('An update of an outbox row was skipped.', { topic });
      return null;
    },
    branch: () => undefined,
  };
}

export function routeOutboxEvent(plan: RecordPlan, settings: OutboxSettings, log: Log): Outcome {
  const envelope = plan.value;
  if (isAbsent(envelope)) return undefined;
  if (!isEnvelope(envelope)) return plan;
  if (evaluate(requireField(envelope, 'op')) === 'u') return skipUpdate(plan.topic, settings, log);
  const row = requireField(envelope, 'after');
  if (isAbsent(row)) return undefined;

  const placed = (placement: string) =>
    settings.additionalFields
      .filter(
        (field) => field.placement === placement && (settings.onMissingField === 'error' || fieldOf(row, field.column)),
      )
      .map(({ alias, column }): Field => [alias, requireField(row, column)]);
  const stored = requireField(row, settings.payloadField);
  const route = requireField(row, settings.routeByField);
  const enveloped = settings.additionalFields.some(({ placement }) => placement === 'envelope');
  const version =
    enveloped && settings.schemaVersionField !== undefined ? requireField(row, settings.schemaVersionField) : undefined;
  const common = {
    key: requireField(row, settings.keyField),
    headers: [...plan.headers, ['id', requireField(row, settings.idField)] as const, ...placed('header')],
    partition: placed('partition').at(-1)?.[1],
    timestamp: eventTime(envelope, row, settings.timestampField),
  };
  const looksInside =
    stored.schema.type === 'string' && (settings.expandJsonPayload || settings.tombstoneOnEmptyPayload);
  // Set by `choose` for the branch that it names, which is written straight afterwards.
  let expanded: Datum = null;

  return {
    typical: JSON.stringify([settings.routeByField, null, 'as stored'] satisfies Shape),
    choose(event) {
      const routeValue = evaluate(route, event);
      if (routeValue === null) throw new TransformError(`"${settings.routeByField}", which names the topic, is null.`);
      const payload = stored.read(event);
      const text = looksInside && payload !== null ? textOf(payload) : undefined;
      const keepNulls = settings.jsonNulls === 'optional_bytes';
      const json =
        settings.expandJsonPayload && text !== undefined
          ? expandJson(settings.payloadField, text, keepNulls)
          : undefined;
      expanded = json?.datum ?? null;
      const empty = settings.tombstoneOnEmptyPayload && (payload === null || text?.trim() === '');
      const number = version?.read(event) ?? null;
      return JSON.stringify([
        textOf(routeValue),
        number === null ? null : Number(number),
        empty ? 'empty' : (json?.schema ?? 'as stored'),
      ] satisfies Shape);
    },
    branch(choice) {
      const [routedBy, number, shape] = JSON.parse(choice!) as Shape;
      const topic = settings.routeRegex.replace(routedBy, settings.routeReplacement) ?? routedBy;
      if (shape === 'empty') return { ...common, topic, value: undefined };
      const payload = shape === 'as stored' ? stored : perRecord(shape, () => expanded);
      if (!enveloped) return { ...common, topic, value: payload };
      const name = row.schema.name?.replace(/[^.]*$/, (last) => `${routedBy}.${last}`) ?? routedBy;
      return {
        ...common,
        topic,
        value: rebuild({ name, version: number ?? undefined }, [['payload', payload], ...placed('envelope')]),
      };
    },
  };
}
