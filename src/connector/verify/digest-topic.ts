import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { KafkaCluster } from '../../kafka/cluster.ts';
import type { KafkaRecord, PartitionRange } from '../../kafka/kafka-record.ts';
import type { BucketFile } from './bucket-file.ts';
import { compareAge, type Owner, type Place } from './entry.ts';
import { UnreadableRecord } from './json-scan.ts';
import { Unjudgeable } from './obstacles.ts';
import type { Ownership } from './ownership.ts';
import type { RecordReader } from './record-reader.ts';
import type { TableReport } from './report.ts';

const RECORDS_A_TURN = 1024;

export interface TopicReading {
  readonly kafka: KafkaCluster;
  readonly topic: string;
  readonly ranges: readonly PartitionRange[];
  readonly reader: RecordReader;
  readonly ownership: Ownership;
  readonly file: BucketFile;
  readonly keepsRows: boolean;
  readonly report: TableReport;
  readonly signal: AbortSignal;
}

interface KeylessRecords {
  /** The table's last `t` record. */
  truncation: Place | undefined;
  /** The first other record that does not say whose it is. */
  unknown: Place | undefined;
}

/** Digests every committed record of the ranges into the file, and gives the place of the table's last `t` record. */
export async function digestTopic(reading: TopicReading): Promise<Place | undefined> {
  const { kafka, topic, ranges, reader, ownership, report, signal } = reading;
  const positions = new Map(ranges.map(({ partition, start }) => [partition, start]));
  const keyless: KeylessRecords = { truncation: undefined, unknown: undefined };
  let count = 0;
  report.offsetsTotal = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
  for await (const records of kafka.read(topic, ranges, signal)) {
    for (const record of records) {
      const { key, value, partition, offset } = record;
      try {
        const loading = reader.load(key, value);
        if (loading !== undefined) await loading;
        const owner = key === null ? noteKeyless(reading, record, keyless) : digestRecord(reading, record, key);
        if (owner === 'foreign') report.foreign++;
      } catch (error) {
        if (!(error instanceof UnreadableRecord)) throw error;
        if (ownership.ownerOf(record, undefined, undefined) !== 'foreign') {
          throw new Unjudgeable(`${nameOf(record, topic)} is not in the form that the connector writes.`);
        }
        report.foreign++;
      }
      report.offsetsRead += offset + 1 - positions.get(partition)!;
      positions.set(partition, offset + 1);
      if (++count % RECORDS_A_TURN === 0) await yieldToEventLoop(undefined, { signal });
    }
  }
  if (keyless.unknown && !ownership.isShared) throw new Unjudgeable(`${nameOf(keyless.unknown, topic)} has no key.`);
  report.offsetsRead = report.offsetsTotal;
  return keyless.truncation;
}

function digestRecord({ reader, ownership, file, keepsRows }: TopicReading, record: KafkaRecord, key: Buffer): Owner {
  const digest = reader.digest(key, record.value);
  digest.owner = ownership.ownerOf(record, digest.key, reader.provenance);
  if (digest.owner !== 'foreign') reader.keepEnvelope();
  file.add(digest, record, keepsRows && digest.owner !== 'foreign' ? digest.row : undefined);
  return digest.owner;
}

function noteKeyless({ reader, ownership, topic }: TopicReading, record: KafkaRecord, found: KeylessRecords): Owner {
  const isTruncation = reader.isTruncation(record.value);
  const owner = ownership.ownerOf(record, undefined, reader.provenance);
  const { partition, offset, timestamp } = record;
  const place = { partition, offset, timestamp };
  if (owner === 'foreign') return owner;
  if (isTruncation) {
    if (!found.truncation || compareAge(place, found.truncation) > 0) found.truncation = place;
  } else if (owner === 'own') {
    throw new Unjudgeable(`${nameOf(place, topic)} has no key.`);
  } else {
    found.unknown ??= place;
  }
  return owner;
}

function nameOf({ partition, offset }: Place, topic: string): string {
  return `the record at offset ${offset} of partition ${partition} of ${topic}`;
}
