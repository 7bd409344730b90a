const DELIMITED_DATE =
  /^(\d{1,4})\D(\d{1,2})\D(\d{1,2})(?:[ T]+(\d{1,2})(?:\D(\d{1,2})(?:\D(\d{1,2})(?:\.(\d*))?)?)?)?$/;
const PACKED_DATE = /^(\d{4}|\d{2})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)(?:\.(\d*))?)?$/;
const DELIMITED_TIME = /^(-?)(?:(\d{1,2}) +)?(\d{1,3}):(\d{1,2})(?::(\d{1,2}))?(?:\.(\d*))?$/;
const PACKED_TIME = /^(-?)(\d{1,7})(?:\.(\d*))?$/;
const FIRST_YEAR_OF_LAST_CENTURY = 70;

/** How a column keeps fractions of a second. */
export interface Precision {
  readonly digits: number;
  /** MySQL rounds surplus digits, and MariaDB cuts them off, unless `sql_mode` says otherwise. */
  readonly rounds: boolean;
}

const pad = (value: number, width = 2): string => String(value).padStart(width, '0');

export function fullYear(twoDigits: number): number {
  return twoDigits + (twoDigits < FIRST_YEAR_OF_LAST_CENTURY ? 2000 : 1900);
}

/** `YYYY-MM-DD hh:mm:ss[.f]` for any of the server's lax spellings; undefined for one that we do not know. */
export function canonicalDateTime(text: string, precision: Precision): string | undefined {
  const match = /^0+$/.test(text)
    ? PACKED_DATE.exec('00000000')
    : (PACKED_DATE.exec(text) ?? DELIMITED_DATE.exec(text));
  if (!match) return undefined;
  const [written = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = match
    .slice(1, 7)
    .map((part) => Number(part ?? 0));
  const year = match[1]!.length === 2 && written + month + day > 0 ? fullYear(written) : written;
  const { fraction, carry } = fit(match[7], precision);
  const whole = `${pad(year, 4)}-${pad(month)}-${pad(day)}T${pad(hour)}:${pad(minute)}:${pad(second)}`;
  const carried = carry ? new Date(Date.parse(`${whole}Z`) + 1000).toJSON()?.slice(0, whole.length) : whole;
  return carried && carried.replace('T', ' ') + fraction;
}

/** `[-]hh:mm:ss[.f]`. */
export function canonicalTime(text: string, precision: Precision): string | undefined {
  const match = DELIMITED_TIME.exec(text) ?? PACKED_TIME.exec(text);
  if (!match) return undefined;
  const fields = match.slice(2, -1).map((part) => Number(part ?? 0));
  const [packed = 0] = fields;
  const [days = 0, hours = 0, minutes = 0, seconds = 0] =
    fields.length > 1 ? fields : [0, Math.floor(packed / 10000), Math.floor(packed / 100) % 100, packed % 100];
  const { fraction, carry } = fit(match.at(-1), precision);
  const total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds + Number(carry);
  const unsigned = `${pad(Math.floor(total / 3600))}:${pad(Math.floor(total / 60) % 60)}:${pad(total % 60)}${fraction}`;
  return /[1-9]/.test(unsigned) ? match[1] + unsigned : unsigned;
}

function fit(written: string | undefined, { digits, rounds }: Precision): { fraction: string; carry: boolean } {
  const padded = (written ?? '').padEnd(digits + 1, '0');
  const value = Number(padded.slice(0, digits)) + Number(rounds && padded[digits]! >= '5');
  const limit = 10 ** digits;
  return { fraction: digits > 0 ? `.${pad(value % limit, digits)}` : '', carry: value === limit };
}
