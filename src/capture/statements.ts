import { TailraceError } from '../errors.ts';
import type { Origin } from '../format/record-format.ts';
import type { BinlogPosition, StatementEvent } from '../mysql/binlog/transaction.ts';
import type { DdlChange } from '../schema/ddl-change.ts';
import { statementParts } from '../schema/statement-parts.ts';
import { qualifiedName, type Table, type TableName } from '../schema/table.ts';
import { tablesNamed } from '../schema/tables-named.ts';
import type { CaptureObserver } from './observer.ts';
import type { TrackedTables, TrackingContext } from './tracked-tables.ts';

export interface StatementContext extends TrackingContext {
  readonly tables: TrackedTables;
  readonly observer: CaptureObserver;
}

/** A name that a statement touched, and whether a table has it afterwards. */
interface Outcome {
  readonly name: TableName;
  readonly exists: boolean;
}

/** Follows one statement of the binlog, whose transaction ends at `end`. */
export async function followStatement(
  context: StatementContext,
  statement: StatementEvent,
  origin: Origin,
  end: BinlogPosition,
): Promise<void> {
  const { tables, plan, settings, format, observer } = context;
  const { changes, databaseChanges, database, isSchemaDdl } = tables.catalog.apply(statement);
  if (databaseChanges.length > 0) tables.version++;
  const captured = changes.filter(({ table }) => settings.captures(table));
  for (const change of captured) report(context, change, origin);
  const outcomes = outcomesByName(tables, changes);
  // Nothing of the statement is taken up before this, so that a checkpoint made meanwhile lies before it.
  const lookedUp = await liveDefinitions(context, outcomes, end);
  const unpublished = renamedInUnpublished(context, statement);
  for (const name of unpublished) plan.readAgain(name);

  for (const { name, exists } of outcomes) {
    plan.unbind(name);
    tables.refresh(name, exists);
    if (!exists) await plan.remove(name, 'COMPLETED');
    if (!exists || !settings.captures(name)) continue;
    const live = lookedUp.get(name);
    if (live !== undefined) tables.adopt(live);
    if (plan.stored(name) !== undefined) await tables.compiled(name);
  }
  for (const { kind, table } of captured)
    if (kind === 'truncate') (await tables.compiled(table))?.encoder.truncate(origin);

  if (!isSchemaDdl || !(captured.length > 0 || settings.capturesDatabase(database))) return;
  // Debezium takes a truncation for a change of rows, and keeps it off the schema-change topic.
  const parts = changes[0]?.kind === 'truncate' ? [] : statementParts(statement, changes, tables.catalog.traits);
  const named = changes.map(({ table }) => table);
  for (const part of parts) await format.schemaChange({ ...part, database, named, origin, marker: 'false' });
  if (captured.length > 0)
    observer.schemaChanged(
      captured.map(({ table }) => table),
      statement.sql,
    );
}

function report({ log }: StatementContext, change: DdlChange, { file, pos }: Origin): void {
  const table = qualifiedName(change.table);
  if (change.kind === 'statement-dml') {
    throw new TailraceError(
      'StatementFormatError',
      `${table} was changed at ${file}:${pos} by a statement that the binlog holds as SQL, not as rows.`,
      {
        remedy:
          'Set binlog_format=ROW, globally and in the session that wrote it. Then reset the offsets for a new snapshot, ' +
          'or move them past that statement and snapshot the table again.',
      },
    );
  }
  if (change.kind === 'unlogged-rows') {
    log.warn(`Partition or tablespace DDL at ${file}:${pos} added or removed rows of ${table} without row events`);
  }
  if (change.kind === 'unknown') log.warn(`DDL on ${table} at ${file}:${pos} could not be followed: ${change.reason}`);
}

/** For the captured tables whose definitions the statement has left unknown. */
async function liveDefinitions(
  { tables, settings }: StatementContext,
  outcomes: readonly Outcome[],
  end: BinlogPosition,
): Promise<Map<TableName, Table | undefined>> {
  const found = new Map<TableName, Table | undefined>();
  for (const { name, exists } of outcomes) {
    if (exists && settings.captures(name) && tables.catalog.get(name) === undefined)
      found.set(name, await tables.lookUp(name, end));
  }
  return found;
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

/**
 * The new captured names under which a rename puts rows that were never published. A name that is taken over within one
 * statement is an online schema change, whose rows are copies. Ask before the tracked tables take up the statement.
 */
function renamedInUnpublished({ tables, plan, settings }: StatementContext, statement: StatementEvent): TableName[] {
  if (settings.snapshot.when === 'never') return [];
  const moves = new Map<string, { readonly from: TableName; readonly to: TableName }>();
  for (const effect of tablesNamed(statement, tables.catalog.traits)) {
    if (effect.kind !== 'rename') continue;
    const from = moves.get(tables.idOf(effect.from))?.from ?? effect.from;
    moves.delete(tables.idOf(effect.from));
    moves.set(tables.idOf(effect.table), { from, to: effect.table });
  }
  return [...moves.values()]
    .filter(({ to }) => settings.captures(to) && settings.snapshot.includes(to) && tables.entry(to) === undefined)
    .filter(({ from }) => (settings.captures(from) ? plan.stored(from) !== undefined : settings.snapshot.addedTables))
    .map(({ to }) => to);
}
