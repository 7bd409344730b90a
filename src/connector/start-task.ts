import { setTimeout as delay } from 'node:timers/promises';
import type { CaptureProgress } from '../capture/progress.ts';
import { drawServerId } from '../config/connector/binlog.ts';
import { describeError, isRetriable, TailraceError } from '../errors.ts';
import { type Approach, Attempt, type TaskContext } from './attempt.ts';
import { commandError } from './signals/snapshot-commands.ts';
import type { SnapshotCommand, Task, TaskProgress } from './task.ts';
import { TaskStatistics } from './task-statistics.ts';
import { Verifications } from './verify/verifications.ts';

/** An attempt that captures this long, and commits or has nothing to do, has ended a run of failures. */
const RECOVERED_AFTER_MS = 2000;
/** One eviction in this time is forgiven: this task's former owner may have woken for a moment. */
const EVICTION_MEMORY_MS = 600_000;

export function startTask(context: TaskContext): Task {
  return new RetryingTask(context);
}

/** Makes attempts until one ends well, the task is stopped, or an error needs a person. */
class RetryingTask implements Task {
  readonly done: Promise<void>;
  readonly verifications: Verifications;
  #context: TaskContext;
  #evictedAt: number[] = [];
  readonly #statistics = new TaskStatistics();
  readonly #stopping = new AbortController();
  #attempt: Attempt | undefined;

  constructor(context: TaskContext) {
    this.#context = context;
    this.verifications = new Verifications(() => this.#attempt?.running, context.log);
    this.done = this.#run();
  }

  async stop(graceMs: number): Promise<void> {
    this.#stopping.abort();
    const attempt = this.#attempt;
    const timer = setTimeout(() => attempt?.abort(new Error('the task was stopped')), attempt?.finish() ? graceMs : 0);
    await this.done.catch(() => undefined);
    clearTimeout(timer);
  }

  progress(): TaskProgress {
    const { commits, commitSeconds, retries, schemaChanges } = this.#statistics;
    return {
      capture: this.#attempt?.progress,
      traffic: this.#statistics.traffic(),
      queueBytes: this.#attempt?.queueBytes ?? 0,
      commits,
      commitSeconds,
      retries,
      schemaChanges: [...schemaChanges],
    };
  }

  async snapshot(command: SnapshotCommand): Promise<readonly string[]> {
    const orders = this.#attempt?.running?.orders;
    if (orders !== undefined) return orders.command(command);
    throw commandError('the task is not capturing: it is starting, retrying or finished.', 'Try again when it runs.');
  }

  async #run(): Promise<void> {
    const { config, log } = this.#context;
    const { when } = config.capture.snapshot;
    const { signal } = this.#stopping;
    let approach: Approach = when === 'always' ? 'snapshot-again' : 'resume';
    for (let failures = 0; !signal.aborted; ) {
      const commitsBefore = this.#statistics.commits;
      const attempt = new Attempt(this.#context, this.#statistics);
      this.#attempt = attempt;
      try {
        return await attempt.run(approach);
      } catch (error) {
        this.#attempt = undefined;
        if (signal.aborted) return;
        const committed = this.#statistics.commits > commitsBefore;
        if (committed) approach = 'resume';
        if (attempt.capturedMs > RECOVERED_AFTER_MS && (committed || isIdle(attempt.progress))) failures = 0;
        if (
          isNamed(error, 'BinlogPurgedError') &&
          (when === 'when_needed' || when === 'always') &&
          approach !== 'start-over'
        ) {
          log.warn(`Taking a new snapshot, which cannot show the deletes in the gap: ${error.message}`);
          approach = 'start-over';
        } else await this.#backOff(error, ++failures);
      }
    }
  }

  async #backOff(error: unknown, failures: number): Promise<void> {
    const { config, host, log } = this.#context;
    const { attempts, firstDelayMs, longestDelayMs } = config.task.retry;
    const retriable = isNamed(error, 'ServerIdInUseError') ? this.#survivesEviction() : isRetriable(error);
    if (!retriable || failures > attempts) throw error;
    const delayMs = Math.min(firstDelayMs * 2 ** Math.min(failures - 1, 30), longestDelayMs);
    this.#statistics.retries++;
    log.warn(`Retrying in ${delayMs} ms. ${describeError(error)}`);
    host.onRetry(error);
    await delay(delayMs, undefined, { signal: this.#stopping.signal }).catch(() => undefined);
  }

  /** Another reader took the server id. A drawn one is drawn again; over a given one there is no endless fight. */
  #survivesEviction(): boolean {
    const { config } = this.#context;
    if (!config.serverIdGiven) {
      this.#context = {
        ...this.#context,
        config: { ...config, capture: { ...config.capture, serverId: drawServerId() } },
      };
      return true;
    }
    const now = performance.now();
    this.#evictedAt = [...this.#evictedAt.filter((at) => now - at < EVICTION_MEMORY_MS), now];
    return this.#evictedAt.length === 1;
  }
}

function isIdle(progress: CaptureProgress | undefined): boolean {
  return progress?.lagMs === 0 && (progress.phase === 'streaming' || progress.snapshotPaused);
}

function isNamed(error: unknown, name: string): error is TailraceError {
  return error instanceof TailraceError && error.name === name;
}
