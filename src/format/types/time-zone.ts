import { TailraceError } from '../../errors.ts';
import { SECONDS_A_DAY } from './calendar.ts';

/** The offset from UTC at an instant, both in seconds. */
export type ZoneOffset = (seconds: number) => number;

const FIXED_OFFSET = /^(?:UTC|GMT|Z)?(?:([+-])(\d\d?)(?::?(\d\d))?(?::(\d\d))?)?$/;

function parseOffset(text: string): number | undefined {
  const match = FIXED_OFFSET.exec(text);
  if (match === null) return undefined;
  const [, sign, hours = 0, minutes = 0, seconds = 0] = match;
  return (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

function namedZone(timeZone: string): ZoneOffset {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    throw new TailraceError('UnknownTimeZoneError', `"${timeZone}" names no time zone.`, {
      remedy: 'Set server-time-zone to a name such as Europe/Berlin, or to an offset such as +08:00.',
    });
  }
  const lookUp: ZoneOffset = (seconds) =>
    parseOffset(format.formatToParts(seconds * 1000).find((part) => part.type === 'timeZoneName')!.value)!;
  // A look-up takes microseconds, so it is made once a day of the data, except on days when the clocks change.
  const atMidnight = new Map<number, number>();
  const onDay = (day: number) => {
    let offset = atMidnight.get(day);
    if (offset === undefined) {
      offset = lookUp(day * SECONDS_A_DAY);
      atMidnight.set(day, offset);
    }
    return offset;
  };
  return (seconds) => {
    const day = Math.floor(seconds / SECONDS_A_DAY);
    const offset = onDay(day);
    return offset === onDay(day + 1) ? offset : lookUp(seconds);
  };
}

/** Zone rules are facts, so all columns and tasks can share what was looked up. */
const zones = new Map<string, ZoneOffset>();

export function zoneOffset(timeZone: string): ZoneOffset {
  const fixed = parseOffset(timeZone);
  if (fixed !== undefined) return () => fixed;
  if (!zones.has(timeZone)) zones.set(timeZone, namedZone(timeZone));
  return zones.get(timeZone)!;
}
