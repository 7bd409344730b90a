import type { TopicSettings } from '../settings.ts';
import { type Datum, INT32, INT64, optional, type Schema, STRING } from './connect-schema.ts';
import type { RecordPlan } from './record-plan.ts';
import { constant, fieldOf, perBatch, perRecord, struct, type Value } from './value.ts';

const COMMON = 'io.debezium.connector.common';

export const FIRST_PARTITION = constant(INT32, 0);

export function namedStruct(name: string, fields: Record<string, Schema>): Schema {
  return { type: 'struct', name, version: 1, fields: Object.entries(fields) };
}

function keyedById(topic: string, keyName: string, value: Value): RecordPlan {
  return {
    topic,
    key: struct({ name: `${COMMON}.${keyName}`, version: 1 }, [['id', fieldOf(value, 'id')!]]),
    value,
    headers: [],
  };
}

export function heartbeatPlan({ prefix, delimiter, heartbeatPrefix, heartbeatName }: TopicSettings): RecordPlan {
  return {
    topic: heartbeatName ?? heartbeatPrefix + delimiter + prefix,
    key: struct({ name: `${COMMON}.ServerNameKey`, version: 1 }, [['serverName', constant(STRING, prefix)]]),
    value: struct({ name: `${COMMON}.Heartbeat`, version: 1 }, [['ts_ms', perBatch(INT64, (event) => event.now)]]),
    headers: [],
    partition: FIRST_PARTITION,
  };
}

/** `counts` gives the events by table; it is left out for BEGIN. */
export function transactionPlan(topics: TopicSettings, counts?: ReadonlyMap<string, number>): RecordPlan {
  const collection = optional(namedStruct('event.collection', { data_collection: STRING, event_count: INT64 }));
  const value = struct({ name: `${COMMON}.TransactionMetadataValue`, version: 1 }, [
    ['status', constant(STRING, counts === undefined ? 'BEGIN' : 'END')],
    ['id', perRecord(STRING, (event) => event.transactionId!)],
    ['event_count', perRecord(optional(INT64), (event) => (counts === undefined ? null : event.totalOrder))],
    [
      'data_collections',
      perRecord({ type: 'array', items: collection, optional: true }, () => (counts?.size ? [...counts] : null)),
    ],
    ['ts_ms', perBatch(INT64, (event) => Math.floor(event.origin.micros / 1000))],
  ]);
  return keyedById(topics.prefix + topics.delimiter + topics.transaction, 'TransactionMetadataKey', value);
}

/** `current` gives the fields of the notification that is being written. */
export function notificationPlan(topic: string, current: () => Datum): RecordPlan {
  const schema = namedStruct(`${COMMON}.Notification`, {
    id: STRING,
    type: STRING,
    aggregate_type: STRING,
    additional_data: { type: 'map', items: STRING, optional: true },
    timestamp: INT64,
  });
  return keyedById(topic, 'NotificationKey', perRecord(schema, current));
}
