import { SNAPSHOT_COMMAND_ERROR, type SnapshotOrder } from '../../capture/snapshot-orders.ts';
import { compilePattern, PatternError } from '../../config/pattern.ts';
import { TailraceError } from '../../errors.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { SnapshotCommand } from '../task.ts';

export function commandError(message: string, remedy: string): TailraceError {
  return new TailraceError(SNAPSHOT_COMMAND_ERROR, message, { remedy });
}

export function isCommandError(error: unknown): error is TailraceError {
  return error instanceof TailraceError && error.name === SNAPSHOT_COMMAND_ERROR;
}

export function orderOf(command: SnapshotCommand): SnapshotOrder {
  if (command.kind === 'pause' || command.kind === 'resume') return command;
  const selects = selectionOf(command.tables);
  if (command.kind === 'stop') return { kind: 'stop', selects, onDemandOnly: command.onDemandOnly };
  const filters = command.filters.map(({ table, where }) => ({ matches: matcherOf(table), where }));
  return {
    kind: 'start',
    id: command.id,
    selects: (table) => command.tables.length > 0 && selects(table),
    where: (table) => filters.find(({ matches }) => matches(table))?.where,
  };
}

/** No pattern selects every table. */
export function selectionOf(patterns: readonly string[]): (table: TableName) => boolean {
  const matchers = patterns.map(matcherOf);
  return (table) => matchers.length === 0 || matchers.some((matches) => matches(table));
}

/** Debezium lets the parts of a name be quoted: `"db"."table"`. */
export function matcherOf(source: string): (table: TableName) => boolean {
  const literal = source.replaceAll(/["`]/g, '');
  try {
    const pattern = compilePattern(source, { ignoreCase: true });
    return (table) => qualifiedName(table) === literal || pattern.matches(qualifiedName(table));
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    throw commandError(error.message, error.remedy ?? 'Correct the regular expression.');
  }
}
