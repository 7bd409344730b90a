import { DdlProblem } from '../ddl-problem.ts';
import { type ServerTraits, storedName } from '../server-traits.ts';
import type { TableName } from '../table.ts';
import { Lexer, type Token } from './lexer.ts';

/** What the reading of a statement depends on. */
export interface Dialect {
  readonly traits: ServerTraits;
  readonly sqlMode: bigint;
  readonly database: string;
  /** The text is SHOW CREATE TABLE's, in which a column that does not say NOT NULL is nullable. */
  readonly serverWritten?: boolean;
  /** Takes each reason why the statement's outcome on the server may differ from ours. */
  readonly doubts: string[];
}

/** A position in a statement's tokens. Keywords and symbols are both matched by their text, in upper case. */
export class Cursor {
  readonly dialect: Dialect;
  readonly #lexer: Lexer;
  readonly #ahead: Token[] = [];
  #depth = 0;

  constructor(sql: string, dialect: Dialect, start = 0) {
    this.dialect = dialect;
    this.#lexer = new Lexer(sql, dialect.traits, dialect.sqlMode, start);
  }

  /** How many parentheses are open. */
  get depth(): number {
    return this.#depth;
  }

  get isMariaDb(): boolean {
    return this.dialect.traits.flavour === 'mariadb';
  }

  hasMode(bit: bigint): boolean {
    return (this.dialect.sqlMode & bit) !== 0n;
  }

  peek(distance = 0): Token {
    while (this.#ahead.length <= distance) this.#ahead.push(this.#lexer.next());
    return this.#ahead[distance]!;
  }

  next(): Token {
    const token = this.#ahead.shift() ?? this.#lexer.next();
    if (token.keyword === '(') this.#depth++;
    else if (token.keyword === ')') this.#depth--;
    return token;
  }

  atEnd(): boolean {
    return this.peek().kind === 'end' || this.peek().keyword === ';';
  }

  atIdentifier(): boolean {
    return this.peek().kind === 'word' || this.peek().kind === 'name';
  }

  /** Whether this sequence comes next. */
  at(...sequence: string[]): boolean {
    return sequence.every((keyword, distance) => this.peek(distance).keyword === keyword);
  }

  atAny(...choices: string[]): boolean {
    return choices.includes(this.peek().keyword);
  }

  accept(...sequence: string[]): boolean {
    if (!this.at(...sequence)) return false;
    for (const _ of sequence) this.next();
    return true;
  }

  acceptAny(...choices: string[]): string | undefined {
    return this.atAny(...choices) ? this.next().keyword : undefined;
  }

  expect(...sequence: string[]): void {
    if (!this.accept(...sequence)) throw this.unexpected();
  }

  identifier(): string {
    if (!this.atIdentifier()) throw this.unexpected();
    return this.next().text;
  }

  /** The name of a character set, an engine or the like, which may be quoted in any way; in lower case. */
  label(): string {
    return (this.peek().kind === 'string' ? this.next().text : this.identifier()).toLowerCase();
  }

  string(): string {
    if (this.peek().kind !== 'string') throw this.unexpected();
    return this.next().text;
  }

  integer(): number {
    const value = Math.trunc(Number(this.peek().text));
    if (this.peek().kind !== 'number' || !Number.isSafeInteger(value)) throw this.unexpected();
    this.next();
    return value;
  }

  databaseName(): string {
    return storedName(this.identifier(), this.dialect.traits);
  }

  tableName(): TableName {
    const { traits, database } = this.dialect;
    this.accept('.');
    const first = storedName(this.identifier(), traits);
    if (!this.at('.') || this.peek(1).keyword === '*') return { database: storedName(database, traits), name: first };
    this.next();
    return { database: first, name: storedName(this.identifier(), traits) };
  }

  /** Items separated by commas. */
  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  parenthesised<T>(content: () => T): T {
    this.expect('(');
    const result = content();
    this.expect(')');
    return result;
  }

  /** Passes one token, or one parenthesised group. Expressions are never parsed, so no nesting is too deep. */
  skip(): void {
    if (this.atEnd() || this.at(')') || this.peek().kind === 'broken') throw this.unexpected();
    const depth = this.#depth;
    this.next();
    while (this.#depth > depth) {
      if (this.atEnd()) throw this.unexpected();
      this.next();
    }
  }

  /** Stops before one of the keywords, a parenthesis that closes an outer group, or the end. */
  skipUntil(...stops: string[]): void {
    while (!this.atEnd() && !this.at(')') && !this.atAny(...stops)) this.skip();
  }

  /** Literals are never quoted, since they may be someone's data. */
  unexpected(): DdlProblem {
    const { kind, keyword, start } = this.peek();
    if (kind === 'end') return new DdlProblem('the statement ends too soon');
    return new DdlProblem(`${keyword ? `"${keyword.slice(0, 64)}"` : 'the text'} at offset ${start} is not understood`);
  }
}
