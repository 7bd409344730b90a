import { comparePositions } from '../mysql/binlog/position.ts';
import type { BinlogPosition, ChangeEvent, RowsEvent, SourceTransaction } from '../mysql/binlog/transaction.ts';
import { type TableName, tableId } from '../schema/table.ts';
import type { Skip } from './settings.ts';
import type { PublishedPart } from './state.ts';

/** What has been handled of the current transaction, in case it must be split. */
export class Tally {
  statements = 0;
  readonly #events: RowsEvent[] = [];
  readonly #counts: number[] = [];
  readonly #folded = new Map<string, TableName & { count: number }>();

  clear(): void {
    this.statements = 0;
    this.#events.length = 0;
    this.#counts.length = 0;
    if (this.#folded.size > 0) this.#folded.clear();
  }

  /** Cheap, because few transactions are ever split: the counts are added up only when they are asked for. */
  add(event: RowsEvent, rows: number): void {
    this.#events.push(event);
    if (this.#counts.push(rows) >= 256) this.#fold();
  }

  rowsOf(table: TableName): number {
    this.#fold();
    return this.#folded.get(tableId(table))?.count ?? 0;
  }

  /** `earlier` is what a previous run published, which this one may not have passed yet in every table. */
  part(gtid: string | undefined, earlier: PublishedPart | undefined): PublishedPart {
    this.#fold();
    const rows = new Map([...this.#folded].map(([id, entry]) => [id, { ...entry }]));
    for (const entry of earlier?.rows ?? []) if (entry.count > this.rowsOf(entry)) rows.set(tableId(entry), entry);
    return { gtid, statements: Math.max(this.statements, earlier?.statements ?? 0), rows: [...rows.values()] };
  }

  #fold(): void {
    this.#events.forEach(({ tableMap: { database, name } }, index) => {
      const id = tableId({ database, name });
      const entry = this.#folded.get(id) ?? { database, name, count: 0 };
      entry.count += this.#counts[index]!;
      this.#folded.set(id, entry);
    });
    this.#events.length = 0;
    this.#counts.length = 0;
  }
}

/** A transaction in which an earlier run stopped, and what of it must not be written again. */
export class ResumedTransaction {
  readonly skip: Skip;
  readonly part: PublishedPart | undefined;
  readonly #start: BinlogPosition | undefined;

  /** `start` is given when the stream resumes by position, not by GTID. */
  constructor(skip: Skip, part: PublishedPart | undefined, start: BinlogPosition | undefined) {
    this.skip = skip;
    this.part = part;
    this.#start = start;
  }

  /** This one, or one that it overtook, if that is `transaction`. */
  find(transaction: SourceTransaction): ResumedTransaction | undefined {
    return this.#is(transaction) ? this : this.#overtaken?.find(transaction);
  }

  /** What is still unfinished once `transaction` has been passed. */
  without(transaction: SourceTransaction): ResumedTransaction | undefined {
    if (this.#is(transaction)) return this.#overtaken;
    const overtaken = this.#overtaken?.without(transaction)?.part;
    return new ResumedTransaction(this.skip, this.part && { ...this.part, overtaken }, this.#start);
  }

  /** Whether `skip`, which is all that is known, reaches as far as the event. */
  isCountedPast(event: ChangeEvent): boolean {
    return this.part === undefined && event.ordinal <= this.skip.events;
  }

  skipsStatement(event: ChangeEvent, tally: Tally): boolean {
    return this.part === undefined ? event.ordinal < this.skip.events : tally.statements < this.part.statements;
  }

  rowsToSkip(event: RowsEvent, tally: Tally): number {
    if (this.part === undefined) {
      if (event.ordinal === this.skip.events) return this.skip.rows;
      return event.ordinal < this.skip.events ? Number.POSITIVE_INFINITY : 0;
    }
    const id = tableId(event.tableMap);
    return (this.part.rows.find((entry) => tableId(entry) === id)?.count ?? 0) - tally.rowsOf(event.tableMap);
  }

  get #overtaken(): ResumedTransaction | undefined {
    const part = this.part?.overtaken;
    return part && new ResumedTransaction({ events: 0, rows: 0 }, part, undefined);
  }

  #is({ gtid, timestamp, end }: SourceTransaction): boolean {
    if (this.part?.gtid !== undefined) return gtid === this.part.gtid;
    if (this.#start === undefined) return gtid !== undefined;
    return timestamp !== 0 && comparePositions(end, this.#start) > 0;
  }
}
