import type { TailraceError } from '../errors.ts';
import { NO_ROUTE, type Origin } from '../format/record-format.ts';
import { formatPosition } from '../mysql/binlog/position.ts';
import type { BinlogPosition, StatementEvent } from '../mysql/binlog/transaction.ts';
import type { DdlChange, NamedEffect } from '../schema/ddl-change.ts';
import { statementParts } from '../schema/statement-parts.ts';
import type { Table, TableName } from '../schema/table.ts';
import { tablesNamed } from '../schema/tables-named.ts';
import { lacksColumn } from './definitions/denied-columns.ts';
import { ddlNotFollowed, newColumnDenied, rowsNotLogged, truncateSkipped } from './definitions/drifts.ts';
import { followRows } from './definitions/follow-rows.ts';
import { missingDefinitions } from './definitions/missing-definitions.ts';
import { markRewrittenValues } from './definitions/rewritten-values.ts';
import { followStatementDml } from './definitions/statement-dml.ts';
import type { CaptureObserver } from './observer.ts';
import type { TrackedTables, TrackingContext } from './tracked-tables.ts';

export interface StatementContext extends TrackingContext {
  readonly tables: TrackedTables;
  readonly observer: CaptureObserver;
}

/** Throws, unless the event at hand is to be skipped. `tables` are those whose changes are then lost. */
export type PassOver = (error: TailraceError, tables: readonly TableName[]) => void;

/** A name that a statement touched, and whether a table has it afterwards. */
export interface Outcome {
  readonly name: TableName;
  readonly exists: boolean;
}

/** A statement that the catalog has followed, and that the tracked tables have yet to take up. */
export interface AppliedStatement {
  readonly statement: StatementEvent;
  /** Its place in the binlog, for messages. */
  readonly at: string;
  /** The end of its transaction. */
  readonly end: BinlogPosition;
  readonly effects: readonly NamedEffect[];
  readonly changes: readonly DdlChange[];
  readonly outcomes: readonly Outcome[];
}

/** Follows one statement of the binlog, whose transaction ends at `end`. */
export async function followStatement(
  context: StatementContext,
  statement: StatementEvent,
  origin: Origin,
  end: BinlogPosition,
  passOver: PassOver,
): Promise<void> {
  const { tables, settings, format, observer } = context;
  const effects = tablesNamed(statement, tables.catalog.traits);
  const imported = tables.foreign.follow(statement, effects);
  const { changes, databaseChanges, database, isSchemaDdl } = tables.catalog.apply(statement);
  if (databaseChanges.length > 0) tables.version++;
  const outcomes = outcomesByName(tables, changes);
  const applied = { statement, at: formatPosition(origin), end, effects, changes, outcomes };
  // Nothing of the statement is taken up before these two, so that a checkpoint made meanwhile lies before it.
  const found = await missingDefinitions(context, applied, imported);
  const emptied = await followStatementDml(context, applied, passOver);

  const captured = changes.filter(({ table }) => settings.captures(table));
  for (const change of captured) await markRewrittenValues(context, change, applied.at);
  for (const change of captured) markDrift(context, change, applied, found.get(tables.idOf(change.table)));
  followRows(context, applied, found);
  await takeUp(context, outcomes, found);
  for (const { kind, table } of captured) if (kind === 'truncate') await truncate(context, table, origin);
  if (emptied !== undefined) await truncate(context, emptied, origin);

  if (!isSchemaDdl || !(captured.length > 0 || settings.capturesDatabase(database))) return;
  // Debezium takes a truncation for a change of rows, and keeps it off the schema-change topic.
  const parts =
    changes[0]?.kind === 'truncate'
      ? []
      : statementParts(statement, withFound(tables, applied, found), tables.catalog.traits);
  const named = changes.map(({ table }) => table);
  for (const part of parts) await format.schemaChange({ ...part, database, named, origin, marker: 'false' });
  if (captured.length > 0)
    observer.schemaChanged(
      captured.map(({ table }) => table),
      statement.sql,
    );
}

/** The changes, in which a created table has the definition that had to be looked for. */
function withFound(
  tables: TrackedTables,
  { effects, changes }: AppliedStatement,
  found: ReadonlyMap<string, Table>,
): readonly DdlChange[] {
  if (effects.at(-1)?.kind !== 'create' || effects[0]?.kind === 'alter') return changes;
  return changes.map((change) => {
    const table = change.kind === 'unknown' ? found.get(tables.idOf(change.table)) : undefined;
    return table === undefined ? change : { kind: 'create', table };
  });
}

async function takeUp(
  { tables, plan, settings }: StatementContext,
  outcomes: readonly Outcome[],
  found: ReadonlyMap<string, Table>,
): Promise<void> {
  for (const { name, exists } of outcomes) {
    plan.unbind(name);
    tables.refresh(name, exists);
    if (!exists) {
      await plan.remove(name, 'COMPLETED');
      continue;
    }
    const definition = found.get(tables.idOf(name));
    if (definition !== undefined) tables.adopt(definition);
    if (!settings.captures(name)) continue;
    tables.doubt(name);
    const present = tables.catalog.get(name);
    if (present !== undefined) await tables.review(present);
    if (plan.stored(name) !== undefined) await tables.compiled(name);
  }
}

function markDrift(
  { tables, format, warnings }: StatementContext,
  change: DdlChange,
  { effects, at }: AppliedStatement,
  found: Table | undefined,
): void {
  if (change.kind === 'unlogged-rows') {
    tables.rows.written(change.table);
    warnings.markDrift(rowsNotLogged(change.table, at));
  }
  if (change.kind !== 'unknown') return;
  if (change.newColumns !== undefined) {
    // Without the server's definition, the rows carry their own or the task fails.
    const lacking = found === undefined ? [] : change.newColumns.filter((name) => lacksColumn(format, found, name));
    for (const name of lacking) warnings.markDrift(newColumnDenied(change.table, at, name));
    return;
  }
  // Where no definition was known, no record was written with a wrong one.
  const wasKnown = effects.some((it) => it.kind === 'alter' && tables.entry(it.table)?.definition !== undefined);
  if (wasKnown) warnings.markDrift(ddlNotFollowed(change.table, at, change.reason));
}

async function truncate(
  { tables, plan, format, warnings }: StatementContext,
  name: TableName,
  origin: Origin,
): Promise<void> {
  const table = await tables.compiled(name);
  const omission = table?.encoder.truncate(origin);
  if (table === undefined || omission === undefined) return;
  const { outbox, route } = format.describe(table.definition);
  if (outbox || route === NO_ROUTE || tables.rows.of(name).none || plan.dropsAllChanges(name)) return;
  warnings.markDrift(truncateSkipped(name, formatPosition(origin), omission));
}

function outcomesByName(tables: TrackedTables, changes: readonly DdlChange[]): Outcome[] {
  const outcomes = new Map<string, Outcome>();
  const note = (name: TableName, exists: boolean): unknown => outcomes.set(tables.idOf(name), { name, exists });
  for (const change of changes) {
    if (change.kind === 'statement-dml') continue;
    if (change.kind === 'alter') note(change.previous, false);
    note(change.table, change.kind !== 'drop');
  }
  return [...outcomes.values()];
}
