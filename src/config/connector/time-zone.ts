import { BadValue, type ValueType } from '../options/option.ts';
import { text } from '../options/value-types.ts';

const MAX_OFFSET_HOURS = 18;

function zoneName(timeZone: string | undefined): string {
  try {
    return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  } catch {
    throw new BadValue('is not a time zone', 'Use a name such as Europe/Berlin, an offset such as +08:00, or SERVER.');
  }
}

/** A zone's name or `+hh:mm`; undefined is the server's. `%2B` is a plus sign copied from a JDBC URL. */
export const timeZone: ValueType<string | undefined> = {
  ...text,
  parse(value) {
    const upper = value.toUpperCase().replace('%2B', '+');
    if (upper === 'SERVER') return undefined;
    if (upper === 'UTC' || upper === 'GMT' || upper === 'Z') return 'UTC';
    const [, sign, hours, minutes = '00'] = /^(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?$/.exec(upper) ?? [];
    if (hours !== undefined && Number(hours) <= MAX_OFFSET_HOURS) return `${sign}${hours.padStart(2, '0')}:${minutes}`;
    return zoneName(upper === 'LOCAL' ? undefined : value);
  },
};
