import { setTimeout as delay } from 'node:timers/promises';
import { openStream } from '../mysql/binlog/open-stream.ts';
import type { TransactionStream } from '../mysql/binlog/transaction.ts';
import { LockedView, type LockSettings } from '../mysql/snapshot/locked-view.ts';
import { listTableNames } from '../mysql/table-definitions.ts';
import type { Capture } from './capture.ts';
import { type OpeningContext, openCapture } from './open-capture.ts';
import { LockingSnapshot } from './snapshot/locking-snapshot.ts';
import { firstStart, lockedStart, resumedStart, type Start } from './start-point.ts';

/** The server sends a heartbeat each second, so a few seconds are the least that silence can be judged by. */
const LEAST_SILENCE_MS = 3000;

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
  const start = await (resumption
    ? resumedStart(source, resumption, settings, warnings)
    : firstStart(source, settings));
  const capture = await openCapture(run, start);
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

/** A snapshot that is over, and that nothing is to follow, needs no binlog, which may be purged by now. */
async function streamFor(run: CaptureRun, capture: Capture, { from }: Start): Promise<TransactionStream | undefined> {
  if (capture.finished) return undefined;
  const { pool } = run.source;
  const { serverId, includeQuery, spillDirectory } = run.settings;
  const { keepAliveMs } = pool.settings;
  return openStream(pool, {
    from,
    serverId,
    wants: (table) => run.settings.captures(table),
    includeQuery,
    spillDirectory,
    readTimeoutMs: keepAliveMs > 0 ? Math.max(keepAliveMs, LEAST_SILENCE_MS) : undefined,
  });
}

function follow({ output }: CaptureRun, capture: Capture, stream: TransactionStream | undefined): Promise<void> {
  return stream === undefined ? output.commit(capture.checkpoint()) : capture.run(stream);
}
