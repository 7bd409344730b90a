import type { HealthFigures } from '../../worker/health-figures.ts';
import { count, duration } from '../terminal/text.ts';

/** A healthy task often waits for less than this. */
const NOTABLE_MS = 5000;
const DAY_MS = 86_400_000;
const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), BYTE_UNITS.length - 1);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${BYTE_UNITS[power]}`;
}

const roughly = (ms: number): string => (ms < 2 * DAY_MS ? duration(ms) : `${count(ms / DAY_MS)} days`);

function lagFact({ lagMs, delayMs }: HealthFigures): string | undefined {
  if (lagMs === undefined)
    return delayMs === undefined ? undefined : 'unknown: the source does not say how far behind it is';
  const replicaMs = lagMs - (delayMs ?? lagMs);
  return duration(lagMs) + (replicaMs >= NOTABLE_MS ? `, of which the source is ${duration(replicaMs)} behind` : '');
}

function binlogFact({ backlogBytes, purgeInMs }: HealthFigures): string {
  const purge = purgeInMs === 0 ? 'may be purged already' : purgeInMs && `may be purged in ${roughly(purgeInMs)}`;
  return [backlogBytes !== undefined && `${size(backlogBytes)} to read`, purge].filter(Boolean).join(', ');
}

/** By their labels. A figure that is not known has no line. */
export function healthFacts(health: HealthFigures): Record<string, string | undefined> {
  const { stalledMs = 0 } = health;
  return {
    lag: lagFact(health),
    stalled: stalledMs >= NOTABLE_MS ? `no progress for ${duration(stalledMs)}` : undefined,
    binlog: binlogFact(health),
  };
}
