import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { KafkaCluster } from '../../kafka/cluster.ts';
import type { KafkaRecord, PartitionRange, RecordHeader } from '../../kafka/kafka-record.ts';
import type { BucketFile } from './bucket-file.ts';
import { compareAge, type Place } from './entry.ts';
import { UnreadableRecord } from './json-scan.ts';
import { Unjudgeable } from './obstacles.ts';
import type { RecordReader } from './record-reader.ts';
import type { TableReport } from './report.ts';

const RECORDS_A_TURN = 1024;
const CONTEXT_HEADER = '__debezium.context.';

export interface TopicReading {
  readonly kafka: KafkaCluster;
  readonly topic: string;
  readonly ranges: readonly PartitionRange[];
  readonly reader: RecordReader;
  readonly file: BucketFile;
  readonly keepsRows: boolean;
  readonly report: TableReport;
  readonly signal: AbortSignal;
}

export interface TopicFacts {
  /** The last `t` record. */
  readonly truncation: Place | undefined;
  /** Those of a late record that name the connector. */
  readonly headers: readonly RecordHeader[];
}

/** Digests every committed record of the ranges into the file. */
export async function digestTopic(reading: TopicReading): Promise<TopicFacts> {
  const { kafka, topic, ranges, reader, file, report, signal } = reading;
  const positions = new Map(ranges.map(({ partition, start }) => [partition, start]));
  let truncation: Place | undefined;
  let last: KafkaRecord | undefined;
  let count = 0;
  report.offsetsTotal = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
  try {
    for await (const records of kafka.read(topic, ranges, signal)) {
      for (const record of records) {
        const { key, value, partition, offset, timestamp } = record;
        last = record;
        const loading = reader.load(key, value);
        if (loading !== undefined) await loading;
        if (key !== null) {
          const digest = reader.digest(key, value);
          file.add(digest, record, reading.keepsRows ? digest.row : undefined);
        } else if (!reader.isTruncation(value)) throw new Unjudgeable(`${nameOf(record, topic)} has no key.`);
        else if (!truncation || compareAge(record, truncation) > 0) truncation = { partition, offset, timestamp };
        report.offsetsRead += offset + 1 - positions.get(partition)!;
        positions.set(partition, offset + 1);
        if (++count % RECORDS_A_TURN === 0) await yieldToEventLoop(undefined, { signal });
      }
    }
  } catch (error) {
    if (!(error instanceof UnreadableRecord)) throw error;
    throw new Unjudgeable(`${nameOf(last!, topic)} is not in the form that the connector writes.`);
  }
  report.offsetsRead = report.offsetsTotal;
  return { truncation, headers: last?.headers.filter(({ key }) => key.startsWith(CONTEXT_HEADER)) ?? [] };
}

function nameOf({ partition, offset }: Place, topic: string): string {
  return `the record at offset ${offset} of partition ${partition} of ${topic}`;
}
