import type { KafkaCluster } from '../../kafka/cluster.ts';
import type { KafkaRecord, PartitionRange } from '../../kafka/kafka-record.ts';
import { Turns } from '../../turns.ts';
import type { BucketFile } from './bucket-file.ts';
import { compareAge, type Digest, type Place } from './entry.ts';
import { hashOf, isObjectAt, UnreadableRecord, visitMembers } from './json-scan.ts';
import { identify } from './multiset/row-identity.ts';
import { Unjudgeable } from './obstacles.ts';
import type { Ownership } from './ownership.ts';
import type { RecordReader } from './record-reader.ts';
import type { TableReport } from './report.ts';

export interface TopicReading {
  readonly kafka: KafkaCluster;
  readonly topic: string;
  readonly ranges: readonly PartitionRange[];
  readonly reader: RecordReader;
  readonly ownership: Ownership;
  readonly file: BucketFile;
  readonly keepsRows: boolean;
  /** Given if rows can only be counted: whether their records have a key, and one such key if the table has a row. */
  readonly multiset: { readonly hasKey: boolean; readonly key: Buffer | undefined } | undefined;
  readonly report: TableReport;
  readonly signal: AbortSignal;
}

export interface TopicFacts {
  /** The table's last `t` record. */
  truncation: Place | undefined;
  /** The first record that does not say whose it is, and was not filed under a key. */
  unknown: Place | undefined;
  /** In a multiset, the last record whose changes cannot be counted, and why. */
  uncountable: (Place & { readonly cause: string }) | undefined;
}

type Visitor = (record: KafkaRecord, digest: Digest) => void;

/** Gives every committed record of the ranges, with its owner, but for those of others that cannot be read. */
export async function readRecords(reading: TopicReading, visit: Visitor): Promise<void> {
  const { kafka, topic, ranges, reader, ownership, report, signal } = reading;
  const positions = new Map(ranges.map(({ partition, start }) => [partition, start]));
  const turns = new Turns(signal);
  const offsetsTotal = ranges.reduce((sum, { start, end }) => sum + end - start, 0);
  Object.assign(report, { offsetsTotal, offsetsRead: 0, foreign: 0 });
  ownership.rewind();
  for await (const records of kafka.read(topic, ranges, signal)) {
    for (const record of records) {
      const { key, value, partition, offset } = record;
      try {
        const loading = reader.load(key, value);
        if (loading !== undefined) await loading;
        const digest = reader.digest(key, value);
        digest.owner = ownership.ownerOf(record, key === null ? undefined : digest.key, reader.provenance);
        visit(record, digest);
        if (digest.owner === 'foreign') report.foreign++;
      } catch (error) {
        if (!(error instanceof UnreadableRecord)) throw error;
        if (ownership.ownerOf(record, undefined, undefined) !== 'foreign') {
          throw new Unjudgeable(`${nameOf(record, topic)} is not in the form that the connector writes.`);
        }
        report.foreign++;
      }
      report.offsetsRead += offset + 1 - positions.get(partition)!;
      positions.set(partition, offset + 1);
      if (turns.over) await turns.next();
    }
  }
  report.offsetsRead = offsetsTotal;
}

/** Digests the records into the file. `observe` sees each one first. */
export async function digestTopic(reading: TopicReading, observe: Visitor): Promise<TopicFacts> {
  const { topic, reader, ownership, multiset } = reading;
  const facts: TopicFacts = { truncation: undefined, unknown: undefined, uncountable: undefined };
  const keyForm = multiset?.key && keyFormOf(multiset.key);
  await readRecords(reading, (record, digest) => {
    observe(record, digest);
    if (record.key === null && reader.isTruncation) {
      const isLast = facts.truncation === undefined || compareAge(record, facts.truncation) > 0;
      if (digest.owner !== 'foreign' && isLast) facts.truncation = placeOf(record);
    } else if (multiset === undefined) fileKey(reading, record, digest, facts);
    else if (digest.owner !== 'foreign' && record.value !== null) fileCopies(reading, record, digest, facts, keyForm);
  });
  const { truncation, unknown, uncountable } = facts;
  if (!multiset && unknown && !ownership.isShared) throw lacksKey(unknown, topic);
  if (uncountable && (truncation === undefined || compareAge(uncountable, truncation) >= 0)) {
    throw new Unjudgeable(
      `${nameOf(uncountable, topic)} ${uncountable.cause}, so the table's rows cannot be counted. ` +
        'To begin anew, delete the topic and then repair the table.',
    );
  }
  return facts;
}

function lacksKey(record: Place, topic: string): Unjudgeable {
  return new Unjudgeable(
    `${nameOf(record, topic)} has no key, so no later record replaces it. ` +
      'If it is from before the table had one, delete the topic and then repair the table.',
  );
}

function fileKey(reading: TopicReading, record: KafkaRecord, digest: Digest, facts: TopicFacts): void {
  const { reader, file, keepsRows, topic } = reading;
  const { owner } = digest;
  if (record.key !== null) {
    if (owner !== 'foreign') reader.keepEnvelope();
    file.add(digest, record, keepsRows && owner !== 'foreign' ? digest.row : undefined);
  } else if (owner === 'own') throw lacksKey(record, topic);
  else if (owner === 'unknown') facts.unknown ??= placeOf(record);
}

/** The removal of the record's `before`, and then the addition of its `after`. */
function fileCopies(
  { reader, file, keepsRows, multiset }: TopicReading,
  record: KafkaRecord,
  digest: Digest,
  facts: TopicFacts,
  keyForm: number | undefined,
): void {
  const { before, provenance } = reader;
  const after = digest.row;
  const hasOtherKey =
    multiset!.hasKey === (record.key === null) || (keyForm !== undefined && keyForm !== keyFormOf(digest.key));
  if (provenance.unwrapped !== undefined || hasOtherKey) {
    const cause = hasOtherKey ? 'was written under another key' : 'has no envelope';
    if (!facts.uncountable || compareAge(record, facts.uncountable) > 0)
      facts.uncountable = { ...placeOf(record), cause };
    return;
  }
  if (digest.owner === 'unknown') facts.unknown ??= placeOf(record);
  reader.keepEnvelope();
  if (before !== undefined) file.add(identify(reader.digestImage(before), false), record);
  if (after === undefined) return;
  file.add(identify(before ? reader.digestImage(after) : digest, true), record, keepsRows ? after : undefined);
}

/** Stands for the names of a key's fields. */
function keyFormOf(key: Buffer): number {
  let form = 0;
  if (isObjectAt(key, 0)) {
    visitMembers(key, 0, (name, value) => {
      form = hashOf(key, name, value, form);
    });
  }
  return form;
}

/** A record holds on to its whole fetch. */
function placeOf({ partition, offset, timestamp }: Place): Place {
  return { partition, offset, timestamp };
}

function nameOf({ partition, offset }: Place, topic: string): string {
  return `the record at offset ${offset} of partition ${partition} of ${topic}`;
}
