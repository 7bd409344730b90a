import type { Duplex } from 'node:stream';
import { TailraceError } from '../../errors.ts';
import { type Connection, LONGEST_TIMEOUT_SECONDS } from '../connection.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import type { ConnectionSettings } from '../connection-settings.ts';
import { translateError } from '../driver-error.ts';
import { dumpError } from './binlog-errors.ts';
import { type DumpRequest, dumpCommand, dumpVariables, isPosition, SCAN_SERVER_ID } from './dump-request.ts';
import { FrameSplitter } from './frame-splitter.ts';
import { formatPosition } from './position.ts';
import { uint16 } from './raw-event.ts';

//  | payload length 3 | sequence 1 | marker 1 | an event, or: error number 2, '#' and state 6, message |
const PACKET_HEADER_BYTES = 4;
/** A payload of this length goes on in the next packet. */
const FULL_PAYLOAD = 0xffffff;
const Marker = { EVENT: 0x00, END: 0xfe, ERROR: 0xff } as const;
const PAUSE_ABOVE_BYTES = 2 * 1024 * 1024;
/** The server sends a heartbeat each second, so a few seconds are the least that silence can be judged by. */
const LEAST_SILENCE_MS = 3000;
const USUAL_SILENCE_MS = 60_000;

/** How long a dump may be silent before its connection counts as lost. */
export function silenceLimitMs({ keepAliveMs }: ConnectionSettings): number {
  return Math.min(keepAliveMs > 0 ? Math.max(keepAliveMs, LEAST_SILENCE_MS) : USUAL_SILENCE_MS, 2 ** 31 - 1);
}

/**
 * One binlog dump, as raw events. mysql2 logs in, and then the socket is read here. zongji cannot open this stream:
 * its GTID request has no tags, it turns server id 0 (a scan that evicts nobody) into 1, it keeps reading from the
 * socket with no bound in bytes, and it makes its own connections, outside our TLS fall-back and identity check.
 */
export class Dump {
  /** The event that `next` found. */
  buffer: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  /** A scan has been sent all that the server has. */
  finished = false;
  /** Bytes have arrived since `next` last found no event. */
  hasNews = false;
  readonly #connection: Connection;
  readonly #request: DumpRequest;
  readonly #socket: Duplex;
  readonly #packets = new FrameSplitter(
    PACKET_HEADER_BYTES,
    (buffer, at) => PACKET_HEADER_BYTES + uint16(buffer, at) + (buffer[at + 2]! << 16),
  );
  #parts: Buffer[] = [];
  #paused = false;
  #failure: unknown;
  #wake: (() => void) | undefined;
  /** Since when `arrival` has waited in vain. */
  #waitingSince: number | undefined;

  static async open(pool: ConnectionPool, request: DumpRequest): Promise<Dump> {
    const connection = await pool.openDedicated({ initialStatements: [] });
    try {
      const variables = Object.entries(dumpVariables(request, connection.server));
      // Without the long write timeout, the server would drop us whenever Kafka stalls for a minute.
      await connection.query(
        `SET net_write_timeout = ${LONGEST_TIMEOUT_SECONDS}, ${variables.map(([name]) => `@${name} = ?`).join(', ')}`,
        variables.map(([, value]) => value),
      );
      pool.closed.throwIfAborted();
      return new Dump(connection, request, pool.closed);
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }

  private constructor(connection: Connection, request: DumpRequest, poolClosed: AbortSignal) {
    this.#connection = connection;
    this.#request = request;
    this.#socket = (connection.raw as unknown as { stream: Duplex }).stream;
    this.#socket.removeAllListeners('data');
    this.#socket.on('data', (chunk: Buffer) => this.#receive(chunk));
    const close = (): void => this.close();
    poolClosed.addEventListener('abort', close);
    connection.guard(new Promise(() => {}), 0).catch((error: unknown) => {
      poolClosed.removeEventListener('abort', close);
      this.#failure ??= error;
      this.#wake?.();
    });
    const command = dumpCommand(request, connection.server);
    const header = Buffer.alloc(PACKET_HEADER_BYTES);
    header.writeUIntLE(command.length, 0, 3);
    this.#socket.write(Buffer.concat([header, command]));
  }

  get hasBytes(): boolean {
    return this.#packets.available > 0;
  }

  get silentSince(): number | undefined {
    const since = this.#waitingSince;
    return since !== undefined && Date.now() - since >= LEAST_SILENCE_MS ? since : undefined;
  }

  /** Finds the next event among the bytes that have arrived. A failure is thrown after all the events before it. */
  next(): boolean {
    const packets = this.#packets;
    while (!this.finished && packets.next()) {
      if (this.#paused && packets.available < PAUSE_ABOVE_BYTES / 2) this.#resume();
      this.buffer = packets.buffer;
      this.start = packets.start + PACKET_HEADER_BYTES;
      this.end = packets.end;
      if ((this.end - this.start === FULL_PAYLOAD || this.#parts.length > 0) && !this.#join()) continue;
      const marker = this.buffer[this.start++];
      if (marker === Marker.EVENT) return true;
      if (marker !== Marker.END || this.#request.serverId !== SCAN_SERVER_ID) throw this.#endedBy(marker);
      this.finished = true;
    }
    if (this.#failure !== undefined && !this.finished) throw this.#failure;
    this.hasNews = false;
    return false;
  }

  /** Waits for more bytes. The deadline runs only here, so a consumer that is slow never trips it. */
  async arrival(timeoutMs: number): Promise<void> {
    if (this.#failure !== undefined) return;
    if (this.#paused) this.#resume();
    this.#waitingSince = Date.now();
    const timer = setTimeout(() => {
      const message = `${this.#connection.peer.address} sent neither an event nor a heartbeat for ${timeoutMs} ms.`;
      this.#failure ??= new TailraceError('MysqlTimeoutError', message, { recovery: 'retry' });
      this.close();
    }, timeoutMs);
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
    this.#wake = undefined;
    clearTimeout(timer);
  }

  /** The server's thread ends at its next write, which is at most a heartbeat or two away. */
  close(): void {
    this.#connection.destroy();
  }

  #receive(chunk: Buffer): void {
    this.#waitingSince = undefined;
    this.#packets.push(chunk);
    this.hasNews = true;
    if (this.#packets.available > PAUSE_ABOVE_BYTES) {
      this.#paused = true;
      this.#socket.pause();
    }
    this.#wake?.();
  }

  #resume(): void {
    this.#paused = false;
    this.#socket.resume();
  }

  /** Collects the packets of an event past 16 MB, and tells whether it is whole. */
  #join(): boolean {
    this.#parts.push(this.buffer.subarray(this.start, this.end));
    if (this.end - this.start === FULL_PAYLOAD) return false;
    this.buffer = Buffer.concat(this.#parts);
    this.start = 0;
    this.end = this.buffer.length;
    this.#parts = [];
    return true;
  }

  #endedBy(marker: number | undefined): Error {
    const { peer } = this.#connection;
    if (marker !== Marker.ERROR)
      return translateError({ fatal: true, message: 'the server ended the binlog dump' }, peer);
    const { from, serverId } = this.#request;
    const message = this.buffer.toString('utf8', this.start + 2, this.end).replace(/^#.{5}/, '');
    const wanted = isPosition(from) ? formatPosition(from) : `GTID set "${from}"`;
    return dumpError({ errno: uint16(this.buffer, this.start), message }, peer, serverId, wanted);
  }
}
