import type { Column, Table } from '../schema/table.ts';
import type { StoredTable } from './state.ts';

/** The state must not grow with the DDL that a table has had. */
const MOST_DEPARTED_COLUMNS = 16;
const VALUE_SHAPING = ['type', 'scale', 'unsigned', 'nullable', 'charset', 'generated', 'default'] as const;

/** Whether a row that nobody has touched may now give another value than its last record holds. */
function isRedefined(before: Column | undefined, after: Column): boolean {
  if (before === undefined) return true;
  if (VALUE_SHAPING.some((trait) => JSON.stringify(before[trait]) !== JSON.stringify(after[trait]))) return true;
  if (before.labels?.some((label, index) => label !== after.labels?.[index])) return true;
  return before.length !== after.length && !(after.type === 'varchar' && after.length! > before.length!);
}

/** `StoredTable.redefinedAt`, once `definition` has taken the place of the entry's. */
export function redefinedAt(entry: StoredTable | undefined, definition: Table | undefined): StoredTable['redefinedAt'] {
  if (entry === undefined || definition === undefined) return entry?.redefinedAt;
  const before = new Map(entry.definition?.columns.map((column) => [column.name, column]));
  const earlier = new Map(entry.redefinedAt);
  const now = Date.now();
  const times = definition.columns.flatMap((column) => {
    const at = isRedefined(before.get(column.name), column) ? now : earlier.get(column.name);
    return at === undefined ? [] : [[column.name, at] as const];
  });
  const present = new Set(definition.columns.map(({ name }) => name));
  const departed = [...earlier, ...[...before.keys()].map((name) => [name, now] as const)];
  times.push(...[...new Map(departed.filter(([name]) => !present.has(name)))].slice(-MOST_DEPARTED_COLUMNS));
  return times.length === 0 ? undefined : times;
}

/** The new columns that have the name of a dropped or renamed one, whose values earlier records hold under that name. */
export function returnedColumns(entry: StoredTable | undefined, definition: Table): string[] {
  const known = new Map(entry?.redefinedAt);
  for (const { name } of entry?.definition?.columns ?? []) known.delete(name);
  return definition.columns.map(({ name }) => name).filter((name) => known.has(name));
}
