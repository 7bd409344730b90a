interface Step {
  run(): Promise<void>;
  cancel(reason: unknown): void;
}

/**
 * The one order of a task. Readers, timers and commands run beside the stream, but touch shared state only through
 * steps, which the stream's loop runs between source transactions.
 */
export class Sequencer {
  readonly #ended = new AbortController();
  #steps: Step[] = [];
  #woken = false;
  #resume: (() => void) | undefined;

  /** Aborted, with the reason, when the loop has ended or must end. */
  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  between<Result>(step: () => Result | Promise<Result>): Promise<Result> {
    if (this.signal.aborted) return Promise.reject(this.signal.reason);
    return new Promise((resolve, reject) => {
      this.#steps.push({ run: () => Promise.resolve().then(step).then(resolve, reject), cancel: reject });
      this.wake();
    });
  }

  wake(): void {
    this.#woken = true;
    this.#resume?.();
  }

  end(reason: unknown): void {
    this.#ended.abort(reason);
    for (const step of this.#steps.splice(0)) step.cancel(reason);
    this.wake();
  }

  /** For the loop: waits until something has happened since the last call. */
  async next(): Promise<void> {
    if (!this.#woken) {
      await new Promise<void>((resolve) => {
        this.#resume = resolve;
      });
    }
    this.#woken = false;
    this.signal.throwIfAborted();
  }

  /** For the loop. */
  async runSteps(): Promise<void> {
    for (let step = this.#steps.shift(); step !== undefined; step = this.#steps.shift()) await step.run();
    this.signal.throwIfAborted();
  }
}
