import { type BadEvent, BadEventError } from '../capture/bad-event.ts';
import type { OtherWriter, Task, TaskEvent, TaskHost, TaskOutputs } from '../connector/task.ts';
import { describeError, TailraceError } from '../errors.ts';
import type { StoredConnector } from './config-state.ts';

/** Warnings that change within this time are reported together. */
const WARNINGS_DELAY_MS = 200;

/** The worker stops such a task, so this is never a reason to mark it FAILED. */
export const notOwnedHere = (name: string): TailraceError =>
  new TailraceError('TaskRevokedError', `connector "${name}" was moved, changed or stopped.`, { recovery: 'retry' });

export interface TaskLauncher {
  /** Reads the config and loads the task's code. Rejects if the config cannot run on this worker. */
  prepare(connector: StoredConnector): Promise<(host: TaskHost) => Task>;
  confirmOwnership(connector: StoredConnector, signal: AbortSignal): Promise<void>;
  otherWriters(name: string, topic: string): Promise<OtherWriter[]>;
  onTopic(name: string, topic: string): void;
  onEvent(name: string, event: TaskEvent): void;
  onOutputs(connector: StoredConnector, outputs: TaskOutputs): void;
}

export interface Failure {
  /** As in Connect, a config that cannot be read fails the connector, and all else fails only its task. */
  readonly of: 'connector' | 'task';
  readonly trace: string;
  /** Set if the task can be told to skip the cause. */
  readonly badEvent: BadEvent | undefined;
}

export interface RunEvents {
  onChange(): void;
  onFailure(failure: Failure): void;
}

/** One start of a connector's task, with one revision of its config. */
export class TaskRun {
  readonly connector: StoredConnector;
  readonly #abort = new AbortController();
  readonly #launched: Promise<void>;
  #task: Task | undefined;
  #retryTrace: string | undefined;
  #warningsTimer: NodeJS.Timeout | undefined;

  constructor(connector: StoredConnector, launcher: TaskLauncher, events: RunEvents) {
    this.connector = connector;
    this.#launched = this.#launch(launcher, events);
  }

  get task(): Task | undefined {
    return this.#task;
  }

  /** The last error, while the task is retrying. */
  get retryTrace(): string | undefined {
    return this.#retryTrace;
  }

  get stopping(): boolean {
    return this.#abort.signal.aborted;
  }

  /** Never rejects. */
  async stop(graceMs: number): Promise<void> {
    this.#abort.abort(notOwnedHere(this.connector.name));
    await (this.#task?.stop(graceMs) ?? this.#launched);
  }

  async #launch(launcher: TaskLauncher, events: RunEvents): Promise<void> {
    const fail = (of: Failure['of'], error: unknown) => {
      const badEvent = error instanceof BadEventError ? error.event : undefined;
      if (!this.stopping) events.onFailure({ of, trace: describeError(error), badEvent });
    };
    try {
      const start = await launcher.prepare(this.connector);
      if (this.stopping) return;
      this.#task = start({
        confirmOwnership: () => launcher.confirmOwnership(this.connector, this.#abort.signal),
        otherWriters: (topic) => launcher.otherWriters(this.connector.name, topic),
        onTopic: (topic) => launcher.onTopic(this.connector.name, topic),
        onEvent: (event) => launcher.onEvent(this.connector.name, event),
        onOutputs: (outputs) => {
          if (!this.stopping) launcher.onOutputs(this.connector, outputs);
        },
        onWarnings: () => {
          this.#warningsTimer ??= setTimeout(() => {
            this.#warningsTimer = undefined;
            if (!this.stopping) events.onChange();
          }, WARNINGS_DELAY_MS).unref();
        },
        onRetry: (error) => {
          if (this.stopping) return;
          this.#retryTrace = error === undefined ? undefined : describeError(error);
          events.onChange();
        },
      });
      this.#task.done.catch((error) => fail('task', error));
      events.onChange();
    } catch (error) {
      fail('connector', error);
    }
  }
}
