import { isRetriable, TailraceError } from '../../errors.ts';
import { comparePositions } from '../../mysql/binlog/position.ts';
import type { BinlogPosition } from '../../mysql/binlog/transaction.ts';
import { comparedId, type ServerTraits } from '../../schema/server-traits.ts';
import { qualifiedName, type Table, type TableName } from '../../schema/table.ts';
import type { Warnings } from '../../warnings.ts';
import type { Source } from '../source.ts';
import type { LiveDefinition } from './inspector.ts';

const TABLES_A_READING = 50;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 10_000;
const TRIES_BEFORE_WARNING = 8;
const UNCHECKED = 'definition-unchecked';

/** A table's definition on the server, which also holds at the stream's position; `undefined` if there is no such table. */
export interface CheckedTable {
  readonly name: TableName;
  readonly live: Table | undefined;
  /** Until now, the user had no grant on it. */
  readonly wasDenied: boolean;
}

interface Request {
  readonly name: TableName;
  tries: number;
  notBefore: number;
  wasDenied: boolean;
}

interface Reading {
  readonly requests: readonly Request[];
  result?: { readonly answers: readonly LiveDefinition[]; readonly until: BinlogPosition | undefined };
}

/**
 * Reads definitions from the server beside the stream, and hands each over when it is known to hold at the stream's
 * position. DDL keeps its lock until it is in the binlog. So a definition shows all DDL that the stream had passed when
 * the read began, and none that is logged after the position at which the read ended. If the stream gets from the one to
 * the other without DDL on the table, the definition holds there. Such DDL makes a new request, which voids the answer.
 */
export class DefinitionCheck {
  readonly #source: Source;
  readonly #traits: ServerTraits;
  readonly #warnings: Warnings;
  readonly #wake: () => void;
  readonly #requests = new Map<string, Request>();
  /** By id, whoever waits for the table's next answer. */
  readonly #demands = new Map<string, () => void>();
  #reading: Reading | undefined;

  constructor(source: Source, traits: ServerTraits, warnings: Warnings, wake: () => void) {
    this.#source = source;
    this.#traits = traits;
    this.#warnings = warnings;
    this.#wake = wake;
  }

  has(name: TableName): boolean {
    return this.#requests.has(comparedId(name, this.#traits));
  }

  request({ database, name }: TableName): void {
    const id = comparedId({ database, name }, this.#traits);
    const wasDenied = this.#requests.get(id)?.wasDenied ?? false;
    this.#requests.set(id, { name: { database, name }, tries: 0, notBefore: 0, wasDenied });
  }

  /** A request that someone waits for. Verifications come one at a time, so a later demand replaces an earlier one. */
  demand(name: TableName): Promise<void> {
    this.request(name);
    this.#wake();
    return new Promise((resolve) => this.#demands.set(comparedId(name, this.#traits), resolve));
  }

  get demanded(): boolean {
    return this.#demands.size > 0;
  }

  cancel(name: TableName): void {
    this.#requests.delete(comparedId(name, this.#traits));
    this.#meetDemand(name);
    this.#warnings.clear({ code: UNCHECKED, table: qualifiedName(name) });
  }

  /** Begins to read what is due, unless a reading is under way. */
  begin(): void {
    if (this.#reading !== undefined || this.#requests.size === 0) return;
    const now = performance.now();
    const demanded = (id: string): number => Number(this.#demands.has(id));
    const requests = [...this.#requests]
      .filter(([, { notBefore }]) => notBefore <= now)
      .sort(([aId, a], [bId, b]) => demanded(bId) - demanded(aId) || a.notBefore - b.notBefore)
      .slice(0, TABLES_A_READING)
      .map(([, request]) => request);
    if (requests.length === 0) return;
    this.#reading = { requests };
    void this.#read(this.#reading);
  }

  /** The tables whose definitions hold at `position`, which is the stream's. */
  take(position: BinlogPosition): CheckedTable[] {
    if (this.#reading?.result === undefined) return [];
    const { requests, result } = this.#reading;
    if (result.until !== undefined && comparePositions(position, result.until) < 0) return [];
    this.#reading = undefined;
    const checked: CheckedTable[] = [];
    for (const [index, request] of requests.entries()) {
      const { name, wasDenied } = request;
      const answer = result.answers[index]!;
      if (this.#requests.get(comparedId(name, this.#traits)) !== request) continue;
      if (answer.kind === 'unreadable') this.#postpone(request, answer.error);
      else {
        this.cancel(name);
        checked.push({ name, live: answer.kind === 'table' ? answer.table : undefined, wasDenied });
      }
    }
    return checked;
  }

  /** Never rejects: a failed check must not stop a stream that is working. */
  async #read(reading: Reading): Promise<void> {
    const { inspector } = this.#source;
    if (inspector === undefined) return;
    try {
      const answers = await inspector.readDefinitions(reading.requests.map(({ name }) => name));
      reading.result = { answers, until: await this.#source.position() };
    } catch (cause) {
      const error = cause instanceof TailraceError ? cause : new TailraceError('DefinitionCheckError', String(cause));
      reading.result = { answers: reading.requests.map(() => ({ kind: 'unreadable', error })), until: undefined };
    }
    this.#wake();
  }

  #meetDemand(name: TableName): void {
    const id = comparedId(name, this.#traits);
    this.#demands.get(id)?.();
    this.#demands.delete(id);
  }

  #postpone(request: Request, error: TailraceError): void {
    this.#meetDemand(request.name);
    request.notBefore = performance.now() + Math.min(FIRST_RETRY_MS * 2 ** request.tries++, LONGEST_RETRY_MS);
    request.wasDenied ||= error.name === 'MysqlGrantError';
    if (isRetriable(error) && request.tries < TRIES_BEFORE_WARNING) return;
    const table = qualifiedName(request.name);
    this.#warnings.raise({
      code: UNCHECKED,
      table,
      message: `The definition of ${table} cannot be read from the server, so nothing confirms that its records have the right columns. ${error.message}`,
      remedy: error.remedy ?? 'End the statement that keeps the table locked. The definition is read again by itself.',
    });
  }
}
