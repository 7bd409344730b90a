import { TailraceError } from '../errors.ts';

export const EXIT_FAILURE = 1;
/** The command line or a config file is wrong, so running it again unchanged cannot help. */
export const EXIT_USAGE = 2;

const USAGE_ERRORS = new Set(['ConfigFileError', 'InvalidConfigError']);

export function exitCodeOf(error: unknown): number {
  return error instanceof TailraceError && USAGE_ERRORS.has(error.name) ? EXIT_USAGE : EXIT_FAILURE;
}
