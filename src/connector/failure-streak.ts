import { TailraceError } from '../errors.ts';
import type { Warning, Warnings } from '../warnings.ts';

const RETRYING = { code: 'retrying-without-progress' } as const;
/** One lost connection that the next try mends is everyday. */
const FAILURES_BEFORE_WARNING = 2;

/** The warning outlasts attempts, since it is about them. */
export const isAboutRetries = ({ code }: Warning): boolean => code === RETRYING.code;

/** Counts the attempts in a row that have failed since the task last got anywhere, and warns of them. */
export class FailureStreak {
  readonly #warnings: Warnings;
  #failures = 0;

  constructor(warnings: Warnings) {
    this.#warnings = warnings;
  }

  get failures(): number {
    return this.#failures;
  }

  add(error: unknown): void {
    if (++this.#failures < FAILURES_BEFORE_WARNING) return;
    const last = error instanceof Error ? `${error.name}: ${error.message}` : String(error);
    const remedy = error instanceof TailraceError ? error.remedy : undefined;
    this.#warnings.raise({
      ...RETRYING,
      message: `The task has made no progress in ${this.#failures} tries. The last error was ${last}`,
      remedy: `${remedy ?? 'Mend what the error names.'} The task keeps trying by itself.`,
    });
  }

  end(): void {
    this.#failures = 0;
    this.#warnings.clear(RETRYING);
  }
}
