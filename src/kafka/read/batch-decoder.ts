import { crc32c } from '@node-rs/crc32';
import { TailraceError } from '../../errors.ts';
import { Turns } from '../../turns.ts';
import { Attribute, BATCH_MAGIC, Batch } from '../batch-layout.ts';
import { COMPRESSIONS, loadCodec } from '../compression.ts';
import type { KafkaRecord, RecordHeader } from '../kafka-record.ts';
import { readInt64 } from '../network/wire.ts';
import type { FetchedPartition } from './fetch-request.ts';

export interface Decoded {
  readonly records: KafkaRecord[];
  /** Where to fetch next: past markers, aborted records and batches that compaction has emptied. */
  readonly position: number;
  readonly bytes: number;
}

/** A marker's key is a version, then its type. */
const MARKER_TYPE_AT = 2;
const ABORT_MARKER = 0;
const NO_HEADERS: readonly RecordHeader[] = [];

class RecordCursor {
  at = 0;
  readonly #bytes: Buffer;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  varint(): number {
    let zigzag = 0;
    for (let scale = 1; ; scale *= 0x80) {
      const byte = this.#bytes[this.at++];
      if (byte === undefined) throw new RangeError('a record runs past the end of its batch');
      zigzag += (byte & 0x7f) * scale;
      if (byte < 0x80) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    }
  }

  field(): Buffer | null {
    const length = this.varint();
    if (length < 0) return null;
    this.at += length;
    if (this.at > this.#bytes.length) throw new RangeError('a record runs past the end of its batch');
    return this.#bytes.subarray(this.at - length, this.at);
  }

  headers(): readonly RecordHeader[] {
    const length = this.varint();
    if (length === 0) return NO_HEADERS;
    return Array.from({ length }, () => ({ key: this.field()?.toString() ?? '', value: this.field() }));
  }
}

function checkBatch(batch: Buffer): void {
  if (batch[Batch.MAGIC] !== BATCH_MAGIC) throw new Error('it is in a format from before Kafka 0.11');
  if (crc32c(batch.subarray(Batch.ATTRIBUTES)) !== batch.readUInt32BE(Batch.CRC)) throw new Error('its CRC is wrong');
}

async function inflate(batch: Buffer, compressionId: number): Promise<Buffer> {
  const compression = COMPRESSIONS[compressionId];
  if (compression === undefined || compression === 'none') throw new Error(`codec ${compressionId} is unknown`);
  return (await loadCodec(compression)).decompress(batch.subarray(Batch.RECORDS));
}

function* recordsOf(batch: Buffer, body: Buffer, partition: number): Generator<KafkaRecord> {
  const baseOffset = readInt64(batch, Batch.BASE_OFFSET);
  const brokerTime = (batch.readInt16BE(Batch.ATTRIBUTES) & Attribute.LOG_APPEND_TIME) !== 0;
  const baseTimestamp = readInt64(batch, brokerTime ? Batch.MAX_TIMESTAMP : Batch.BASE_TIMESTAMP);
  const producerId = Number(batch.readBigInt64BE(Batch.PRODUCER_ID));
  const cursor = new RecordCursor(body);
  for (let left = batch.readInt32BE(Batch.RECORD_COUNT); left > 0; left--) {
    cursor.varint(); // Length.
    cursor.at++; // Attributes.
    const delta = cursor.varint();
    yield {
      partition,
      producerId,
      timestamp: brokerTime ? baseTimestamp : baseTimestamp + delta,
      offset: baseOffset + cursor.varint(),
      key: cursor.field(),
      value: cursor.field(),
      headers: cursor.headers(),
    };
  }
}

/** Every record of one batch. */
export async function readBatch(batch: Buffer): Promise<KafkaRecord[]> {
  const compressionId = batch.readInt16BE(Batch.ATTRIBUTES) & Attribute.COMPRESSION;
  const body = compressionId === 0 ? batch.subarray(Batch.RECORDS) : await inflate(batch, compressionId);
  return [...recordsOf(batch, body, 0)];
}

/**
 * The committed records in `[start, end)`. It stops after the batch that passes `maxBytes` once inflated.
 * A producer's batches are aborted from the first offset that the broker lists for it up to its next abort marker.
 */
export async function decodeBatches(
  topic: string,
  { partition, aborted, batches }: FetchedPartition,
  start: number,
  end: number,
  maxBytes: number,
): Promise<Decoded> {
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  const records: KafkaRecord[] = [];
  let position = start;
  let bytes = 0;
  const turns = new Turns();
  for (let at = 0; at + Batch.LEADER_EPOCH <= batches.length && position < end && bytes < maxBytes; ) {
    const size = Batch.LEADER_EPOCH + batches.readUInt32BE(at + Batch.LENGTH);
    if (at + size > batches.length) break;
    const batch = batches.subarray(at, at + size);
    const baseOffset = readInt64(batch, Batch.BASE_OFFSET);
    at += size;
    if (turns.over) await turns.next(false);
    try {
      checkBatch(batch);
      const lastOffset = baseOffset + batch.readInt32BE(Batch.LAST_OFFSET_DELTA);
      const attributes = batch.readInt16BE(Batch.ATTRIBUTES);
      const producerId = batch.readBigInt64BE(Batch.PRODUCER_ID);
      const isMarker = (attributes & Attribute.CONTROL) !== 0;
      position = Math.max(position, lastOffset + 1);
      while (upcoming.length > 0 && upcoming.at(-1)!.firstOffset <= lastOffset)
        aborting.add(upcoming.pop()!.producerId);
      if (batch.readInt32BE(Batch.RECORD_COUNT) === 0) continue;
      if (!isMarker && attributes & Attribute.TRANSACTIONAL && aborting.has(producerId)) continue;
      const compressionId = attributes & Attribute.COMPRESSION;
      const body = compressionId === 0 ? batch.subarray(Batch.RECORDS) : await inflate(batch, compressionId);
      bytes += body.length;
      for (const record of recordsOf(batch, body, partition)) {
        if (isMarker && record.key?.readInt16BE(MARKER_TYPE_AT) === ABORT_MARKER) aborting.delete(producerId);
        if (!isMarker && record.offset >= start && record.offset < end) records.push(record);
      }
    } catch (cause) {
      const where = `offset ${baseOffset} of partition ${partition} of "${topic}"`;
      throw new TailraceError(
        'CorruptBatchError',
        `the batch at ${where} cannot be read: ${(cause as Error).message}.`,
        {
          remedy: "Check the broker's disk and the network. If every client fails there, restore the partition.",
          cause,
        },
      );
    }
  }
  return { records, position, bytes };
}
