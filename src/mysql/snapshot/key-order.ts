import { TailraceError } from '../../errors.ts';
import type { ConnectionPool } from '../connection-pool.ts';
import type { Row } from '../rows/row.ts';
import type { KeyPart, KeyValue } from './key-part.ts';
import type { Key, KeyOrder } from './table-scan.ts';

/** Keeps a query and its answer under the smallest usual `max_allowed_packet`. */
const BATCH_CHARACTERS = 200_000;

/** The last element of a stored bound if a part descends: `directions:ad` for `(a, b DESC)`. */
const DIRECTIONS = 'directions:';

/**
 * Orders keys part by part, here where that is certain and by the server's answers where it is not.
 *
 * Each part goes the way that it goes in the index, because the server would sort the rest of the table to find a bound
 * in any other order. The directions are fixed with the first bound, and are stored with every bound.
 */
export class TupleOrder implements KeyOrder {
  readonly collated: boolean;
  readonly signature: string;
  readonly #pool: ConnectionPool;
  readonly #parts: readonly KeyPart[];
  readonly #answers = new Map<string, number>();
  #directions: string | undefined;

  /** Without `trusted`, a range that was stored as done may lack rows, so the signature is another. */
  constructor(pool: ConnectionPool, parts: readonly KeyPart[], trusted: boolean) {
    this.#pool = pool;
    this.#parts = parts;
    this.collated = parts.some((part) => part.orderedByServer);
    const signatures = parts.map((part) => [part.plan.column.name.toLowerCase(), ...part.signature]);
    this.signature = JSON.stringify(trusted ? signatures : [...signatures, 'whole']);
  }

  /** Takes on an index's directions. False if there are bounds already, and they go other ways. */
  follow(descending: readonly boolean[]): boolean {
    const directions = this.#parts.map((_, i) => (descending[i] ? 'd' : 'a')).join('');
    this.#directions ??= directions;
    for (const [i, part] of this.#parts.entries()) part.descending = this.#directions[i] === 'd';
    return directions === this.#directions;
  }

  keyOf(row: Row): Key {
    return this.#parts.map((part) => part.valueIn(row));
  }

  identity(row: Row): string {
    if (this.#parts.length === 1) return this.#parts[0]!.identityIn(row);
    let identity = '';
    for (const part of this.#parts) {
      const text = part.identityIn(row);
      identity += `${text.length}:${text}`;
    }
    return identity;
  }

  async learn(keys: readonly Key[], bounds: readonly Key[]): Promise<void> {
    if (!this.collated) return;
    // Gathered apart and stored at the end, so that a `forget()` meanwhile cannot take any away.
    const answers = new Map<string, number>();
    const batch = new Map<string, string>();
    let characters = 0;
    for (const key of keys) {
      for (const bound of bounds) {
        for (const [i, part] of this.#parts.entries()) {
          if (compareValues(key[i]!, bound[i]!) === 0) continue;
          if (!part.orderedByServer) break;
          const question = questionOf(i, key, bound);
          const known = answers.get(question) ?? this.#answers.get(question);
          if (known !== undefined) answers.set(question, known);
          else if (!batch.has(question)) {
            const expression = part.comparison(key[i]!, bound[i]!);
            batch.set(question, expression);
            characters += expression.length;
          }
        }
        if (characters < BATCH_CHARACTERS) continue;
        await this.#ask(batch, answers);
        characters = 0;
      }
    }
    if (batch.size > 0) await this.#ask(batch, answers);
    for (const [question, answer] of answers) this.#answers.set(question, answer);
  }

  knows(key: Key, bound: Key): boolean {
    return !this.collated || this.#order(key, bound) !== undefined;
  }

  forget(): void {
    this.#answers.clear();
  }

  compare(key: Key, bound: Key): number {
    const order = this.#order(key, bound);
    if (order === undefined) throw new Error('two collated keys were compared before the server was asked');
    return order;
  }

  encode(key: Key): string[] {
    const values = this.#parts.map((part, i) => part.encode(key[i]!));
    return this.#directions?.includes('d') ? [...values, `${DIRECTIONS}${this.#directions}`] : values;
  }

  decode(stored: readonly string[]): Key {
    const key = this.#parts.flatMap((part, i) => (stored[i] === undefined ? [] : (part.decode(stored[i]) ?? [])));
    const directions = stored.at(-1)?.startsWith(DIRECTIONS) ? stored.at(-1)!.slice(DIRECTIONS.length) : undefined;
    const fits = key.length === this.#parts.length && stored.length === key.length + (directions === undefined ? 0 : 1);
    if (fits && this.follow([...(directions ?? '')].map((direction) => direction === 'd'))) return key;
    throw new TailraceError('ChunkStateError', `a stored chunk bound does not fit the key ${this.signature}.`, {
      remedy: "Reset the connector's offsets to take a new snapshot.",
    });
  }

  #order(key: Key, bound: Key): number | undefined {
    for (let i = 0; i < this.#parts.length; i++) {
      let order: number | undefined = compareValues(key[i]!, bound[i]!);
      if (order !== 0 && this.#parts[i]!.orderedByServer) order = this.#answers.get(questionOf(i, key, bound));
      if (order !== 0) return order !== undefined && this.#parts[i]!.descending ? -order : order;
    }
    return 0;
  }

  /** Empties the batch. The answer has a digit for each comparison. */
  async #ask(batch: Map<string, string>, answers: Map<string, number>): Promise<void> {
    const sql = `SELECT CONCAT(${[...batch.values()].map((expression) => `${expression} + 1`).join(', ')}) AS digits`;
    const [row] = await this.#pool.use((connection) => connection.query(sql));
    const digits = String(row?.digits);
    if (digits.length !== batch.size || /[^012]/.test(digits)) {
      throw new TailraceError('KeyOrderError', `the server cannot compare some values of the key ${this.signature}.`, {
        remedy: 'Mend the values that are not valid in their character set, or use the locking snapshot.',
      });
    }
    for (const [i, question] of [...batch.keys()].entries()) answers.set(question, Number(digits[i]) - 1);
    batch.clear();
  }
}

function compareValues(a: KeyValue, b: KeyValue): number {
  if (typeof a === 'object') return a.compare(b as Buffer);
  return a < (b as typeof a) ? -1 : a > (b as typeof a) ? 1 : 0;
}

function questionOf(part: number, key: Key, bound: Key): string {
  const [a, b] = [key[part] as Buffer, bound[part] as Buffer];
  return `${part} ${a.length} ${a.toString('latin1')}${b.toString('latin1')}`;
}
