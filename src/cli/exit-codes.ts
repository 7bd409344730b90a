import { TailraceError } from '../errors.ts';

export const EXIT_FAILURE = 1;
/** The command line or a config file is wrong, so running it again unchanged cannot help. */
export const EXIT_USAGE = 2;
/** Ctrl-C came before the work was done. */
export const EXIT_INTERRUPTED = 130;

const USAGE_ERRORS = new Set(['ConfigFileError', 'InvalidConfigError', 'UsageError']);

export function usageError(message: string, remedy: string): TailraceError {
  return new TailraceError('UsageError', message, { remedy });
}

export function exitCodeOf(error: unknown): number {
  return error instanceof TailraceError && USAGE_ERRORS.has(error.name) ? EXIT_USAGE : EXIT_FAILURE;
}
