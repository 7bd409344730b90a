import { randomUUID } from 'node:crypto';
import type { SnapshotEvent } from '../capture/observer.ts';
import type { TaskSettings } from '../config/task-settings.ts';
import type { RecordFormat } from '../format/record-format.ts';
import type { Log } from '../log.ts';
import { qualifiedName } from '../schema/table.ts';

/** Tells of a snapshot's steps as Debezium's notifications, on the channels that are on. */
export async function notify(
  event: SnapshotEvent,
  settings: TaskSettings,
  format: RecordFormat,
  log: Log,
): Promise<void> {
  if (!settings.notifyByLog && !settings.notifyByTopic) return;
  const notification = {
    id: event.command ?? randomUUID(),
    aggregateType: event.command === undefined ? 'Initial Snapshot' : 'Incremental Snapshot',
    type: event.type,
    data: { connector_name: settings.topicPrefix, ...dataOf(event) },
  };
  if (settings.notifyByLog) log.info(`[Notification Service] ${JSON.stringify(notification)}`);
  if (settings.notifyByTopic) await format.notify(notification);
}

function dataOf({ type, tables, rows }: SnapshotEvent): Record<string, string> {
  const names = tables.map(qualifiedName).join(',');
  if (names === '') return {};
  if (type === 'IN_PROGRESS') return { data_collections: names, current_collection_in_progress: names };
  if (type !== 'TABLE_SCAN_COMPLETED') return { data_collections: names };
  const status = rows === 0 ? 'EMPTY' : 'SUCCEEDED';
  return { data_collections: names, scanned_collection: names, total_rows_scanned: String(rows), status };
}
