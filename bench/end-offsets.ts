import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { KafkaAddress } from '../dev/kafka.ts';

const LIST_OFFSETS = 2;
const VERSION = 2;
const LATEST = -1n;
const ISOLATION = { uncommitted: 0, committed: 1 };

// size:i32 api:i16 version:i16 correlation:i32 client:string replica:i32 isolation:i8 count:i32
//   then for each topic   name:string 1:i32 partition:i32 timestamp:i64
function encodeRequest(topics: string[], isolation: number): Buffer {
  const request = Buffer.alloc(topics.reduce((size, topic) => size + topic.length + 18, 23));
  let at = request.writeInt32BE(request.length - 4);
  at = request.writeInt16BE(LIST_OFFSETS, at);
  at = request.writeInt16BE(VERSION, at);
  at = request.writeInt32BE(0, at);
  at = request.writeInt16BE(0, at);
  at = request.writeInt32BE(-1, at);
  at = request.writeInt8(isolation, at);
  at = request.writeInt32BE(topics.length, at);
  for (const topic of topics) {
    at = request.writeInt16BE(topic.length, at);
    at += request.write(topic, at);
    at = request.writeInt32BE(1, at);
    at = request.writeInt32BE(0, at);
    at = request.writeBigInt64BE(LATEST, at);
  }
  return request;
}

// size:i32 correlation:i32 throttle:i32 count:i32
//   then for each topic   name:string 1:i32 partition:i32 error:i16 timestamp:i64 offset:i64 (-1 if no such topic)
function decodeOffsets(response: Buffer): number[] {
  const offsets: number[] = [];
  for (let at = 16; at < response.length; ) {
    at += 2 + response.readInt16BE(at) + 26;
    offsets.push(Number(response.readBigInt64BE(at - 8)));
  }
  return offsets;
}

/**
 * The summed end offsets of one-partition topics on a single broker, in one small request. Progress is polled while
 * the clock runs, where a consumer or a client library's timers would take CPU from what is being measured.
 */
export class EndOffsets {
  readonly #socket: Socket;
  readonly #topics: string[];

  constructor(kafka: KafkaAddress, topics: string[]) {
    const [host, port] = kafka.brokers[0]!.split(':');
    this.#socket = connect({ host, port: Number(port), noDelay: true }).on('error', () => {});
    this.#topics = topics;
  }

  async sum(isolation: keyof typeof ISOLATION): Promise<number> {
    return (await this.#ask(isolation)).reduce((sum, offset) => sum + Math.max(0, offset), 0);
  }

  async allExist(): Promise<boolean> {
    return (await this.#ask('uncommitted')).every((offset) => offset >= 0);
  }

  close(): void {
    this.#socket.destroy();
  }

  async #ask(isolation: keyof typeof ISOLATION): Promise<number[]> {
    this.#socket.write(encodeRequest(this.#topics, ISOLATION[isolation]));
    let response = Buffer.alloc(0);
    while (response.length < 4 || response.length < 4 + response.readInt32BE()) {
      if (this.#socket.destroyed) throw new Error('The broker closed the connection');
      const bytes = this.#socket.read() as Buffer | null;
      if (bytes) response = Buffer.concat([response, bytes]);
      else await once(this.#socket, 'readable');
    }
    return decodeOffsets(response);
  }
}
