import type { CapturedTable } from '../../capture/captured-table.ts';
import type { Output } from '../../capture/output.ts';
import type { Checkpoint } from '../../capture/state.ts';
import { TailraceError } from '../../errors.ts';
import type { Origin } from '../../format/record-format.ts';
import type { FormatSettings } from '../../format/settings.ts';
import { RecordTooLargeError } from '../../kafka/kafka-errors.ts';
import { appendPlain } from '../../kafka/plain-record.ts';
import type { TopicWriter } from '../../kafka/record-writer.ts';
import { Row } from '../../mysql/rows/row.ts';
import { qualifiedName } from '../../schema/table.ts';
import type { Entry } from './entry.ts';
import { isUnwrapped } from './obstacles.ts';
import type { RecordReader } from './record-reader.ts';
import { encoderInto, type Formatting } from './shadow.ts';

/** A row of the table to publish, or a record of the topic to undo. */
export type Repair = { readonly row: Entry } | { readonly record: Entry; readonly key: Buffer };

export interface RepairParts extends Formatting {
  readonly table: CapturedTable;
  readonly output: Output;
  readonly topic: TopicWriter;
  readonly reader: RecordReader;
  checkpoint(): Checkpoint;
}

/** Each gives a record the headers that it would have if the stream had written it. */
export interface DeleteWriters {
  readonly deletion: TopicWriter;
  readonly tombstone: TopicWriter;
}

/**
 * Gives how many of the repairs were not replaced by a dead letter. It must run between source transactions, so that no
 * change of those rows comes between.
 */
export async function publishRepairs(
  parts: RepairParts,
  writers: DeleteWriters,
  repairs: readonly Repair[],
  origin: Origin,
): Promise<number> {
  const { table, output } = parts;
  const row = table.codec.newRow();
  const deadLetters = output.format.deadLetters;
  for (const repair of repairs) {
    if (output.congested) {
      await output.drain();
      // Each repair is whole by itself, so a slow Kafka is given them in as many transactions as it needs.
      if (output.uncommittedBytes >= (output.pace?.commitBytes ?? Number.POSITIVE_INFINITY) / 2)
        await output.commit(parts.checkpoint());
    }
    if ('row' in repair) table.encoder.read(table.codec.unpack(repair.row.kept, row), origin, 'incremental');
    else publishDelete(parts, writers, repair.key, repair.record, origin);
  }
  await output.format.pending;
  return repairs.length - (output.format.deadLetters - deadLetters);
}

/** The headers come from encoding the delete of a row of NULLs. Text stands in for the converters, so no schema is registered. */
export async function deleteWriters(
  { table, settings, context, topic }: RepairParts,
  origin: Origin,
): Promise<DeleteWriters> {
  const text = { kind: 'string' } as const;
  const headers: (Buffer | undefined)[] = [];
  const { encoder } = await encoderInto(
    table.definition,
    { settings: { ...settings, keyConverter: text, valueConverter: text }, context },
    (record) => void headers.push(record.headers),
  );
  const nulls = new Row(table.definition.columns.length);
  nulls.isNull.fill(1);
  encoder.delete(nulls, origin, 0);
  const adding = (bytes: Buffer | undefined): TopicWriter => ({
    append: (record) => topic.append({ ...record, headers: bytes }),
  });
  return { deletion: adding(headers[0]), tombstone: adding(headers.at(-1)) };
}

/** In the partition of the record that it undoes, with the same bytes for a key, so that compaction removes both. */
function publishDelete(
  { reader, settings, table }: RepairParts,
  to: DeleteWriters,
  id: Buffer,
  record: Entry,
  origin: Origin,
): void {
  const { key, value } = reader.deletion(id, record, origin, isUnwrapped(settings));
  const options = { partition: record.partition };
  try {
    if (value !== undefined) appendPlain(to.deletion, key, value, options);
    if (value === undefined || writesTombstones(settings)) appendPlain(to.tombstone, key, null, options);
  } catch (error) {
    if (!(error instanceof RecordTooLargeError) || origin.onBadRecord === undefined) throw error;
    const subject = `the delete of the record at offset ${record.offset} of partition ${record.partition}`;
    // The image is that of the old record, so no change to the table or to its columns makes it smaller.
    const remedy = "Raise the topic's max.message.bytes and producer.override.max.request.size.";
    const named = new TailraceError(error.name, `${subject} cannot be written: ${error.message}`, { remedy });
    origin.onBadRecord(named, qualifiedName(table.definition), subject);
  }
}

function writesTombstones({ tombstones, transforms }: FormatSettings): boolean {
  return (
    tombstones && transforms.every(({ transform: it }) => it.kind !== 'ExtractNewRecordState' || it.keepTombstones)
  );
}
