/** What a task does about an error: try again by itself, or stop and wait for a person. */
export type Recovery = 'retry' | 'fail';

export interface ErrorDetails {
  /** What a person should do. Every error that waits for a person has one. */
  readonly remedy?: string;
  /** Defaults to `fail`. */
  readonly recovery?: Recovery;
  readonly cause?: unknown;
}

/** An error that says what happened, where, and what to do. It never holds a password or a row's values. */
export class TailraceError extends Error {
  readonly remedy: string | undefined;
  readonly recovery: Recovery;

  /** `name` is a stable code, such as `BinlogPurgedError`. */
  constructor(name: string, message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.name = name;
    this.remedy = details.remedy;
    this.recovery = details.recovery ?? 'fail';
  }
}

export function isRetriable(error: unknown): boolean {
  return error instanceof TailraceError && error.recovery === 'retry';
}

/** `Name: message`, then the remedy on a line of its own. An error that we did not foresee keeps its stack. */
export function describeError(error: unknown): string {
  if (error instanceof TailraceError) {
    return `${error.name}: ${error.message}${error.remedy === undefined ? '' : `\n${error.remedy}`}`;
  }
  return error instanceof Error ? (error.stack ?? `${error.name}: ${error.message}`) : `Error: ${String(error)}`;
}
