import { TailraceError } from '../../errors.ts';
import type { Log } from '../../log.ts';
import { BrokerError, Code, hasCode, isTransient } from '../error-codes.ts';
import { type Brokers, backOffMs } from '../network/brokers.ts';
import type { BrokerConnection } from '../network/connection.ts';
import type { Partition, SealedBatch, Transaction } from './partition.ts';
import { produce } from './produce-request.ts';

export interface SenderOptions {
  readonly brokers: Brokers;
  readonly log: Log;
  readonly transactionalId: string | undefined;
  readonly maxRequestBytes: number;
  readonly deliveryTimeoutMs: number;
  refreshLeaders(topics: readonly string[]): Promise<void>;
  onAcknowledged(batch: SealedBatch): void;
  /** A request was answered, or a stall is over. */
  onProgress(): void;
  onError(error: unknown): void;
}

/** A broker recognises a repeat of the last five batches of a producer on a partition, and of no earlier one. */
const MAX_IN_FLIGHT = 5;
/**
 * A broker that knows nothing of a producer accepts any sequence, so a second batch could overtake a refused first.
 * Batches are therefore pipelined only behind an acknowledgement this recent.
 */
const REMEMBERED_MS = 30_000;
/** The broker should give up on the replicas before we give up on the broker. */
const BROKER_SHARE_OF_TIMEOUT = 0.8;

/** Delivers each partition's batches once and in order, keeping the books by partition rather than by broker. */
export class Sender {
  readonly #options: SenderOptions;
  readonly #backlog = new Set<Partition>();
  readonly #stalled = new Set<Partition>();
  readonly #requests = new Map<BrokerConnection, number>();
  #recovering = false;
  #recoveries = 0;

  constructor(options: SenderOptions) {
    this.#options = options;
  }

  get idle(): boolean {
    return this.#requests.size === 0;
  }

