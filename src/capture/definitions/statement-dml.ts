import { TailraceError } from '../../errors.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import type { AppliedStatement, PassOver, StatementContext } from '../statements.ts';
import { statementNotCaptured } from './drifts.ts';
import { StatementReach } from './statement-reach.ts';

/** How older servers log, when they first open a MEMORY table after a restart, that it has lost its rows. */
const EMPTIES_TABLE = /^DELETE FROM `(?:[^`]|``)+`\.`(?:[^`]|``)+`(?: \/\*[^*]*\*\/)?$/;
/** How a server logs a stored function that wrote something, and that no logged statement called. */
const CALLS_FUNCTION = /^(SELECT|DO) /;

/**
 * Deals with changes that the binlog holds as SQL. One that names a captured table goes to `passOver`, and those
 * that it may have reached in another way are marked as drifted. Gives the captured MEMORY table that the server has emptied, if any.
 */
export async function followStatementDml(
  context: StatementContext,
  applied: AppliedStatement,
  passOver: PassOver,
): Promise<TableName | undefined> {
  const { settings, source } = context;
  const { statement, effects, changes, at } = applied;
  const written = effects.flatMap((effect) => (effect.kind === 'statement-dml' ? [effect.table] : []));
  if (written.length === 0 && !CALLS_FUNCTION.test(statement.sql)) {
    // It may have changed a view, a trigger, a routine or a grant.
    source.inspector?.programs.forget();
    return undefined;
  }
  const captured = changes.flatMap(({ kind, table }) =>
    kind === 'statement-dml' && settings.captures(table) ? [table] : [],
  );
  if (await emptiesMemoryTable(context, statement.sql, written[0])) return captured[0];
  if (captured.length > 0) passOver(statementFormatError(captured[0]!, at), captured);
  // The catalog reports no change to a temporary table, and one that is being created has no triggers.
  const isLasting = (name: TableName): boolean => !context.tables.catalog.tracks(name) || changes.length > 0;
  const creates = effects.some(({ kind }) => kind === 'create');
  await markReached(context, applied, creates ? [] : written.filter(isLasting), captured);
  return undefined;
}

async function emptiesMemoryTable(
  { tables, source, awaitScan }: StatementContext,
  sql: string,
  name: TableName | undefined,
): Promise<boolean> {
  if (name === undefined || !EMPTIES_TABLE.test(sql)) return false;
  const tracked = tables.catalog.get(name)?.engine;
  if (tracked !== undefined || source.inspector === undefined) return tracked === 'memory' || tracked === 'heap';
  // A CREATE TABLE that names no engine gets the session's default, which the binlog does not give.
  const live = await awaitScan(source.inspector.programs.target(name));
  return live.kind === 'table' && live.engine === 'memory';
}

async function markReached(
  { tables, settings, source, warnings, awaitScan }: StatementContext,
  { statement, at }: AppliedStatement,
  targets: readonly TableName[],
  skipped: readonly TableName[],
): Promise<void> {
  const programs = source.inspector?.programs;
  if (programs === undefined || statement.accessedDatabases?.some((name) => settings.capturesDatabase(name)) === false)
    return;
  const reach = await awaitScan(StatementReach.of(statement, targets, programs, tables.catalog.traits));
  for (const table of tables.state.tables) {
    const route = table.captured ? reach.routeTo(table) : undefined;
    if (route === undefined || skipped.some((name) => tables.idOf(name) === tables.idOf(table))) continue;
    tables.rows.written(table);
    warnings.markDrift(statementNotCaptured(table, at, route));
  }
}

function statementFormatError(table: TableName, at: string): TailraceError {
  return new TailraceError(
    'StatementFormatError',
    `${qualifiedName(table)} was changed at ${at} by a statement that the binlog holds as SQL, not as rows.`,
    { remedy: 'Set binlog_format=ROW, globally and in the session that wrote it.' },
  );
}
