import { listTables } from '../mysql/table-definitions.ts';
import { comparedId } from '../schema/server-traits.ts';
import { qualifiedName, type TableName, tableId } from '../schema/table.ts';
import { Capture, type CaptureContext } from './capture.ts';
import { snapshotStopped } from './definitions/drifts.ts';
import { type PlanningContext, SnapshotPlanner } from './first-snapshots.ts';
import type { MysqlSource } from './mysql-source.ts';
import type { Output } from './output.ts';
import { snapshotOrigin } from './snapshot/row-publisher.ts';
import { changesMatter } from './snapshot/unread-changes.ts';
import { stopSnapshots } from './snapshot-orders.ts';
import type { Start } from './start-point.ts';
import { type StartingTables, startingTables } from './starting-tables.ts';
import type { StoredSnapshot } from './state.ts';

export interface OpeningContext extends CaptureContext, PlanningContext {
  readonly source: MysqlSource;
}

/** Settles the tables and the snapshots that a run begins with, and announces what is new among them. */
export async function openCapture(run: OpeningContext, start: Start): Promise<Capture> {
  const { source, settings, resumption, output, log } = run;
  const state = resumption?.state;
  const found = await startingTables(source, start, resumption, settings);
  const { kept, planned, routes } = await new SnapshotPlanner(run, output.format, found, source.traits).plan();
  const keptIds = new Set(kept.map(tableId));
  const capture = new Capture(run, {
    ...start,
    ...found,
    snapshots: [...kept, ...(await inReadingOrder(run, planned, found))],
    streamedRows: state?.streamedRows.filter((page) => keptIds.has(tableId(page))) ?? [],
    routes,
    snapshotPaused: kept.length > 0 && state?.snapshotPaused === true,
    snapshotBegun: kept.length > 0 && state?.snapshotBegun === true,
    keepsNullableKey: state?.keepsNullableKey,
    serverPosition: await source.position(),
  });
  const stopped = new Set(state?.snapshots.filter((snapshot) => snapshot.stopped).map(tableId));
  await stopSnapshots({ selects: (table) => stopped.has(tableId(table)) }, capture.plan);
  if (planned.length > 0) {
    log.info(`Taking a snapshot of ${planned.length === 1 ? qualifiedName(planned[0]!) : `${planned.length} tables`}`);
    await capture.plan.announce('STARTED', undefined);
  } else if (resumption === undefined) await capture.plan.announce('SKIPPED', undefined);
  else if (run.repeatSnapshot && settings.snapshot.when === 'never') warnOfUnfinishedSnapshot(run, found);
  for (const table of found.tables.filter(({ captured }) => captured)) {
    const { definition } = table;
    // A table is compiled only at its first row, and its warnings must stand before that.
    if (definition !== undefined) output.format.review?.(definition);
    // Unless a definition has just been read from the server, DDL outside the binlog may have outdated it.
    if (definition === undefined || !found.statements.has(definition)) capture.tables.compare(table);
  }
  await writeDefinitions(output, found, start);
  return capture;
}

function warnOfUnfinishedSnapshot({ warnings }: OpeningContext, found: StartingTables): void {
  const cause = 'the offset is of an unfinished snapshot, which this snapshot.mode does not take again';
  for (const table of found.tables) if (table.captured) warnings.markDrift(snapshotStopped(table, cause));
}

/** Unless the user has chosen an order, tables whose changes cannot wait for their snapshot come first. */
async function inReadingOrder(
  { source, settings, output }: OpeningContext,
  tables: StoredSnapshot[],
  { catalog }: StartingTables,
): Promise<StoredSnapshot[]> {
  const direction = { name: 0, ascending: 1, descending: -1 }[settings.snapshot.tableOrder];
  const listed =
    direction === 0 || tables.length < 2
      ? []
      : await source.pool.use((connection) => listTables(connection, (name) => settings.capturesDatabase(name)));
  const estimates = new Map(listed.map((table) => [comparedId(table, source.traits), table.estimatedRows]));
  const rank = (table: TableName): number => {
    if (direction !== 0) return direction * (estimates.get(comparedId(table, source.traits)) ?? 0);
    const definition = catalog.get(table);
    const everyChange = settings.snapshot.everyChange(table);
    return definition !== undefined && changesMatter(output.format.describe(definition), everyChange) ? 0 : 1;
  };
  const ranks = new Map(tables.map((table) => [table, rank(table)]));
  return tables.sort((a, b) => ranks.get(a)! - ranks.get(b)! || (qualifiedName(a) < qualifiedName(b) ? -1 : 1));
}

async function writeDefinitions(output: Output, found: StartingTables, start: Start): Promise<void> {
  const origin = snapshotOrigin(start.point, Date.now());
  for (const { definition: table } of found.added) {
    const ddl = table && found.statements.get(table);
    if (table === undefined || ddl === undefined) continue;
    await output.format.schemaChange({
      database: table.database,
      ddl,
      changes: [{ kind: 'create', table }],
      origin,
      marker: 'true',
    });
    if (output.congested) await output.drain();
  }
}
