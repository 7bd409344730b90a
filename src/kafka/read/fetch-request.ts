import { check } from '../error-codes.ts';
import type { Api, BrokerConnection } from '../network/connection.ts';
import { encodeString, WireReader, writeInt64 } from '../network/wire.ts';

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

export interface FetchedPartition {
  readonly partition: number;
  readonly errorCode: number;
  readonly aborted: readonly AbortedTransaction[];
  /** The last one may be cut short. */
  readonly batches: Buffer;
}

/** The first version that may be sent zstd. */
const FETCH: Api = { name: 'Fetch', key: 1, version: 10 };
export const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;
const MAX_RESPONSE_BYTES = 4 * 1024 * 1024;
const MAX_PARTITION_BYTES = 1024 * 1024;
const HEAD_BYTES = 29;
const PARTITION_BYTES = 28;
/** High watermark, last stable offset and log start offset. */
const UNUSED_RESPONSE_BYTES = 24;
const NO_FORGOTTEN_TOPICS = Buffer.alloc(4);

/**
 * Fetches committed batches from each `[partition, offset]`. Fields that are not set are -1, for "none".
 *
 *     replica · max wait · min bytes · max bytes · isolation · session id · session epoch ·
 *     [ topic · [ partition · leader epoch · offset · log start · max bytes ] ] · [ forgotten topic ]
 */
export async function fetchBatches(
  connection: BrokerConnection,
  topic: string,
  positions: readonly (readonly [number, number])[],
  maxWaitMs: number,
): Promise<FetchedPartition[]> {
  const head = Buffer.alloc(HEAD_BYTES, 0xff);
  head.writeInt32BE(maxWaitMs, 4);
  head.writeInt32BE(1, 8);
  head.writeInt32BE(MAX_RESPONSE_BYTES, 12);
  head.writeInt8(READ_COMMITTED, 16);
  head.writeInt32BE(0, 17);
  head.writeInt32BE(1, 25);
  const partitions = Buffer.alloc(4 + positions.length * PARTITION_BYTES, 0xff);
  partitions.writeInt32BE(positions.length);
  for (const [index, [partition, offset]] of positions.entries()) {
    const at = 4 + index * PARTITION_BYTES;
    partitions.writeInt32BE(partition, at);
    writeInt64(partitions, at + 8, offset);
    partitions.writeInt32BE(MAX_PARTITION_BYTES, at + 24);
  }

  const body = [head, encodeString(topic), partitions, NO_FORGOTTEN_TOPICS];
  const response = new WireReader(await connection.exchange(FETCH, body, maxWaitMs));
  response.int32(); // Throttle time: the broker enforces it by itself.
  check(response.int16(), `read topic "${topic}"`);
  response.int32(); // Session id.
  const topics = response.array(() => {
    response.string();
    return response.array(() => {
      const partition = response.int32();
      const errorCode = response.int16();
      response.skip(UNUSED_RESPONSE_BYTES);
      const aborted = response.array(() => ({ producerId: response.bigInt64(), firstOffset: response.int64() }));
      return { partition, errorCode, aborted, batches: response.bytes() };
    });
  });
  return topics.flat();
}
