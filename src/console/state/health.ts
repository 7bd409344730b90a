import type { Condition, Progress, Status, TableProgress } from '../rest/answers.ts';

export type Tone = 'good' | 'busy' | 'warn' | 'bad' | 'idle';

export interface Health {
  readonly label: string;
  readonly tone: Tone;
}

const OF_STATE = {
  FAILED: { label: 'Failed', tone: 'bad' },
  PAUSED: { label: 'Paused', tone: 'idle' },
  STOPPED: { label: 'Stopped', tone: 'idle' },
  UNASSIGNED: { label: 'Unassigned', tone: 'warn' },
  RESTARTING: { label: 'Restarting', tone: 'busy' },
} as const;

export function conditionOf({ connector, tasks }: Status): Condition {
  return connector.state === 'FAILED' ? connector : (tasks[0] ?? connector);
}

export function healthOf({ state, trace, progress }: Progress): Health {
  if (state !== 'RUNNING') return OF_STATE[state];
  if (trace) return { label: 'Retrying', tone: 'warn' };
  if (progress === undefined) return { label: 'Running', tone: 'good' };
  const capture = progress?.capture;
  if (capture === undefined) return { label: 'Starting', tone: 'busy' };
  if (capture.phase === 'finished') return { label: 'Finished', tone: 'idle' };
  if (capture.phase === 'streaming') return { label: 'Streaming', tone: 'good' };
  return capture.snapshotPaused ? { label: 'Snapshot paused', tone: 'warn' } : { label: 'Snapshotting', tone: 'busy' };
}

/** The server's estimate is rough, so it gives way to what has been read. */
export function rowsExpected({ state, rowsRead, rowsEstimated = 0 }: TableProgress): number {
  return state === 'done' ? rowsRead : Math.max(rowsRead, rowsEstimated);
}

/** Never 100 before the end. */
export function percentRead(tables: readonly TableProgress[]): number {
  if (tables.every(({ state }) => state === 'done')) return 100;
  const read = tables.reduce((sum, table) => sum + table.rowsRead, 0);
  const expected = tables.reduce((sum, table) => sum + rowsExpected(table), 0);
  return Math.min(99, Math.floor((100 * read) / Math.max(expected, 1)));
}
