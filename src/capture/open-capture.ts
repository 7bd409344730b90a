import { listTables } from '../mysql/table-definitions.ts';
import { comparedId } from '../schema/server-traits.ts';
import { qualifiedName, type TableName } from '../schema/table.ts';
import { Capture, type CaptureContext } from './capture.ts';
import type { MysqlSource } from './mysql-source.ts';
import type { Output } from './output.ts';
import { snapshotOrigin } from './snapshot/row-publisher.ts';
import type { Start } from './start-point.ts';
import { type StartingTables, startingTables } from './starting-tables.ts';
import type { Resumption, StoredSnapshot } from './state.ts';

export interface OpeningContext extends CaptureContext {
  readonly source: MysqlSource;
  readonly resumption: Resumption | undefined;
  /** Read every table again, as one whose rows may already be in its topic. */
  readonly repeatSnapshot: boolean;
}

/** Settles the tables and the snapshots that a run begins with, and announces what is new among them. */
export async function openCapture(run: OpeningContext, start: Start): Promise<Capture> {
  const { source, settings, resumption, output, log } = run;
  const found = await startingTables(source, start, resumption, settings);
  const kept = (resumption?.state?.snapshots ?? []).filter((table) => settings.captures(table));
  const planned = await inReadingOrder(run, newSnapshots(run, found, kept));
  const capture = new Capture(run, {
    ...start,
    ...found,
    snapshots: [...kept, ...planned],
    snapshotPaused: kept.length > 0 && resumption?.state?.snapshotPaused === true,
    snapshotBegun: kept.length > 0 && resumption?.state?.snapshotBegun === true,
    streamedRows: [],
    routes: [],
    keepsNullableKey: resumption?.state?.keepsNullableKey,
    serverPosition: await source.position(),
  });
  if (planned.length > 0) {
    log.info(`Taking a snapshot of ${planned.length === 1 ? qualifiedName(planned[0]!) : `${planned.length} tables`}`);
    await capture.plan.announce('STARTED', undefined);
  } else if (resumption === undefined) await capture.plan.announce('SKIPPED', undefined);
  else if (run.repeatSnapshot && settings.snapshot.when === 'never') {
    log.warn('The offset is of an unfinished snapshot, which this snapshot.mode does not take again: ask for one');
  }
  await writeDefinitions(output, found, start);
  return capture;
}

function newSnapshots(run: OpeningContext, found: StartingTables, kept: readonly StoredSnapshot[]): StoredSnapshot[] {
  const { resumption, repeatSnapshot } = run;
  const { snapshot } = run.settings;
  const wanted = resumption === undefined || (resumption.state !== undefined && snapshot.addedTables);
  // Recovery takes no snapshot of its own, but an unfinished one whose state is lost still owes its rows.
  const owed = repeatSnapshot && run.settings.recoverDefinitions;
  if (!owed && (snapshot.when === 'never' || !(wanted || repeatSnapshot))) return [];
  const unfinished = new Set(kept.map((table) => comparedId(table, found.catalog.traits)));
  return (repeatSnapshot ? found.tables : found.added)
    .filter(
      (table) => table.captured && snapshot.includes(table) && !unfinished.has(comparedId(table, found.catalog.traits)),
    )
    .map(({ database, name }) => ({ database, name, published: repeatSnapshot, done: [] }));
}

async function inReadingOrder(
  { source, settings }: OpeningContext,
  tables: StoredSnapshot[],
): Promise<StoredSnapshot[]> {
  const direction = { name: 0, ascending: 1, descending: -1 }[settings.snapshot.tableOrder];
  const listed =
    direction === 0 || tables.length < 2
      ? []
      : await source.pool.use((connection) => listTables(connection, (name) => settings.capturesDatabase(name)));
  const estimates = new Map(listed.map((table) => [comparedId(table, source.traits), table.estimatedRows]));
  const rows = (table: TableName): number => estimates.get(comparedId(table, source.traits)) ?? 0;
  return tables.sort((a, b) => direction * (rows(a) - rows(b)) || (qualifiedName(a) < qualifiedName(b) ? -1 : 1));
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
