import type { Api, BrokerConnection } from '../network/connection.ts';
import { encodeString, WireReader } from '../network/wire.ts';
import type { SealedBatch } from './partition.ts';

const PRODUCE: Api = { name: 'Produce', key: 0, version: 7 };
const ALL_REPLICAS = -1;
const UNKNOWN_SERVER_ERROR = -1;
/** Base offset, log append time and log start offset. */
const UNUSED_RESPONSE_BYTES = 24;

function int32s(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeInt32BE(value, 4 * index);
  return bytes;
}

/**
 * Sends at most one batch for each partition, uncopied, and gives each batch's error code.
 *
 *     transactional id · acks · timeout · [ topic · [ partition · size · batch ] ]
 */
export async function produce(
  connection: BrokerConnection,
  transactionalId: string | undefined,
  timeoutMs: number,
  batches: readonly SealedBatch[],
): Promise<number[]> {
  const topics = new Map<string, Map<number, number>>();
  batches.forEach(({ partition: { topic, index } }, position) => {
    topics.set(topic, (topics.get(topic) ?? new Map()).set(index, position));
  });
  const acks = Buffer.allocUnsafe(2);
  acks.writeInt16BE(ALL_REPLICAS);
  const body = [encodeString(transactionalId), acks, int32s(timeoutMs, topics.size)];
  for (const [topic, positions] of topics) {
    body.push(encodeString(topic), int32s(positions.size));
    for (const [index, position] of positions) {
      const bytes = batches[position]!.bytes!;
      body.push(int32s(index, bytes.length), bytes);
    }
  }

  const response = new WireReader(await connection.exchange(PRODUCE, body));
  // A partition that the response leaves out is not acknowledged.
  const codes = batches.map(() => UNKNOWN_SERVER_ERROR);
  response.array(() => {
    const positions = topics.get(response.string());
    response.array(() => {
      const position = positions?.get(response.int32());
      const code = response.int16();
      response.skip(UNUSED_RESPONSE_BYTES);
      if (position !== undefined) codes[position] = code;
    });
  });
  return codes;
}
