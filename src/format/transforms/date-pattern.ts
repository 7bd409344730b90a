import { TransformError } from '../record-errors.ts';

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
const TOKEN = /''|'((?:[^']|'')*)'|([A-Za-z])\2*|[\s\S]/g;
const LETTERS = 'yMdHhmsSaEZXz';
const ZONE = '(Z|UTC|GMT|[+-]\\d\\d(?::?\\d\\d)?)';

type Token = string | { readonly letter: string; readonly count: number };

function isNumeric(token: Token | undefined): boolean {
  return typeof token === 'object' && ('ydHhmsS'.includes(token.letter) || (token.letter === 'M' && token.count < 3));
}

function formatToken(token: Token, date: Date): string {
  if (typeof token === 'string') return token;
  const { letter, count } = token;
  const hours = date.getUTCHours();
  const name = (names: string[], index: number) => names[index]!.slice(0, count < 4 ? 3 : undefined);
  const parts: Record<string, number | string> = {
    y: count === 2 ? date.getUTCFullYear() % 100 : date.getUTCFullYear(),
    M: count < 3 ? date.getUTCMonth() + 1 : name(MONTHS, date.getUTCMonth()),
    d: date.getUTCDate(),
    H: hours,
    h: hours % 12 || 12,
    m: date.getUTCMinutes(),
    s: date.getUTCSeconds(),
    S: date.getUTCMilliseconds(),
    a: hours < 12 ? 'AM' : 'PM',
    E: name(WEEKDAYS, date.getUTCDay()),
    Z: '+0000',
    X: 'Z',
    z: 'UTC',
  };
  const part = parts[letter]!;
  return typeof part === 'string' ? part : String(part).padStart(count, '0');
}

/** The common letters of Java's SimpleDateFormat, in UTC and in English. */
export class DatePattern {
  readonly #tokens: readonly Token[];
  readonly #parser: RegExp;

  constructor(pattern: string) {
    this.#tokens = [...pattern.matchAll(TOKEN)].map(([text, quoted, letter]) => {
      if (letter === undefined) return (quoted ?? text).replaceAll("''", "'");
      if (LETTERS.includes(letter)) return { letter, count: text.length };
      throw new TransformError(`the date pattern's letter "${letter}" is not one of ${[...LETTERS].join(' ')}.`);
    });
    const parts = this.#tokens.map((token, index) => {
      if (typeof token === 'string') return token.replace(/\W/g, '\\$&');
      if (isNumeric(token)) return isNumeric(this.#tokens[index + 1]) ? `(\\d{${token.count}})` : '(\\d{1,9})';
      return 'ZXz'.includes(token.letter) ? ZONE : '([A-Za-z]{2,9})';
    });
    this.#parser = new RegExp(`^${parts.join('')}`);
  }

  format(millis: number): string {
    const date = new Date(millis);
    if (Number.isNaN(date.getTime())) throw new TransformError('a timestamp is out of range; check unix.precision.');
    return this.#tokens.map((token) => formatToken(token, date)).join('');
  }

  /** Lenient, as Java is: it ignores what follows the date, and carries a part that is too large into the next. */
  parse(text: string): number {
    const groups = this.#parser.exec(text)?.slice(1);
    if (groups === undefined) throw new TransformError('a string does not fit the date pattern.');
    const parts = { y: 1970, M: 1, d: 1, H: 0, m: 0, s: 0, S: 0 };
    let offsetMinutes = 0;
    this.#tokens
      .filter((token) => typeof token === 'object')
      .forEach(({ letter, count }, index) => {
        const group = groups[index]!;
        if (letter === 'M' && count >= 3) {
          parts.M = MONTHS.findIndex((month) => month.toLowerCase().startsWith(group.toLowerCase())) + 1;
          if (parts.M === 0) throw new TransformError('a string does not fit the date pattern.');
        } else if (letter === 'y' && count <= 2 && group.length === 2) {
          const latest = new Date().getUTCFullYear() + 20;
          parts.y = latest - ((latest - Number(group)) % 100);
        } else if (letter === 'h') parts.H += Number(group) % 12;
        else if (letter === 'a') parts.H += group.toUpperCase() === 'PM' ? 12 : 0;
        else if (letter in parts) parts[letter as keyof typeof parts] = Number(group);
        else if (/^[+-]/.test(group)) {
          offsetMinutes =
            Number(`${group[0]}1`) * (Number(group.slice(1, 3)) * 60 + Number(group.slice(3).replace(':', '')));
        }
      });
    const date = new Date(0);
    date.setUTCFullYear(parts.y, parts.M - 1, parts.d);
    const millis = date.setUTCHours(parts.H, parts.m - offsetMinutes, parts.s, parts.S);
    if (Number.isNaN(millis)) throw new TransformError('a date is out of range.');
    return millis;
  }
}
