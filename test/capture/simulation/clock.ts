/** Time that passes only when the simulation says so. */
export class SimulatedClock {
  #now = 0;
  #sleepers = [];

  now() {
    return this.#now;
  }

  sleep(ms, signal) {
    return new Promise((resolve, reject) => {
      const abort = () => reject(signal.reason);
      const wake = () => {
        signal.removeEventListener('abort', abort);
        resolve();
      };
      if (signal.aborted) abort();
      signal.addEventListener('abort', abort);
      this.#sleepers.push({ at: this.#now + ms, wake });
    });
  }

  advance(ms) {
    this.#now += ms;
    const due = this.#sleepers.filter(({ at }) => at <= this.#now);
    this.#sleepers = this.#sleepers.filter(({ at }) => at > this.#now);
    for (const { wake } of due) wake();
  }
}
