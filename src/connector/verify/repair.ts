import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { CapturedTable } from '../../capture/captured-table.ts';
import type { Output } from '../../capture/output.ts';
import type { Origin } from '../../format/record-format.ts';
import type { FormatSettings } from '../../format/settings.ts';
import type { RecordHeader } from '../../kafka/kafka-record.ts';
import { appendPlain } from '../../kafka/plain-record.ts';
import type { TopicWriter } from '../../kafka/record-writer.ts';
import type { Entry } from './entry.ts';
import type { Pair } from './fold.ts';
import { isUnwrapped } from './obstacles.ts';
import type { RecordReader } from './record-reader.ts';

const ROWS_A_TURN = 512;

export interface RepairParts {
  readonly table: CapturedTable;
  readonly settings: FormatSettings;
  readonly output: Output;
  readonly topic: TopicWriter;
  readonly reader: RecordReader;
  readonly headers: readonly RecordHeader[];
}

/**
 * Publishes the table's word on keys that have not changed since they were compared, and gives how many were not
 * replaced by a dead letter. It must run between source transactions, so that no change of those keys comes between.
 */
export async function publishRepairs(parts: RepairParts, pairs: Iterable<Pair>, origin: Origin): Promise<number> {
  const { table, output } = parts;
  const row = table.codec.newRow();
  const deadLetters = output.format.deadLetters;
  let count = 0;
  for (const pair of pairs) {
    if (output.congested) await output.drain();
    if (pair.table?.present) table.encoder.read(table.codec.unpack(pair.table.kept, row), origin, 'incremental');
    else publishDelete(parts, pair.topic!, origin);
    if (++count % ROWS_A_TURN === 0) await yieldToEventLoop();
  }
  await output.format.pending;
  return count - (output.format.deadLetters - deadLetters);
}

/** In the partition of the record that it undoes, with the same bytes for a key, so that compaction removes both. */
function publishDelete({ reader, topic, settings, headers }: RepairParts, record: Entry, origin: Origin): void {
  const { key, value } = reader.deletion(record, origin, isUnwrapped(settings));
  const options = { partition: record.partition, headers };
  if (value !== undefined) appendPlain(topic, key, value, options);
  if (value === undefined || writesTombstones(settings)) appendPlain(topic, key, null, options);
}

function writesTombstones({ tombstones, transforms }: FormatSettings): boolean {
  return (
    tombstones && transforms.every(({ transform: it }) => it.kind !== 'ExtractNewRecordState' || it.keepTombstones)
  );
}
