import { resolveDefault } from './column-default.ts';
import { DdlProblem } from './ddl-problem.ts';
import { plainData } from './plain-data.ts';
import { type ColumnContext, convertColumn, resolveColumn } from './resolve-column.ts';
import type { Session } from './session.ts';
import type { ColumnClause, ColumnEdit, TableClauses } from './sql/syntax.ts';
import type { Column } from './table.ts';

const MAX_COLUMNS = 4096;

/** A column of the new table, and where it came from. */
export interface ColumnSlot {
  column: Column;
  /** Its name in the old table; absent for a new column. */
  readonly origin?: string | undefined;
  /** The clause that defined it in this statement. */
  readonly clause?: ColumnClause;
}

/** Column and key names ignore case on every server. */
export function sameName(a: string | undefined, b: string): boolean {
  return a?.toLowerCase() === b.toLowerCase();
}

export function missingColumn(name: string): DdlProblem {
  return new DdlProblem(`the tracked definition has no column "${name}"`);
}

/**
 * The new table's columns, in the server's two passes. The first walks the old columns, which DROP, CHANGE, MODIFY and
 * ALTER name by their old names. The second places new and moved columns in the order written, where AFTER uses new names.
 */
export function alterColumns(old: readonly Column[], clauses: TableClauses, context: ColumnContext): ColumnSlot[] {
  if (clauses.columns.length > MAX_COLUMNS) throw new DdlProblem('it has more columns than a table can hold');
  const definitions = effectiveDefinitions(old, clauses.columns);
  const drops = [...clauses.droppedColumns];
  const edits = [...clauses.columnEdits];
  const slots: ColumnSlot[] = [];
  for (const column of old) {
    if (take(drops, ({ name }) => sameName(name, column.name))) continue;
    const origin = column.name;
    const clause = definitions.find(({ replaces }) => sameName(replaces, origin));
    if (clause) {
      slots.push({ column: resolveColumn(clause.spec, context, column), origin, clause });
    } else {
      const { conversion, session } = context;
      const kept = conversion ? convertColumn(column, conversion, session) : column;
      slots.push({ column: applyEdits(kept, edits, session), origin });
    }
  }
  for (const clause of definitions) place(slots, clause, context);
  for (const slot of slots) if (slot.clause) slot.column = applyEdits(slot.column, edits, context.session);

  const missing = drops.find(({ ifExists }) => !ifExists)?.name ?? edits.find(({ ifExists }) => !ifExists)?.column;
  if (missing !== undefined) throw missingColumn(missing);
  checkNames(slots);
  return slots;
}

function take<T>(items: T[], matches: (item: T) => boolean): T | undefined {
  const index = items.findIndex(matches);
  return index < 0 ? undefined : items.splice(index, 1)[0];
}

/** IF [NOT] EXISTS looks at the old table, even at a column that the same statement drops. */
function effectiveDefinitions(old: readonly Column[], definitions: readonly ColumnClause[]): ColumnClause[] {
  const existed = (name: string): boolean => old.some((column) => sameName(column.name, name));
  return definitions.filter(({ conditional, replaces, spec }, index) => {
    if (!conditional) return true;
    if (replaces !== undefined) return existed(replaces);
    return (
      !existed(spec.name) && !definitions.slice(0, index).some((earlier) => sameName(earlier.spec.name, spec.name))
    );
  });
}

function applyEdits(column: Column, edits: ColumnEdit[], session: Session): Column {
  let edited = column;
  for (;;) {
    const edit = take(edits, (candidate) => sameName(candidate.column, column.name));
    if (edit === undefined) return edited;
    edited = plainData({
      ...edited,
      name: edit.name ?? edited.name,
      invisible: edit.invisible ?? edited.invisible,
      default: edit.default ? resolveDefault(edit.default, edited, session) : edited.default,
    });
  }
}

function place(slots: ColumnSlot[], clause: ColumnClause, context: ColumnContext): void {
  const { replaces, position } = clause;
  let slot = replaces === undefined ? undefined : slots.find((candidate) => candidate.clause === clause);
  if (slot && position === undefined) return;
  if (slot) {
    slots.splice(slots.indexOf(slot), 1);
  } else {
    // MariaDB lets a statement redefine a column that it has just added.
    const redefines = (added: ColumnSlot): boolean => !added.origin && sameName(added.column.name, clause.spec.name);
    if (replaces !== undefined && !take(slots, redefines)) throw missingColumn(replaces);
    slot = { column: resolveColumn(clause.spec, context), clause };
  }
  if (position === undefined) {
    slots.push(slot);
  } else if (position === 'first') {
    slots.unshift(slot);
  } else {
    const index = slots.findIndex(({ column }) => sameName(column.name, position.after));
    if (index < 0) throw missingColumn(position.after);
    slots.splice(index + 1, 0, slot);
  }
}

function checkNames(slots: readonly ColumnSlot[]): void {
  if (slots.length === 0) throw new DdlProblem('it leaves the table with no columns');
  const names = new Set<string>();
  for (const { column } of slots) {
    const name = column.name.toLowerCase();
    if (names.has(name)) throw new DdlProblem(`the tracked definition already has a column "${column.name}"`);
    names.add(name);
  }
}
