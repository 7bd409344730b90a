import { TailraceError } from '../errors.ts';
import { addressOf, type ConnectionSettings } from '../mysql/connection-settings.ts';
import type { Warnings } from '../warnings.ts';

const NEVER_CONNECTED = { code: 'never-connected' } as const;
/** An address that swallows packets gives no error for a minute or more, and `tailrace apply` waits 10 s. */
const PATIENCE_MS = 5000;

/** Warns for as long as a task has not once logged in to its server, which most often means a wrong address. */
export class FirstLogin {
  readonly #address: string;
  readonly #warnings: Warnings;
  #hasSucceeded = false;
  #lastFailure = 'The server has not answered yet.';

  constructor(connection: ConnectionSettings, warnings: Warnings) {
    this.#address = addressOf(connection);
    this.#warnings = warnings;
  }

  /** Gives the outcome of an attempt's login. `ended` is aborted if the attempt is given up, which is no fault of the server. */
  async watch<Result>(login: Promise<Result>, ended: AbortSignal): Promise<Result> {
    if (this.#hasSucceeded) return login;
    const timer = setTimeout(() => this.#warn(), PATIENCE_MS);
    try {
      const result = await login;
      this.#hasSucceeded = true;
      this.#warnings.clear(NEVER_CONNECTED);
      return result;
    } catch (error) {
      // Any other error fails the task.
      if (!ended.aborted && error instanceof TailraceError && error.recovery === 'retry') {
        this.#lastFailure = `${error.name}: ${error.message}`;
        this.#warn();
      }
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  #warn(): void {
    this.#warnings.raise({
      ...NEVER_CONNECTED,
      message: `The task has never connected to MySQL at ${this.#address} since it started. ${this.#lastFailure}`,
      remedy:
        'Check database.hostname and database.port, and that the server runs and can be reached from the worker. The task keeps trying by itself.',
    });
  }
}
