import type { Warning, Warnings } from '../warnings.ts';

const NO_PROGRESS = { code: 'no-progress' } as const;
const TICK_MS = 1000;
/** A task can take one check of the server to learn that it has work. With that, the warning stands within a minute. */
const PATIENCE_MS = 45_000;

/** The warning outlasts attempts, since a task can be stuck across many. */
export const isFromWatchdog = ({ code }: Warning): boolean => code === NO_PROGRESS.code;

export interface Watched {
  /** It changes with each commit, and with any other progress that needs none. */
  progress(): string;
  /** What the task's work is held up by; `undefined` if it has none to do. */
  waitingFor(): string | undefined;
  /** The count of the commits that got further than the one before. */
  advances(): number;
  /** Its attempts keep failing. */
  isFailing(): boolean;
}

/** Warns of a task that has work to do and gets nowhere, whatever the cause. It stands above the deadlines of single calls. */
export class Watchdog {
  readonly #task: Watched;
  readonly #warnings: Warnings;
  readonly #timer: NodeJS.Timeout;
  #progress = '';
  #stuckMs = 0;
  #advances = 0;
  #stalledMs = 0;

  constructor(task: Watched, warnings: Warnings) {
    this.#task = task;
    this.#warnings = warnings;
    this.#timer = setInterval(() => this.#look(), TICK_MS);
  }

  /** For how long the task has had work and has got nowhere. It goes on through attempts that connect and then fail. */
  get stalledMs(): number {
    return this.#stalledMs;
  }

  close(): void {
    clearInterval(this.#timer);
    this.#warnings.clear(NO_PROGRESS);
  }

  /** It counts its own looks, so that a pause of the whole process is not held against the task. */
  #look(): void {
    const progress = this.#task.progress();
    const waitingFor = this.#task.waitingFor();
    this.#stuckMs = waitingFor === undefined || progress !== this.#progress ? 0 : this.#stuckMs + TICK_MS;
    this.#progress = progress;
    // Each attempt commits once, and may seem to have nothing to do before it fails. Neither is progress.
    const advances = this.#task.advances();
    const isStalled = this.#task.isFailing() ? advances === this.#advances : this.#stuckMs > 0;
    this.#stalledMs = isStalled ? this.#stalledMs + TICK_MS : 0;
    this.#advances = advances;
    if (this.#stuckMs < PATIENCE_MS) this.#warnings.clear(NO_PROGRESS);
    else {
      this.#warnings.raise({
        ...NO_PROGRESS,
        message: `The task has work to do, and has committed nothing for over ${PATIENCE_MS / 1000} s. It is waiting for ${waitingFor}.`,
        remedy: 'Check that server and the network on the way to it. The task goes on by itself once it is answered.',
      });
    }
  }
}
