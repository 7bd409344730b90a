import type { SourceLag } from '../connector/task-lag.ts';
import { compareFiles } from '../mysql/binlog/position.ts';

/** A server that has not answered for this long may have logged any amount. */
const SIZES_HOLD_MS = 180_000;
/** A healthy task often waits for less than this. */
const BEHIND_MS = 5000;

/** How a connector is doing, in any state. A figure that is not known is absent. */
export interface HealthFigures {
  /** The age of the data in the topics. It includes the time by which a source that is a replica is behind. */
  readonly lagMs?: number | undefined;
  /** The part of that for which the changes have been in the source's binlog. */
  readonly delayMs?: number | undefined;
  /** For how long the task has had work and has got nowhere. */
  readonly stalledMs?: number | undefined;
  /** The bytes of binlog that it has yet to publish or pass over. */
  readonly backlogBytes?: number | undefined;
  /** The time until the server may purge the first file that it needs. */
  readonly purgeInMs?: number | undefined;
  /** For how long the server keeps a file. */
  readonly retentionMs?: number | undefined;
}

function backlogBytes({ published, backlog }: SourceLag, now: number): number | undefined {
  if (published === undefined || backlog === undefined || now - backlog.at > SIZES_HOLD_MS) return undefined;
  const { file, pos } = published.position;
  if (backlog.files[0] === undefined || compareFiles(backlog.files[0].name, file) > 0) return undefined;
  // The stream may have gone past the end that was last seen.
  const bytes = backlog.files
    .filter(({ name }) => compareFiles(name, file) >= 0)
    .reduce((sum, { name, size }) => sum + (name === file ? Math.max(0, size - pos) : size), 0);
  // That nothing waits for a connector that has fallen behind can only be told by a look at the server since then.
  const { loggedAt = now } = published;
  return bytes === 0 && backlog.at <= loggedAt && now - loggedAt > BEHIND_MS ? undefined : bytes;
}

export function healthFigures(lag: SourceLag, stalledSince: number | undefined, now: number): HealthFigures {
  const age = (at: number | undefined) => (at === undefined ? undefined : Math.max(0, Math.round(now - at)));
  const purgeAt = lag.backlog?.purgeAt;
  return {
    lagMs: age(lag.published?.originAt),
    delayMs: age(lag.published?.loggedAt),
    stalledMs: age(stalledSince),
    backlogBytes: backlogBytes(lag, now),
    purgeInMs: purgeAt === undefined ? undefined : Math.max(0, Math.round(purgeAt - now)),
    retentionMs: lag.backlog?.retentionMs,
  };
}
