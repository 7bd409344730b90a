import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { type Backlog, readBacklog, readClockSkew } from '../mysql/binlog-backlog.ts';
import { currentPosition } from '../mysql/binlog-status.ts';
import type { Connection } from '../mysql/connection.ts';
import { ConnectionPool } from '../mysql/connection-pool.ts';
import { RETENTION_VARIABLES, readRetention } from '../mysql/retention.ts';
import { OffsetStore } from './storage/offset-store.ts';
import { isMidSnapshot, pointOf } from './storage/source-offset.ts';
import type { SourceLag } from './task-lag.ts';
import type { TaskSubject } from './task-subject.ts';

const TIMEOUT_MS = 20_000;

/** What the stored offset says; `undefined` if there is none, or the connector has no further use for the binlog. */
export async function readStoredLag(subject: TaskSubject, signal: AbortSignal): Promise<SourceLag | undefined> {
  const { own: offset, writtenAt } = await new OffsetStore(subject).survey(signal);
  if (offset === undefined || writtenAt === undefined) return undefined;
  if (!subject.config.capture.stream && !isMidSnapshot(offset)) return undefined;
  const { position, mark } = pointOf(offset);
  const seconds = mark?.last?.seconds ?? Number(offset.ts_sec);
  // An offset without a time was written before any transaction had come. One that a person set may lie anywhere.
  const at = seconds > 0 ? Math.min(seconds * 1000, writtenAt) : mark && writtenAt;
  return { server: mark?.server, published: { position, loggedAt: at, originAt: at } };
}

/** For a connector that is not capturing. It logs in once, runs a few statements that read no table, and logs out. */
export async function readOfflineBacklog(
  config: ConnectorConfig,
  { server, backlog }: SourceLag,
  file: string,
  signal: AbortSignal,
): Promise<Backlog> {
  signal.throwIfAborted();
  const pool = new ConnectionPool({ ...config.connection, connectRetries: 0, poolSize: 1 }, server);
  const close = (): void => void pool.close();
  const read = async (connection: Connection) => ({
    at: Date.now(),
    skewMs: await readClockSkew(connection),
    end: await currentPosition(connection),
    retention: await readRetention(connection, await connection.variables(RETENTION_VARIABLES)),
  });
  const timer = setTimeout(close, TIMEOUT_MS);
  signal.addEventListener('abort', close);
  try {
    return await readBacklog(pool, await pool.use(read), file, backlog);
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', close);
    await pool.close();
  }
}