  /** A batch may still reach a broker. */
  get inDoubt(): boolean {
    return !this.idle || [...this.#backlog].some(({ queue }) => queue.some((batch) => batch.inDoubt));
  }

  enqueue(batch: SealedBatch): void {
    batch.partition.queue.push(batch);
    this.#backlog.add(batch.partition);
  }

  /** Sends all that can be sent of this transaction now. */
  send(transaction: Transaction): void {
    while (this.#sendRound(transaction));
  }

  clear(): void {
    for (const partition of this.#backlog) partition.queue.length = 0;
    this.#backlog.clear();
  }

  /** At most one request for each broker. */
  #sendRound(transaction: Transaction): boolean {
    const now = performance.now();
    const requests = new Map<number, { connection: BrokerConnection; batches: SealedBatch[]; bytes: number }>();
    for (const partition of this.#backlog) {
      const batch = partition.queue[partition.inFlight];
      if (!batch?.bytes || batch.transaction !== transaction || partition.stalled) continue;
      if (partition.inFlight >= (now - partition.acknowledgedAt < REMEMBERED_MS ? MAX_IN_FLIGHT : 1)) continue;
      if (transaction.unannounced.has(partition)) continue;
      let request = requests.get(partition.leader);
      if (!request) {
        const connection = this.#connectionTo(partition);
        if (!connection) continue;
        request = { connection, batches: [], bytes: 0 };
        requests.set(partition.leader, request);
      }
      if ((this.#requests.get(request.connection) ?? 0) >= MAX_IN_FLIGHT) continue;
      if (partition.inFlight > 0 && partition.connection !== request.connection) continue;
      if (request.bytes > 0 && request.bytes + batch.bytes.length > this.#options.maxRequestBytes) continue;
      request.batches.push(batch);
      request.bytes += batch.bytes.length;
    }
    const filled = [...requests.values()].filter(({ batches }) => batches.length > 0);
    for (const { connection, batches } of filled) this.#deliver(connection, batches).catch(this.#options.onError);
    return filled.length > 0;
  }

  #connectionTo(partition: Partition): BrokerConnection | undefined {
    try {
      return this.#options.brokers.leader(partition.leader, partition.topic);
    } catch (error) {
      this.#stall(partition, error);
      return undefined;
    }
  }

  async #deliver(connection: BrokerConnection, batches: readonly SealedBatch[]): Promise<void> {
    const { brokers, transactionalId } = this.#options;
    for (const { partition } of batches) {
      partition.inFlight++;
      partition.connection = connection;
    }
    this.#requests.set(connection, (this.#requests.get(connection) ?? 0) + 1);
    const timeoutMs = Math.ceil(brokers.requestTimeoutMs * BROKER_SHARE_OF_TIMEOUT);
    const outcome = await produce(connection, transactionalId, timeoutMs, batches).catch((error: Error) => error);
    const others = this.#requests.get(connection)! - 1;
    if (others === 0) this.#requests.delete(connection);
    else this.#requests.set(connection, others);

    for (const [position, batch] of batches.entries()) {
      batch.partition.inFlight--;
      batch.inDoubt ||= !Array.isArray(outcome);
      if (Array.isArray(outcome)) this.#settle(batch, outcome[position]!);
      else this.#stall(batch.partition, outcome);
    }
    this.#options.onProgress();
  }

  #settle(batch: SealedBatch, code: number): void {
    const { partition } = batch;
    const behindFailure = partition.queue[0] !== batch;
    if (code === Code.NONE || code === Code.DUPLICATE_SEQUENCE_NUMBER) {
      // Behind a failure it is sent again in its turn, and the broker drops the repeat.
      if (behindFailure) return;
      partition.queue.shift();
      if (partition.queue.length === 0) this.#backlog.delete(partition);
      partition.acknowledgedAt = performance.now();
      if (partition.failingSince !== undefined) this.#recoveries = 0;
      partition.failingSince = undefined;
      this.#options.onAcknowledged(batch);
    } else if (code !== Code.OUT_OF_ORDER_SEQUENCE_NUMBER || !behindFailure) {
      this.#stall(partition, new BrokerError(code, `write to partition ${partition.index} of "${partition.topic}"`));
    }
  }

  #stall(partition: Partition, error: unknown): void {
    const { deliveryTimeoutMs, onError } = this.#options;
    partition.stalled = true;
    partition.acknowledgedAt = Number.NEGATIVE_INFINITY;
    partition.failingSince ??= performance.now();
    if (!isTransient(error)) {
      onError(error);
    } else if (performance.now() - partition.failingSince >= deliveryTimeoutMs) {
      const message = `topic "${partition.topic}" took no records for ${deliveryTimeoutMs} ms: ${(error as Error).message}`;
      onError(new TailraceError('KafkaDeliveryError', message, { recovery: 'retry', cause: error }));
    } else {
      this.#stalled.add(partition);
      if (!this.#recovering) this.#recover(error as Error).catch(onError);
    }
  }

  async #recover(cause: Error): Promise<void> {
    const { brokers, log } = this.#options;
    this.#recovering = true;
    // A new topic's leader often lags its metadata by a moment, which is no news.
    const routine = hasCode(cause, Code.NOT_LEADER_OR_FOLLOWER, Code.UNKNOWN_TOPIC_OR_PARTITION);
    log[routine || this.#recoveries > 0 ? 'debug' : 'warn']('Sending to Kafka again', { reason: cause.message });
    while (this.#stalled.size > 0) {
      await brokers.pause(backOffMs(this.#recoveries++));
      const stalled = [...this.#stalled];
      await this.#options.refreshLeaders([...new Set(stalled.map(({ topic }) => topic))]).catch((error: unknown) => {
        if (!isTransient(error)) throw error;
      });
      for (const partition of stalled.filter(({ inFlight }) => inFlight === 0)) {
        partition.stalled = false;
        this.#stalled.delete(partition);
      }
      this.#options.onProgress();
    }
    this.#recovering = false;
  }
}
