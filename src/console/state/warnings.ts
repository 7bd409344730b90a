import type { Warning } from '../rest/answers.ts';

export const WARNINGS_POLL_MS = 3000;

/** With those that the worker left out of a long list. */
export function countWarnings(warnings: readonly Warning[]): number {
  return warnings.reduce((sum, { omitted = 1 }) => sum + omitted, 0);
}
