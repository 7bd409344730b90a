import type { RawConfig } from '../../config/sources.ts';
import { usageError } from '../exit-codes.ts';

const OFFSET = 'scan.startup.specific-offset';
const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;
const GTIDS = /^(?:[\da-f]{8}-[\da-f-]{27}:|\d+-\d+-\d+(?:,|$))/i;
const FORMS =
  'Give now, earliest, an age such as 15m, a time such as 2025-06-01T14:00, ' +
  'a position such as mysql-bin.000042:157, or a GTID set.';

/** The connector options that `--from` stands for. */
export function startOptions(written: string, now: number): RawConfig {
  const from = written.trim();
  if (/^(?:now|latest)$/i.test(from)) return { 'scan.startup.mode': 'latest-offset' };
  if (/^earliest$/i.test(from)) return { 'scan.startup.mode': 'earliest-offset' };

  const millis = timeOf(from, now);
  if (millis !== undefined) {
    if (millis > now) throw usageError('--from is in the future.', "A time without a zone is in this machine's zone.");
    return { 'scan.startup.mode': 'timestamp', 'scan.startup.timestamp-millis': String(Math.max(millis, 0)) };
  }

  const [, file, pos = '4'] = /^(.+\.\d{6,})(?::(\d+))?$/.exec(from) ?? [];
  if (file !== undefined)
    return { 'scan.startup.mode': 'specific-offset', [`${OFFSET}.file`]: file, [`${OFFSET}.pos`]: pos };
  if (GTIDS.test(from)) return { 'scan.startup.mode': 'specific-offset', [`${OFFSET}.gtid-set`]: from };
  throw usageError(`--from ${from} is no place to start.`, FORMS);
}

function timeOf(from: string, now: number): number | undefined {
  const [, amount, unit] = /^(\d+) ?([smhd])$/.exec(from) ?? [];
  if (unit !== undefined) return now - Number(amount) * UNIT_MS[unit]!;
  const [, date, clock = '00:00', zone = ''] = TIME.exec(from) ?? [];
  if (date === undefined) return undefined;
  const millis = Date.parse(`${date}T${clock}${zone.toUpperCase()}`);
  // The parser would take 30 February for a day in March.
  if (!Number.isNaN(millis) && new Date(date).toISOString().startsWith(date)) return millis;
  throw usageError(`--from ${from} is not a real date and time.`, 'Write it as year-month-day.');
}
