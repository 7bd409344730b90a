import { TailraceError } from '../../errors.ts';
import { ConnectionError } from '../error-codes.ts';
import { type Address, formatAddress, openSession, type Session } from '../kafkajs/handshake.ts';
import type { KafkaSettings } from '../settings.ts';
import { encodeString } from './wire.ts';

export interface Api {
  readonly name: string;
  readonly key: number;
  readonly version: number;
}

interface Exchange {
  readonly correlationId: number;
  readonly timer: NodeJS.Timeout;
  resolve(payload: Buffer): void;
  reject(error: Error): void;
}

const SIZE_BYTES = 4;
const CORRELATION_BYTES = 4;
/** Size, API key, API version and correlation id; the client id follows. */
const HEADER_BYTES = 12;
/** Load balancers drop connections that are quiet for longer, without telling either end. */
const MAX_IDLE_MS = 230_000;
const USABLE_SHARE_OF_LOGIN = 0.8;

/** One socket to one broker, which answers requests in their order. Once broken it stays so. */
export class BrokerConnection {
  /** Rejects if the connection could not be made, in which case nothing was sent. */
  readonly ready: Promise<void>;
  readonly #address: string;
  readonly #clientId: Buffer;
  readonly #timeoutMs: number;
  readonly #opening = new AbortController();
  readonly #exchanges: Exchange[] = [];
  #session: Session | undefined;
  #failure: Error | undefined;
  #retired = false;
  #waiting = 0;
  #loginExpiresAt = Number.POSITIVE_INFINITY;
  #usedAt = performance.now();
  #nextCorrelationId = 0;
  #chunks: Buffer[] = [];
  #received = 0;
  #needed = SIZE_BYTES;

  constructor(settings: KafkaSettings, address: Address, timeoutMs: number) {
    this.#address = formatAddress(address);
    this.#clientId = encodeString(settings.clientId);
    this.#timeoutMs = timeoutMs;
    this.ready = openSession(settings, address, this.#opening.signal).then((session) => this.#adopt(session));
    this.ready.catch((error: Error) => this.destroy(error));
  }

  /** A connection whose SASL login nears its end is replaced rather than logged in again. */
  get usable(): boolean {
    const now = performance.now();
    return this.#failure === undefined && now < this.#loginExpiresAt && now - this.#usedAt < MAX_IDLE_MS;
  }

  get closed(): boolean {
    return this.#failure !== undefined;
  }

  /** Writes `body` without copying it, and gives the response after its correlation id. */
  exchange(api: Api, body: readonly Buffer[], waitMs = 0): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      const correlationId = this.#nextCorrelationId;
      this.#nextCorrelationId = (correlationId + 1) & 0x7fffffff;
      this.#usedAt = performance.now();
      const limitMs = this.#timeoutMs + waitMs;
      const timer = setTimeout(() => this.drop(`${api.name} took more than ${limitMs} ms`), limitMs);
      this.#exchanges.push({ correlationId, timer, resolve, reject });
      // Requests made while connecting wait on `ready` in their order, and later ones must not overtake them.
      if (this.#session && this.#waiting === 0) return this.#write(api, correlationId, body);
      this.#waiting++;
      const write = (): void => {
        this.#waiting--;
        this.#write(api, correlationId, body);
      };
      this.ready.then(write, () => {});
    });
  }

  /** Closes once the requests under way are answered. */
  retire(): void {
    this.#retired = true;
    if (this.#exchanges.length === 0) this.drop('the connection was replaced');
  }

  drop(reason: string): void {
    this.destroy(new ConnectionError(this.#address, reason));
  }

  destroy(error: Error): void {
    if (this.#failure) return;
    this.#failure = error;
    this.#opening.abort();
    this.#session?.socket.destroy();
    this.#chunks = [];
    for (const exchange of this.#exchanges.splice(0)) {
      clearTimeout(exchange.timer);
      exchange.reject(error);
    }
  }

  #adopt(session: Session): void {
    if (this.#failure) {
      session.socket.destroy();
      throw this.#failure;
    }
    this.#session = session;
    if (session.lifetimeMs > 0) this.#loginExpiresAt = performance.now() + session.lifetimeMs * USABLE_SHARE_OF_LOGIN;
    session.socket
      .on('data', (chunk: Buffer) => this.#receive(chunk))
      .on('error', (error) => this.drop(error.message))
      .on('end', () => this.drop('it closed the connection'))
      .on('close', () => this.drop('it closed the connection'))
      .resume();
  }

  #write(api: Api, correlationId: number, body: readonly Buffer[]): void {
    if (this.#failure) return;
    const { socket, versions } = this.#session!;
    const range = versions[api.key];
    if (!range || api.version < range.minVersion || api.version > range.maxVersion) {
      const message = `the broker at ${this.#address} does not speak version ${api.version} of ${api.name}.`;
      this.destroy(new TailraceError('KafkaVersionError', message, { remedy: 'Use a broker of Kafka 2.4 to 4.x.' }));
      return;
    }
    const header = Buffer.allocUnsafe(HEADER_BYTES + this.#clientId.length);
    header.writeInt32BE(body.reduce((size, part) => size + part.length, header.length - SIZE_BYTES));
    header.writeInt16BE(api.key, 4);
    header.writeInt16BE(api.version, 6);
    header.writeInt32BE(correlationId, 8);
    header.set(this.#clientId, HEADER_BYTES);
    socket.cork();
    socket.write(header);
    for (const part of body) socket.write(part);
    socket.uncork();
  }

  #receive(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#received += chunk.length;
    if (this.#received < this.#needed) return;
    let bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks, this.#received);
    for (;;) {
      this.#needed = SIZE_BYTES + (bytes.length < SIZE_BYTES ? 0 : bytes.readUInt32BE(0));
      if (bytes.length < this.#needed) break;
      const exchange = this.#exchanges[0];
      if (this.#needed < SIZE_BYTES + CORRELATION_BYTES || exchange?.correlationId !== bytes.readInt32BE(SIZE_BYTES)) {
        this.drop('it sent a response to no request');
        return;
      }
      this.#exchanges.shift();
      clearTimeout(exchange.timer);
      exchange.resolve(bytes.subarray(SIZE_BYTES + CORRELATION_BYTES, this.#needed));
      bytes = bytes.subarray(this.#needed);
    }
    this.#chunks = bytes.length === 0 ? [] : [bytes];
    this.#received = bytes.length;
    if (this.#retired) this.retire();
  }
}
