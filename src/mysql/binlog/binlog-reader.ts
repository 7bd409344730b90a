import { tmpdir } from 'node:os';
import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import { TailraceError } from '../../errors.ts';
import type { TableName } from '../../schema/table.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import { GTID_MODE_ERROR } from './binlog-errors.ts';
import { Dump, silenceLimitMs } from './dump.ts';
import { type DumpRequest, isPosition, SCAN_SERVER_ID } from './dump-request.ts';
import { EventDecoder, type FileHeader } from './event-decoder.ts';
import type { GtidSet } from './gtid-set.ts';
import type { LoggedTransaction } from './logged-transaction.ts';
import { comparePositions, FIRST_EVENT_POS, formatPosition } from './position.ts';
import type { BinlogPosition } from './transaction.ts';
import { readWithheldEvent } from './withheld-event.ts';

export interface ReadSettings {
  /** Rows of other tables are skipped undecoded. The answer for a table is remembered. */
  readonly wants: (table: TableName) => boolean;
  readonly includeQuery?: boolean | undefined;
  /** How often an idle server shows that it is there. Defaults to 1 s. */
  readonly heartbeatMs?: number | undefined;
  /** How long `read` waits in silence before it gives up the connection. See `silenceLimitMs` for the default. */
  readonly readTimeoutMs?: number | undefined;
  /** What one transaction may hold in memory. Defaults to 8 MiB. */
  readonly memoryBytes?: number | undefined;
  /** Where the rest of it goes. Defaults to the system's temporary directory. */
  readonly spillDirectory?: string | undefined;
}

export interface ReadPlan extends ReadSettings {
  readonly from: BinlogPosition | GtidSet;
  /** Needs `from` to be a position. */
  readonly until?: BinlogPosition | undefined;
  readonly serverId: number;
  readonly skip?: GtidSet | undefined;
  readonly quietUntil?: BinlogPosition | undefined;
  readonly handledUntil?: BinlogPosition | undefined;
}

export const DEFAULT_MEMORY_BYTES = 8 * 1024 * 1024;
const DEFAULT_HEARTBEAT_MS = 1000;
/** The work between two turns of the event loop. Small enough, too, for a batch to die in the young generation. */
const BATCH_BYTES = 256 * 1024;
const RESCAN_DELAY_MS = 50;
/** Each costs a new dump. After so many the task starts again, and shows how the server can be made to send them all. */
const MOST_WITHHELD = 1000;

/** Turns a dump into batches of transactions, as they are logged. Whoever takes a transaction closes its overflow. */
export class BinlogReader {
  readonly #pool: ConnectionPool;
  readonly #plan: ReadPlan;
  readonly #decoder: EventDecoder;
  readonly #timeoutMs: number;
  #dump: Dump;
  #justDelivered = false;
  #rescanDeadline: number | undefined;
  /** The server has ended the dump at a transaction that does not suit its `gtid_mode`. */
  #withheld: TailraceError | undefined;
  #passedWithheld = 0;
  #failure: unknown;
  #closed = false;

  static async open(pool: ConnectionPool, plan: ReadPlan): Promise<BinlogReader> {
    return new BinlogReader(pool, plan, await Dump.open(pool, requestFor(plan, plan.from)));
  }

