import { setTimeout as delay } from 'node:timers/promises';
import { parseGtidSet } from '../mysql/binlog/gtid-set.ts';
import { openStream } from '../mysql/binlog/open-stream.ts';
import { gtidsAt } from '../mysql/binlog/position-search.ts';
import { LockedView } from '../mysql/snapshot/locked-view.ts';
import { listTables } from '../mysql/table-definitions.ts';
import { comparedId } from '../schema/server-traits.ts';
import { qualifiedName, type TableName } from '../schema/table.ts';
import { Capture, type CaptureContext } from './capture.ts';
import type { MysqlSource } from './mysql-source.ts';
import { LockingSnapshot } from './snapshot/locking-snapshot.ts';
import { snapshotOrigin } from './snapshot/row-publisher.ts';
import { firstStart, resumedStart, type Start, startAt } from './start-point.ts';
import { type StartingTables, startingTables } from './starting-tables.ts';
import type { Resumption, StoredSnapshot } from './state.ts';

export interface CaptureRun extends CaptureContext {
  readonly source: MysqlSource;
  readonly resumption: Resumption | undefined;
  /** Read every table again, as one whose rows may already be in its topic. */
  readonly repeatSnapshot: boolean;
  /** Called once the start is settled, before anything is read. */
  onOpen(capture: Capture): void;
}

/** Captures from a real server until the capture is stopped or finished. Closing the source's pool ends it with an error. */
export async function runCapture(run: CaptureRun): Promise<void> {
  const { source, settings, resumption, log } = run;
  const view = await lockIfAsked(run);
  try {
    // Definitions need no lock, and writers must not wait for Kafka.
    await view?.releaseForScan();
    const start =
      view !== undefined
        ? startAt(
            view.position,
            view.gtids === undefined
              ? await gtidsAt(source.pool, view.position)
              : parseGtidSet(source.server.flavor, view.gtids),
          )
        : await (resumption ? resumedStart(source, resumption, settings, log) : firstStart(source, settings));
    const capture = await open(run, start);
    if (view !== undefined) {
      await capture.compilePlannedTables();
      run.onOpen(capture);
      await new LockingSnapshot(capture, view, run.output, settings.snapshot).run();
    }
    await follow(run, capture, start, view === undefined);
  } finally {
    await view?.close();
  }
}

async function lockIfAsked({ source, settings, resumption }: CaptureRun): Promise<LockedView | undefined> {
  const { incremental, locking: mode, lockTimeoutMs, delayMs, when } = settings.snapshot;
  // With no lock allowed, chunks are the better snapshot: exactly once, where a single read would be at least once.
  if (incremental || mode === 'none' || when === 'never' || resumption !== undefined) return undefined;
  const { pool } = source;
  await delay(delayMs, undefined, { signal: pool.closed });
  const tables = await pool.use((connection) => listTables(connection, (name) => settings.capturesDatabase(name)));
  return LockedView.open(
    pool,
    tables.filter((table) => settings.captures(table)),
    { mode, lockTimeoutMs },
    pool.closed,
  );
}

async function open(run: CaptureRun, start: Start): Promise<Capture> {
  const { source, settings, resumption, output, log } = run;
  const found = await startingTables(source, start, resumption, settings);
  const kept = (resumption?.state?.snapshots ?? []).filter((table) => settings.captures(table));
  const planned = newSnapshots(run, found, kept);
  const capture = new Capture(run, {
    ...start,
    ...found,
    snapshots: [...kept, ...planned],
    snapshotPaused: kept.length > 0 && resumption?.state?.snapshotPaused === true,
    snapshotBegun: kept.length > 0 && resumption?.state?.snapshotBegun === true,
    serverPosition: await source.position(),
  });
  if (planned.length > 0) {
    log.info(`Taking a snapshot of ${planned.length === 1 ? qualifiedName(planned[0]!) : `${planned.length} tables`}`);
    await capture.plan.announce('STARTED', undefined);
  } else if (resumption === undefined) await capture.plan.announce('SKIPPED', undefined);
  else if (run.repeatSnapshot && settings.snapshot.when === 'never') {
    log.warn('The offset is of an unfinished snapshot, which this snapshot.mode does not take again: ask for one');
  }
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
  return capture;
}

function newSnapshots(run: CaptureRun, found: StartingTables, kept: readonly StoredSnapshot[]): StoredSnapshot[] {
  const { resumption, repeatSnapshot } = run;
  const { snapshot } = run.settings;
  const wanted = resumption === undefined || (resumption.state !== undefined && snapshot.addedTables);
  // Recovery takes no snapshot of its own, but an unfinished one whose state is lost still owes its rows.
  const owed = repeatSnapshot && run.settings.recoverDefinitions;
  if (!owed && (snapshot.when === 'never' || !(wanted || repeatSnapshot))) return [];
  const unfinished = new Set(kept.map((table) => comparedId(table, found.catalog.traits)));
  const direction = { name: 0, ascending: 1, descending: -1 }[snapshot.tableOrder];
  const inOrder = (a: TableName, b: TableName): number =>
    direction * (found.rowsEstimated(a) - found.rowsEstimated(b)) || (qualifiedName(a) < qualifiedName(b) ? -1 : 1);
  return (repeatSnapshot ? found.tables : found.added)
    .filter(
      (table) => table.captured && snapshot.includes(table) && !unfinished.has(comparedId(table, found.catalog.traits)),
    )
    .sort(inOrder)
    .map(({ database, name }) => ({ database, name, published: repeatSnapshot, done: [] }));
}

/** The server sends a heartbeat each second, so a few seconds are the least that silence can be judged by. */
function silenceLimit(keepAliveMs: number): number | undefined {
  return keepAliveMs > 0 ? Math.max(keepAliveMs, 3000) : undefined;
}

async function follow(run: CaptureRun, capture: Capture, { from }: Start, announce: boolean): Promise<void> {
  if (capture.finished) {
    // A snapshot that is over needs no binlog, which may be purged by now.
    if (announce) run.onOpen(capture);
    return run.output.commit(capture.checkpoint());
  }
  const { serverId, includeQuery, spillDirectory } = run.settings;
  const readTimeoutMs = silenceLimit(run.source.pool.settings.keepAliveMs);
  const wants = (table: TableName): boolean => run.settings.captures(table);
  const stream = await openStream(run.source.pool, {
    from,
    serverId,
    wants,
    includeQuery,
    spillDirectory,
    readTimeoutMs,
  });
  try {
    if (announce) run.onOpen(capture);
    await capture.run(stream);
  } finally {
    await stream.close();
  }
}
