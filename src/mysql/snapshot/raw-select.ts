import type { Connection } from '../connection.ts';
import type { ResultField, ResultStep } from '../rows/result-plan.ts';
import { PacketRows, type RowSource } from './packet-rows.ts';
import { execute, prepare, type Statement } from './raw-statement.ts';

export interface SelectPlan extends RowSource {
  /** The most rows that are handled before the event loop gets a turn. */
  readonly fetchSize: number;
  /** `undefined` when the result's columns are not the planned ones. */
  compile(fields: readonly ResultField[]): readonly ResultStep[] | undefined;
}

/** The live table is not the planned one. */
export class ResultMismatch extends Error {}

/** One SELECT, read a page at a time. It is prepared, because the text protocol rounds FLOAT. */
export class RawSelect {
  readonly #connection: Connection;
  readonly #sql: string;
  readonly #plan: SelectPlan;
  #state: 'new' | 'running' | 'over' = 'new';
  #steps: readonly ResultStep[] | undefined;
  #page: PacketRows | undefined;
  #isFull: (page: PacketRows) => boolean = () => false;
  #waiter: { resolve(page: PacketRows): void; reject(error: unknown): void } | undefined;
  #sinceTurn = 0;

  constructor(connection: Connection, sql: string, plan: SelectPlan) {
    this.#connection = connection;
    this.#sql = sql;
    this.#plan = plan;
  }

  /** The server has sent its last row. */
  get over(): boolean {
    return this.#state === 'over';
  }

  /** Collects rows until `isFull` or the end. Between calls the socket is not read. */
  async page(isFull: (page: PacketRows) => boolean): Promise<PacketRows> {
    if (this.over) return new PacketRows(this.#plan, []);
    const statement = this.#state === 'new' ? await prepare(this.#connection, this.#sql) : undefined;
    this.#isFull = isFull;
    this.#sinceTurn = 0;
    return this.#connection.guard(
      new Promise((resolve, reject) => {
        this.#waiter = { resolve, reject };
        if (statement !== undefined) this.#execute(statement);
        // In a later turn, or pages that have already arrived would follow each other without one.
        else setImmediate(() => this.#resume());
      }),
    );
  }

  /** A page of this SELECT, from what its `serialise` gave. */
  restore(bytes: Buffer): PacketRows {
    return new PacketRows(this.#plan, this.#steps ?? []).addSerialised(bytes).seal();
  }

  /** The protocol cannot end a result early, and the rest may be gigabytes. */
  abandon(): void {
    if (this.#state === 'running') this.#connection.destroy();
  }

  #execute(statement: Statement): void {
    this.#state = 'running';
    const endStatement = this.#connection.beginStatement();
    execute(statement, {
      fields: (fields) => {
        this.#steps = this.#plan.compile(fields);
        if (this.#steps === undefined) this.#waiter?.reject(new ResultMismatch());
      },
      row: (buffer, start, end) => this.#take(buffer, start, end),
      done: (error) => {
        endStatement(error);
        this.#state = 'over';
        if (this.#connection.usable) statement.close();
        if (error) this.#waiter?.reject(error);
        else this.#handOver();
      },
    });
  }

  #take(buffer: Buffer, start: number, end: number): void {
    if (this.#steps === undefined) return;
    this.#page ??= new PacketRows(this.#plan, this.#steps);
    this.#page.add(buffer, start, end);
    if (this.#isFull(this.#page)) {
      this.#connection.raw.pause();
      this.#handOver();
    } else if (++this.#sinceTurn >= this.#plan.fetchSize) {
      this.#sinceTurn = 0;
      this.#connection.raw.pause();
      setImmediate(() => this.#resume());
    }
  }

  #resume(): void {
    if (this.#connection.usable) this.#connection.raw.resume();
  }

  #handOver(): void {
    this.#waiter?.resolve(this.#page?.seal() ?? new PacketRows(this.#plan, []));
    this.#page = undefined;
  }
}
