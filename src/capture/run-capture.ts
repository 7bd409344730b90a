import { setTimeout as delay } from 'node:timers/promises';
import { isPositionLost } from '../mysql/binlog/binlog-errors.ts';
import { parseGtidSet } from '../mysql/binlog/gtid-set.ts';
import { openStream } from '../mysql/binlog/open-stream.ts';
import type { TransactionStream } from '../mysql/binlog/transaction.ts';
import { WatchedStream } from '../mysql/binlog/watched-stream.ts';
import { LockedView, type LockSettings } from '../mysql/snapshot/locked-view.ts';
import { listTableNames } from '../mysql/table-definitions.ts';
import type { Capture } from './capture.ts';
import { type OpeningContext, openCapture } from './open-capture.ts';
import { commitWritten } from './output.ts';
import { resumedStart } from './resumed-start.ts';
import { LockingSnapshot } from './snapshot/locking-snapshot.ts';
import { firstStart, lockedStart, type Start, startAt } from './start-point.ts';

export interface CaptureRun extends OpeningContext {
  /** Called once the start is settled, before anything is read. */
  onOpen(capture: Capture): void;
}

/** Captures from a real server until the capture is stopped or finished. Closing the source's pool ends it with an error. */
export function runCapture(run: CaptureRun): Promise<void> {
  const { incremental, locking: mode, lockTimeoutMs, when } = run.settings.snapshot;
  // With no lock allowed, chunks are the better snapshot: exactly once, where a single read would be at least once.
  const lockFree = incremental || mode === 'none' || when === 'never' || run.resumption !== undefined;
  return lockFree ? runLockFree(run) : runAfterLocking(run, { mode, lockTimeoutMs });
}

async function runLockFree(run: CaptureRun): Promise<void> {
  const { source, settings, resumption, warnings } = run;
  let lost: unknown;
  const start = await (resumption
    ? resumedStart(source, resumption, settings, warnings)
    : firstStart(source, settings)
  ).catch((error: unknown) => {
    // A snapshot that is over, and that nothing is to follow, needs no binlog.
    if (resumption === undefined || settings.stream || !isPositionLost(error)) throw error;
    lost = error;
    const gtids = resumption.gtids ? parseGtidSet(source.server.flavor, resumption.gtids) : undefined;
    return startAt(resumption.position, gtids, undefined, undefined, resumption.mark);
  });
  const capture = await openCapture(run, start);
  if (lost !== undefined && !capture.finished) throw lost;
  const stream = await streamFor(run, capture, start);
  try {
    run.onOpen(capture);
    await follow(run, capture, stream);
  } finally {
    await stream?.close();
  }
}

async function runAfterLocking(run: CaptureRun, lock: LockSettings): Promise<void> {
  const view = await lockTables(run, lock);
  let stream: TransactionStream | undefined;
  try {
    // Definitions need no lock, and writers must not wait for Kafka.
    await view.releaseForScan();
    const start = await lockedStart(run.source, view);
    const capture = await openCapture(run, start);
    await capture.compilePlannedTables();
    run.onOpen(capture);
    await new LockingSnapshot(capture, view, run.output, run.settings.snapshot).run();
    stream = await streamFor(run, capture, start);
    await follow(run, capture, stream);
  } finally {
    await stream?.close();
    await view.close();
  }
}

async function lockTables({ source: { pool }, settings }: CaptureRun, lock: LockSettings): Promise<LockedView> {
  await delay(settings.snapshot.delayMs, undefined, { signal: pool.closed });
  const listed = await pool.use((connection) => listTableNames(connection, (name) => settings.capturesDatabase(name)));
  const tables = listed.filter((table) => settings.captures(table));
  return LockedView.open(pool, tables, lock, pool.closed);
}

async function streamFor(
  run: CaptureRun,
  capture: Capture,
  { from, published, point }: Start,
): Promise<TransactionStream | undefined> {
  if (capture.finished) return undefined;
  const { pool, server } = run.source;
  const { serverId, includeQuery, spillDirectory } = run.settings;
  const stream = await openStream(pool, {
    from,
    skip: published,
    handledUntil: run.resumption?.mark?.server === server.identity ? point.position : undefined,
    serverId,
    wants: (table) => run.settings.captures(table),
    includeQuery,
    spillDirectory,
  });
  return new WatchedStream(stream, pool, { server, mark: point.mark, hasGtids: () => point.hasGtids });
}

function follow({ output }: CaptureRun, capture: Capture, stream: TransactionStream | undefined): Promise<void> {
  return stream === undefined ? commitWritten(output, () => capture.checkpoint()) : capture.run(stream);
}
