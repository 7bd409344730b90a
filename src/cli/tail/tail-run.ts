import { randomInt } from 'node:crypto';
import type { Writable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import type { Capture } from '../../capture/capture.ts';
import { MysqlSource } from '../../capture/mysql-source.ts';
import type { CaptureObserver } from '../../capture/observer.ts';
import { runCapture } from '../../capture/run-capture.ts';
import type { Checkpoint } from '../../capture/state.ts';
import type { ConnectorConfig } from '../../config/connector/connector-config.ts';
import { requireUsableServer } from '../../connector/check.ts';
import { isRetriable, TailraceError } from '../../errors.ts';
import type { RecordFormat } from '../../format/record-format.ts';
import type { Log } from '../../log.ts';
import { ConnectionPool } from '../../mysql/connection-pool.ts';
import { Warnings } from '../../warnings.ts';
import { PrintedOutput } from './printed-output.ts';
import { Printer } from './printer.ts';

/** Far from the ids that people give to replicas and connectors, since a reader evicts another with its id. */
const SERVER_IDS = [2 ** 30, 2 ** 31] as const;
/** A run of failures has ended when a connection has lived this long. */
const RECOVERED_AFTER_MS = 2000;
/** Of the server check's warnings, only this one bears on what is printed. The others are for connectors. */
const UNLOGGED_CHANGES = /logs no events/;

export interface TailContext {
  readonly config: ConnectorConfig;
  readonly stream: Writable;
  readonly log: Log;
  readonly observer: CaptureObserver;
  format(printer: Printer, source: MysqlSource): Promise<RecordFormat> | RecordFormat;
  /** The start is settled, at first or after a lost connection. */
  onOpen(source: MysqlSource, again: boolean): void;
  /** All up to this checkpoint has been printed. */
  onPrinted(checkpoint: Checkpoint): void;
}

/** Captures to a stream. Its checkpoint lives in memory, which is enough to outlast a lost connection. */
export class TailRun {
  checkpoint: Checkpoint | undefined;
  readonly #context: TailContext;
  readonly #stopping = new AbortController();
  #capture: Capture | undefined;

  constructor(context: TailContext) {
    this.#context = context;
  }

  /** Ends the run at the next boundary between transactions. */
  stop(): void {
    this.#stopping.abort();
    this.#capture?.stop();
  }

  async run(): Promise<void> {
    const { config, stream, log } = this.#context;
    const { firstDelayMs, longestDelayMs } = config.task.retry;
    const { signal } = this.#stopping;
    for (let failures = 0; !signal.aborted; failures++) {
      const printer = new Printer(stream);
      const begunAt = performance.now();
      try {
        return await this.#attempt(printer);
      } catch (error) {
        if (signal.aborted) return;
        // Before there is a checkpoint, the fault is more likely in the command than in the network.
        if (this.checkpoint === undefined || !mayPass(error)) throw error;
        if (this.#capture !== undefined) {
          if (performance.now() - begunAt > RECOVERED_AFTER_MS) failures = 0;
          log.warn(`Reconnecting. ${error.message}`);
          if (printer.ahead || this.checkpoint.state.snapshots.some(({ partial }) => partial))
            log.warn('A read too large to hold back was under way, so some rows will be printed again.');
        }
        this.#capture = undefined;
        const waitMs = Math.min(firstDelayMs * 2 ** failures, longestDelayMs);
        await delay(waitMs, undefined, { signal }).catch(() => undefined);
      }
    }
  }

  async #attempt(printer: Printer): Promise<void> {
    const context = this.#context;
    const { config, log, observer } = context;
    const earlier = this.checkpoint;
    const pool = new ConnectionPool(config.connection);
    try {
      const [source, warnings] = await Promise.all([
        MysqlSource.open(pool, config.capture.snapshot),
        requireUsableServer(pool, config),
      ]);
      if (earlier === undefined && config.capture.stream)
        for (const { message } of warnings) if (UNLOGGED_CHANGES.test(message)) log.warn(message);
      const output = new PrintedOutput(await context.format(printer, source), printer, (checkpoint) => {
        this.checkpoint = checkpoint;
        context.onPrinted(checkpoint);
      });
      await runCapture({
        source,
        output,
        observer,
        log,
        warnings: new Warnings(log),
        settings: { ...config.capture, serverId: randomInt(...SERVER_IDS) },
        resumption: earlier && { ...earlier, history: [] },
        repeatSnapshot: false,
        onOpen: (capture) => {
          this.#stopping.signal.throwIfAborted();
          this.#capture = capture;
          this.checkpoint ??= capture.checkpoint();
          context.onOpen(source, earlier !== undefined);
        },
      });
    } finally {
      await pool.close();
    }
  }
}

function mayPass(error: unknown): error is TailraceError {
  return isRetriable(error) || (error instanceof TailraceError && error.name === 'ServerIdInUseError');
}
