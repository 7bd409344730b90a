import type { Task } from '../connector/task.ts';
import type { Log } from '../log.ts';
import type { RestartRequest } from './config-records.ts';
import type { StoredConnector } from './config-state.ts';
import type { Conditions } from './status-records.ts';
import { type Failure, type TaskLauncher, TaskRun } from './task-run.ts';

/** `lost`: the worker is out of its group, and another may be running the connector already. */
export type Tenure = 'owned' | 'released' | 'lost';

/** One connector on this worker. It brings its task in line with the stored config, and never runs two at once. */
export class LocalConnector {
  readonly #launcher: TaskLauncher;
  readonly #graceMs: number;
  readonly #log: Log;
  readonly #onChange: () => void;
  #stored: StoredConnector;
  #tenure: Tenure = 'owned';
  #run: TaskRun | undefined;
  #failure: Failure | undefined;
  #restarting = false;

  constructor(stored: StoredConnector, launcher: TaskLauncher, graceMs: number, log: Log, onChange: () => void) {
    this.#stored = stored;
    this.#launcher = launcher;
    this.#graceMs = graceMs;
    this.#log = log;
    this.#onChange = onChange;
  }

  get tenure(): Tenure {
    return this.#tenure;
  }

  get task(): Task | undefined {
    return this.#run?.task;
  }

  get failure(): Failure | undefined {
    return this.#failure;
  }

  /** The task, unless it has been told to stop. */
  get activeTask(): Task | undefined {
    return this.#run?.stopping ? undefined : this.#run?.task;
  }

  /** The offset at which its config was last written. */
  get configOffset(): number {
    return this.#stored.writtenAt;
  }

  /** No task is starting, running or stopping. */
  get idle(): boolean {
    return this.#run === undefined;
  }

  get conditions(): Conditions {
    const { target } = this.#stored;
    const run = this.#run;
    // PAUSED and STOPPED promise that no more records come, so they wait for the task's last commit.
    const state = target === 'STARTED' || (run && !this.#failure) ? 'RUNNING' : target;
    if (this.#failure) {
      const failed = { state: 'FAILED', trace: this.#failure.trace } as const;
      return { connector: this.#failure.of === 'connector' ? failed : { state }, task: failed };
    }
    if (this.#tenure !== 'owned') return { connector: { state: 'UNASSIGNED' }, task: { state: 'UNASSIGNED' } };
    if (state !== 'RUNNING') return { connector: { state }, task: state === 'PAUSED' ? { state } : undefined };
    if (target === 'STARTED' && (run?.task === undefined || run.stopping)) {
      return { connector: { state }, task: { state: this.#restarting ? 'RESTARTING' : 'UNASSIGNED' } };
    }
    return { connector: { state }, task: { state, trace: run?.retryTrace } };
  }

  /** `stored` is undefined for a connector that was deleted. */
  update(stored: StoredConnector | undefined, tenure: Tenure): void {
    if (stored?.writtenAt !== this.#stored.writtenAt || stored.target === 'STOPPED') this.#failure = undefined;
    this.#stored = stored ?? this.#stored;
    this.#tenure = tenure;
    this.#reconcile();
  }

  /** There is no connector instance apart from the task, so without `includeTasks` only a refused config is read again. */
  restart({ includeTasks, onlyFailed }: RestartRequest): void {
    const applies = includeTasks ? !onlyFailed || this.#failure !== undefined : this.#failure?.of === 'connector';
    if (!applies) return;
    this.#failure = undefined;
    this.#restarting = this.#stored.target === 'STARTED';
    this.#stop();
    this.#reconcile();
  }

  #reconcile(): void {
    const shouldRun = this.#tenure === 'owned' && this.#stored.target === 'STARTED' && this.#failure === undefined;
    if (!shouldRun || this.#run?.connector.revision !== this.#stored.revision) this.#stop();
    if (shouldRun && this.#run === undefined) this.#start();
    this.#onChange();
  }

  #start(): void {
    this.#log.info('Starting the task');
    this.#run = new TaskRun(this.#stored, this.#launcher, {
      onChange: () => {
        this.#restarting = false;
        this.#onChange();
      },
      onFailure: (failure) => {
        this.#log.error(`The ${failure.of} has failed. ${failure.trace}`);
        this.#failure = failure;
        this.#restarting = false;
        this.#reconcile();
      },
    });
  }

  #stop(): void {
    const run = this.#run;
    if (run === undefined || run.stopping) return;
    void run.stop(this.#tenure === 'lost' ? 0 : this.#graceMs).then(() => {
      this.#log.info('Stopped the task');
      this.#run = undefined;
      this.#reconcile();
    });
  }
}
