/** Lets callers wait for a condition that is checked again whenever the worker's view of the cluster changes. */
export class Changes {
  readonly #waiters = new Set<() => void>();

  notify(): void {
    for (const check of [...this.#waiters]) check();
  }

  /** Whether `condition` came to hold within `timeoutMs`. */
  until(condition: () => boolean, timeoutMs: number): Promise<boolean> {
    if (condition()) return Promise.resolve(true);
    return new Promise((resolve) => {
      const finish = (held: boolean) => {
        clearTimeout(timer);
        this.#waiters.delete(check);
        resolve(held);
      };
      const check = () => condition() && finish(true);
      const timer = setTimeout(finish, timeoutMs, false).unref();
      this.#waiters.add(check);
    });
  }
}
