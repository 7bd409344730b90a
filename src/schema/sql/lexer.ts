import type { ServerTraits } from '../server-traits.ts';
import { SqlMode } from './sql-mode.ts';

export interface Token {
  /** `name` is a quoted identifier, `bytes` a hexadecimal or bit literal, and `broken` a quote that never closes. */
  readonly kind: 'word' | 'name' | 'string' | 'number' | 'bytes' | 'symbol' | 'broken' | 'end';
  /** Unquoted and unescaped; for `bytes`, hexadecimal digits. */
  readonly text: string;
  /** What the grammar matches on: a symbol, or a word in upper case. Empty for anything that cannot be a keyword. */
  readonly keyword: string;
  readonly start: number;
}

const SPACE = /[ \t\n\v\f\r]+/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: a control character after two dashes opens a comment
const LINE_COMMENT = /(?:#|--(?=[\x00-\x20]|$))[^\n]*/y;
const EXECUTABLE_COMMENT = /\/\*(M?)!(\d{5,6})?/y;
const WORD = /[\w$\u0080-\uffff]+/y;
const NUMBER = /(?:\d+\.\d*|\.\d+)(?:e[-+]?\d+)?|\d+e[-+]?\d+|\d+(?![\w$\u0080-\uffff])/iy;
const HEX = /[xX]'([\da-fA-F]*)'|0x([\da-fA-F]+)(?![\w$\u0080-\uffff])/y;
const BITS = /[bB]'([01]*)'|0b([01]+)(?![\w$\u0080-\uffff])/y;
const ESCAPES: Readonly<Record<string, string>> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};
/** MariaDB takes comments with these versions to be meant for MySQL alone. */
const MYSQL_ONLY_VERSIONS = { from: 50700, to: 99999 };

/** Splits SQL on demand, so that a huge INSERT costs only its first words. It accepts any text. */
export class Lexer {
  readonly #sql: string;
  readonly #traits: ServerTraits;
  readonly #sqlMode: bigint;
  #at: number;
  #inExecutableComment = false;
  #identifierEnd = -1;
  #qualifierEnd = -1;

  constructor(sql: string, traits: ServerTraits, sqlMode: bigint, start = 0) {
    this.#sql = sql;
    this.#traits = traits;
    this.#sqlMode = sqlMode;
    this.#at = start;
  }

  next(): Token {
    this.#skipBlanks();
    const start = this.#at;
    const char = this.#sql[start];
    if (char === undefined) return { kind: 'end', text: '', keyword: '', start };
    if (char === '`') return this.#quoted('name', char);
    if (char === "'") return this.#quoted('string', char);
    if (char === '"') return this.#quoted(this.#sqlMode & SqlMode.ANSI_QUOTES ? 'name' : 'string', char);
    if (char === '[' && this.#sqlMode & SqlMode.MSSQL) return this.#quoted('name', ']');

    // In `shop.1e5` and `shop.select`, what follows the dot is a name.
    const qualified = start === this.#qualifierEnd;
    if (char === '.' && start === this.#identifierEnd) {
      this.#qualifierEnd = start + 1;
    } else {
      const token = (qualified ? undefined : this.#numeral()) ?? this.#word(qualified);
      if (token) return token;
    }
    this.#at++;
    return { kind: 'symbol', text: char, keyword: char, start };
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#sql);
    if (match) this.#at += match[0].length;
    return match;
  }

  #word(qualified: boolean): Token | undefined {
    const start = this.#at;
    const text = this.#match(WORD)?.[0];
    if (text === undefined) return undefined;
    this.#identifierEnd = this.#at;
    return qualified
      ? { kind: 'name', text, keyword: '', start }
      : { kind: 'word', text, keyword: text.toUpperCase(), start };
  }

  #numeral(): Token | undefined {
    const start = this.#at;
    const hex = this.#match(HEX);
    if (hex) {
      const digits = (hex[1] ?? hex[2]!).toLowerCase();
      return { kind: 'bytes', text: digits.length % 2 ? `0${digits}` : digits, keyword: '', start };
    }
    const bits = this.#match(BITS);
    if (bits) {
      const digits = bits[1] ?? bits[2]!;
      const text = digits && BigInt(`0b${digits}`).toString(16);
      return { kind: 'bytes', text: text.padStart(Math.ceil(digits.length / 8) * 2, '0'), keyword: '', start };
    }
    const text = this.#match(NUMBER)?.[0];
    return text === undefined ? undefined : { kind: 'number', text, keyword: '', start };
  }

  #quoted(kind: 'name' | 'string', close: string): Token {
    const sql = this.#sql;
    const start = this.#at;
    const escapes = kind === 'string' && !(this.#sqlMode & SqlMode.NO_BACKSLASH_ESCAPES);
    let text = '';
    let from = start + 1;
    for (let at = from; at < sql.length; at++) {
      const char = sql[at];
      if (char === close && sql[at + 1] !== close) {
        this.#at = at + 1;
        if (kind === 'name') this.#identifierEnd = this.#at;
        return { kind, text: text + sql.slice(from, at), keyword: '', start };
      }
      if (char === close || (escapes && char === '\\')) {
        const escaped = sql[at + 1] ?? '';
        text += sql.slice(from, at) + (ESCAPES[escaped] ?? escaped);
        at++;
        from = at + 1;
      }
    }
    this.#at = sql.length;
    return { kind: 'broken', text: '', keyword: '', start };
  }

  #skipBlanks(): void {
    for (;;) {
      if (this.#match(SPACE) || this.#match(LINE_COMMENT)) continue;
      if (this.#inExecutableComment && this.#sql.startsWith('*/', this.#at)) {
        this.#inExecutableComment = false;
        this.#at += 2;
      } else if (this.#sql.startsWith('/*', this.#at)) {
        this.#comment();
      } else {
        return;
      }
    }
  }

  #comment(): void {
    const start = this.#at;
    const opening = this.#match(EXECUTABLE_COMMENT);
    if (opening && this.#executes(opening[1] === 'M', Number(opening[2] ?? 0))) {
      this.#inExecutableComment = true;
      return;
    }
    const end = this.#sql.indexOf('*/', start + 2);
    this.#at = end < 0 ? this.#sql.length : end + 2;
  }

  #executes(forMariaDb: boolean, version: number): boolean {
    if (version > this.#traits.version) return false;
    if (this.#traits.flavour === 'mysql') return !forMariaDb;
    return forMariaDb || version < MYSQL_ONLY_VERSIONS.from || version > MYSQL_ONLY_VERSIONS.to;
  }
}