  private constructor(pool: ConnectionPool, plan: ReadPlan, dump: Dump) {
    this.#pool = pool;
    this.#plan = plan;
    this.#dump = dump;
    const timeoutMs = plan.readTimeoutMs ?? Math.max(silenceLimitMs(pool.settings), 3 * (plan.heartbeatMs ?? 0));
    this.#timeoutMs = Math.min(timeoutMs, 2 ** 31 - 1);
    const start = isPosition(plan.from) ? plan.from : { file: '', pos: FIRST_EVENT_POS };
    this.#decoder = new EventDecoder(reachable(start), {
      ...plan,
      includeQuery: plan.includeQuery ?? false,
      memoryBytes: plan.memoryBytes ?? DEFAULT_MEMORY_BYTES,
      spillDirectory: plan.spillDirectory ?? tmpdir(),
      discardBefore: start.pos < 2 ** 32 ? undefined : start.pos,
    });
  }

  get header(): FileHeader | undefined {
    return this.#decoder.header;
  }

  get backlog(): boolean {
    return !this.#closed && (this.#dump.hasBytes || this.#decoder.inflating);
  }

  get silentSince(): number | undefined {
    return this.#dump.silentSince;
  }

  async read(): Promise<LoggedTransaction[] | undefined> {
    // A consumer that put off its commit because of `backlog` must not be kept waiting if that was only a heartbeat.
    const owesAnswer = this.#justDelivered && this.backlog;
    this.#justDelivered = false;
    for (;;) {
      if (this.#failure !== undefined) throw this.#failure;
      if (this.#atEnd()) this.close();
      if (this.#closed) return undefined;
      try {
        if (this.#withheld !== undefined) await this.#passWithheld(this.#withheld);
        else if (this.#dump.finished) await this.#rescan();
        else if (!owesAnswer && !this.#dump.hasNews && !this.#decoder.inflating)
          await this.#dump.arrival(this.#timeoutMs);
        await nextTurn();
        if (!this.#closed) this.#decodeBatch();
      } catch (error) {
        if (this.#mayPass(error)) this.#withheld = error;
        else {
          if (!this.#closed) this.#failure = error;
          this.#release();
        }
      }
      const { assembler } = this.#decoder;
      if (assembler.ready.length > 0) {
        const batch = assembler.ready;
        assembler.ready = [];
        this.#justDelivered = true;
        return batch;
      }
      if (owesAnswer && this.#failure === undefined && !this.#closed) return [];
    }
  }

  close(): void {
    this.#closed = true;
    this.#release();
  }

  #release(): void {
    this.#dump.close();
    this.#decoder.assembler.abandon();
  }

  #decodeBatch(): void {
    const dump = this.#dump;
    const decoder = this.#decoder;
    const { assembler } = decoder;
    const bounded = this.#plan.until !== undefined;
    assembler.inflatedBytes = 0;
    for (let bytes = 0; bytes + assembler.inflatedBytes < BATCH_BYTES && !(bounded && this.#atEnd()); ) {
      if (decoder.inflating) bytes += decoder.inflate();
      else if (dump.next()) {
        decoder.push(dump.buffer, dump.start, dump.end);
        bytes += dump.end - dump.start;
      } else return;
    }
  }

  #mayPass(error: unknown): error is TailraceError {
    if (!(error instanceof TailraceError) || error.name !== GTID_MODE_ERROR || error === this.#withheld) return false;
    return (
      isPosition(this.#plan.from) && this.#decoder.position.pos < 2 ** 31 && this.#passedWithheld++ < MOST_WITHHELD
    );
  }

  async #passWithheld(refusal: TailraceError): Promise<void> {
    this.#dump.close();
    const { position, assembler } = this.#decoder;
    const event = await readWithheldEvent(this.#pool, position);
    if (event === undefined) throw refusal;
    assembler.openWithheld(position, event.gtid);
    await this.#reopenAt(event.end);
    this.#withheld = undefined;
  }

  async #reopenAt(position: BinlogPosition): Promise<void> {
    if (this.#closed) return;
    this.#dump = await Dump.open(this.#pool, requestFor(this.#plan, position));
    if (this.#closed) this.#dump.close();
  }

  #atEnd(): boolean {
    const { until } = this.#plan;
    return until !== undefined && comparePositions(this.#decoder.assembler.boundary, until) >= 0;
  }

  /** The server tells a position as soon as it has written up to there, but sends those events only once they are synced. */
  async #rescan(): Promise<void> {
    const { position } = this.#decoder;
    this.#rescanDeadline ??= Date.now() + this.#timeoutMs;
    if (Date.now() > this.#rescanDeadline || position.pos >= 2 ** 32 || this.#plan.until === undefined) {
      const message = `the server's binlog ended early, at ${formatPosition(position)}.`;
      throw new TailraceError('MysqlTimeoutError', message, { recovery: 'retry' });
    }
    this.#dump.close();
    await delay(RESCAN_DELAY_MS);
    await this.#reopenAt(position);
  }
}

/** Hands each transaction of a stretch of the binlog to `visit`, until that says `true`. It evicts no other reader. */
export async function scanBinlog(
  pool: ConnectionPool,
  plan: Omit<ReadPlan, 'serverId'>,
  visit: (transaction: LoggedTransaction, header: FileHeader | undefined) => boolean,
): Promise<void> {
  const reader = await BinlogReader.open(pool, { ...plan, serverId: SCAN_SERVER_ID });
  try {
    for (let batch = await reader.read(); batch !== undefined; batch = await reader.read()) {
      for (const { overflow } of batch) overflow?.close();
      if (batch.some((transaction) => visit(transaction, reader.header))) return;
    }
  } finally {
    reader.close();
  }
}

function requestFor(plan: ReadPlan, from: BinlogPosition | GtidSet): DumpRequest {
  return {
    from: isPosition(from) ? reachable(from) : from,
    serverId: plan.serverId,
    includeQuery: plan.includeQuery ?? false,
    heartbeatMs: plan.heartbeatMs ?? DEFAULT_HEARTBEAT_MS,
  };
}

/** The dump command has 32 bits for a position. A later one is reached by reading the file from its start. */
function reachable(position: BinlogPosition): BinlogPosition {
  return position.pos < 2 ** 32 ? position : { file: position.file, pos: FIRST_EVENT_POS };
}
