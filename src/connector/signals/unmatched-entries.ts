import type { TableName } from '../../schema/table.ts';
import type { SnapshotCommand } from '../task.ts';
import { matcherOf } from './snapshot-commands.ts';

const MOST_NAMED = 10;

/** Says which of a command's table patterns match no captured table; `undefined` if all match. */
export function unmatchedTables(command: SnapshotCommand, captured: readonly TableName[]): string | undefined {
  const patterns = 'tables' in command ? command.tables : [];
  const unmatched = patterns.filter((pattern) => !captured.some(matcherOf(pattern)));
  return unmatched.length === 0 ? undefined : `no captured table matches ${listed(unmatched)}`;
}

/**
 * Says which of a command's filters no requested table takes; `undefined` if each is taken, or no table is requested.
 * A table takes the first filter that matches it. The conditions may hold values, so only the patterns are named.
 */
export function unusedFilters(command: SnapshotCommand, captured: readonly TableName[]): string | undefined {
  if (command.kind !== 'start' || command.filters.length === 0) return undefined;
  const [tables, filters] = [command.tables.map(matcherOf), command.filters.map(({ table }) => matcherOf(table))];
  const requested = captured.filter((table) => tables.some((matches) => matches(table)));
  const taken = new Set(requested.map((table) => filters.findIndex((matches) => matches(table))));
  const unused = command.filters.filter((_, index) => !taken.has(index)).map(({ table }) => table);
  if (requested.length === 0 || unused.length === 0) return undefined;
  return `no requested table takes the filter for ${listed(unused)}`;
}

function listed(patterns: readonly string[]): string {
  const named = patterns.slice(0, MOST_NAMED).map((pattern) => `"${pattern}"`);
  return named.join(', ') + (patterns.length > MOST_NAMED ? ` and ${patterns.length - MOST_NAMED} more` : '');
}
