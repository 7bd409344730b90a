import type { Session } from './session.ts';

const OFFSET = /^([-+])(\d{1,2}):(\d\d)(?::(\d\d))?$/;
const DAY_MS = 86_400_000;
const WHOLE_SECONDS = 'YYYY-MM-DD hh:mm:ss'.length;

/** How far a zone's clocks are ahead of UTC at an instant, in milliseconds. */
type Zone = (instant: number) => number;

function fixedOffset(text: string): number | undefined {
  const [, sign, hours, minutes, seconds = 0] = OFFSET.exec(text) ?? [];
  if (sign === undefined) return undefined;
  return Number(`${sign}1000`) * ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds));
}

function zoneOf(name: string, { traits, doubts }: Session): Zone {
  const system = name === 'SYSTEM' ? traits.systemTimeZone : undefined;
  const fixed = (system?.name ?? name) === 'UTC' ? 0 : fixedOffset(name);
  if (fixed !== undefined) return () => fixed;
  // The server's rules for a named zone may be older or newer than ours, and it does not say which zone SYSTEM is.
  doubts.push(`a default is in the time zone ${name}`);
  if (system !== undefined) return () => system.offsetSeconds * 1000;
  try {
    const timeZone = name.replace(/^(posix|right)\//, '');
    const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
    return (instant) => fixedOffset(format.format(instant).split('GMT')[1] ?? '') ?? 0;
  } catch {
    return () => 0;
  }
}

/** A time that the clocks show twice is the earlier of the two. */
function instantOf(clock: number, zone: Zone): number {
  const earlier = clock - zone(clock - DAY_MS);
  return earlier + zone(earlier) === clock ? earlier : clock - zone(clock + DAY_MS);
}

/** Moves `YYYY-MM-DD hh:mm:ss[.f]` from one of the server's time zones to another. A zero date stays as it is. */
export function inTimeZone(text: string, from: string, to: string, session: Session): string {
  const clock = Date.parse(`${text.slice(0, WHOLE_SECONDS).replace(' ', 'T')}Z`);
  if (from === to || Number.isNaN(clock)) return text;
  const instant = instantOf(clock, zoneOf(from, session));
  const moved = new Date(instant + zoneOf(to, session)(instant)).toISOString();
  return moved.slice(0, WHOLE_SECONDS).replace('T', ' ') + text.slice(WHOLE_SECONDS);
}
