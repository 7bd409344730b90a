import { setTimeout as delay } from 'node:timers/promises';
import { drawServerId } from '../config/connector/binlog.ts';
import { describeError, isRetriable, TailraceError } from '../errors.ts';
import { isPositionLost } from '../mysql/binlog/binlog-errors.ts';
import type { Warning } from '../warnings.ts';
import { Attempt } from './attempt.ts';
import { FailureStreak } from './failure-streak.ts';
import type { Approach } from './open-storage.ts';
import { commandError } from './signals/snapshot-commands.ts';
import { mayBeRefusedCopy } from './storage/offset-store.ts';
import type { RowCounts, SnapshotCommand, Task, TaskProgress } from './task.ts';
import type { TaskContext } from './task-context.ts';
import { TaskStatistics } from './task-statistics.ts';
import { Reconciler } from './verify/reconciler.ts';
import type { StoredVerdict } from './verify/report.ts';
import { Verifications } from './verify/verifications.ts';
import { Watchdog } from './watchdog.ts';

/** An attempt that captures this long, and advances or has nothing to do, has ended a run of failures. */
const RECOVERED_AFTER_MS = 2000;
/** So has one that lasts this long, whatever it does. Some snapshots store nothing until they end. */
const LASTING_MS = 600_000;
const RECOVERY_POLL_MS = 500;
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
  readonly #streak: FailureStreak;
  readonly #reconciler: Reconciler;
  readonly #watchdog: Watchdog;
  readonly #stopping = new AbortController();
  #attempt: Attempt | undefined;
  #lastFailure = 'failure';

  constructor(context: TaskContext) {
    this.#context = context;
    this.verifications = new Verifications(() => this.#attempt?.running, context.log);
    this.#reconciler = new Reconciler(this.verifications, context.name);
    this.#streak = new FailureStreak(context.warnings);
    this.#watchdog = new Watchdog(
      {
        progress: () => `${this.#statistics.commits - this.#statistics.emptyCommits} ${this.#attempt?.passing ?? ''}`,
        waitingFor: () => (this.#attempt ? this.#attempt.waitingFor : `its next try after a ${this.#lastFailure}`),
        advances: () => this.#statistics.advances,
        isFailing: () => this.#streak.failures > 0,
      },
      context.warnings,
    );
    this.done = this.#run().finally(() => this.#watchdog.close());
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
      throttledSeconds: this.#context.kafkaMemory.throughput.throttledMs / 1000,
      commits,
      commitSeconds,
      retries,
      schemaChanges: [...schemaChanges],
      reconciling: this.verifications.unattended,
    };
  }

  health(): ReturnType<Task['health']> {
    return { lag: this.#statistics.lag, stalledMs: this.#watchdog.stalledMs };
  }

  rowCounts(): RowCounts {
    return this.#statistics.rowCounts();
  }

  conditions(): readonly Warning[] {
    return this.#context.warnings.conditions;
  }

  drifts(): readonly Warning[] | undefined {
    return this.#attempt?.running?.warnings.drifts;
  }

  verdicts(): readonly StoredVerdict[] | undefined {
    return this.#attempt?.running?.verdicts.all;
  }

  async snapshot(command: SnapshotCommand): Promise<readonly string[]> {
    if (this.#attempt?.progress?.phase === 'finished') {
      throw commandError(
        'the task has finished: its snapshot.mode reads the rows and then ends, so it takes no snapshot commands.',
        'To read every table again, stop the connector, delete its offsets and resume it. ' +
          'To stream changes and take snapshots on demand, set snapshot.mode=initial.',
      );
    }
    const orders = this.#attempt?.running?.orders;
    if (orders !== undefined) return orders.command(command);
    throw commandError('the task is not capturing: it is starting, retrying or stopping.', 'Try again when it runs.');
  }

  async #run(): Promise<void> {
    const { config, log } = this.#context;
    const { when } = config.capture.snapshot;
    const { signal } = this.#stopping;
    let approach: Approach = when === 'always' ? 'snapshot-again' : 'resume';
    while (!signal.aborted) {
      const commitsBefore = this.#statistics.commits;
      const attempt = new Attempt(this.#context, this.#statistics, this.#reconciler);
      this.#attempt = attempt;
      try {
        return await this.#watch(attempt, approach);
      } catch (error) {
        this.#attempt = undefined;
        this.#lastFailure = error instanceof Error ? error.name : 'failure';
        if (signal.aborted) return;
        if (this.#statistics.commits > commitsBefore) approach = 'resume';
        if (isPositionLost(error) && (when === 'when_needed' || when === 'always') && approach !== 'start-over') {
          log.warn(`Taking a new snapshot, which cannot show the deletes in the gap: ${error.message}`);
          approach = 'start-over';
        } else if (mayBeRefusedCopy(this.#context, error)) {
          this.#context = { ...this.#context, ownOffsetsOnly: true };
        } else await this.#backOff(error);
      }
    }
  }

  /** Runs the attempt, and ends the run of failures once it has got somewhere. */
  async #watch(attempt: Attempt, approach: Approach): Promise<void> {
    const advancesBefore = this.#statistics.advances;
    const check = (): void => {
      if (this.#streak.failures === 0 || attempt.capturedMs < RECOVERED_AFTER_MS) return;
      const advanced = this.#statistics.advances > advancesBefore;
      if (advanced || attempt.isIdle || attempt.capturedMs > LASTING_MS) this.#streak.end();
    };
    const timer = this.#streak.failures > 0 ? setInterval(check, RECOVERY_POLL_MS) : undefined;
    try {
      await attempt.run(approach);
      this.#streak.end();
    } finally {
      clearInterval(timer);
      check();
    }
  }

  async #backOff(error: unknown): Promise<void> {
    const failures = this.#streak.failures + 1;
    const { config, host, log } = this.#context;
    const { attempts, firstDelayMs, longestDelayMs } = config.task.retry;
    const retriable = isNamed(error, 'ServerIdInUseError') ? this.#survivesEviction() : isRetriable(error);
    if (!retriable || failures > attempts) throw error;
    const delayMs = Math.min(firstDelayMs * 2 ** Math.min(failures - 1, 30), longestDelayMs);
    this.#statistics.retries++;
    this.#streak.add(error);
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

function isNamed(error: unknown, name: string): error is TailraceError {
  return error instanceof TailraceError && error.name === name;
}
