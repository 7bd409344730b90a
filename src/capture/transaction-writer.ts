import { TailraceError } from '../errors.ts';
import type { BadRecordHandler, Origin } from '../format/record-format.ts';
import type { ChangeEvent, GapEvent, RowsEvent, SourceTransaction } from '../mysql/binlog/transaction.ts';
import { qualifiedName, type TableName } from '../schema/table.ts';
import { REPAIR_COMMAND } from '../warnings.ts';
import { commitWritten, type Output } from './output.ts';
import { OutputWait } from './output-wait.ts';
import { ServerOrder } from './server-order.ts';
import type { SideRead } from './side-read.ts';
import type { Skips } from './skips.ts';
import type { TableRead } from './snapshot/table-read.ts';
import { type ResumedTransaction, Tally } from './split-transaction.ts';
import type { Checkpoint } from './state.ts';
import { followStatement, type PassOver, type StatementContext } from './statements.ts';
import type { StreamPoint } from './stream-point.ts';
import type { RowsTarget } from './tracked-tables.ts';
import { isOfEvent, isUndecodable } from './undecodable.ts';

export interface WriterContext extends StatementContext {
  readonly output: Output;
  readonly point: StreamPoint;
  readonly skips: Skips;
  /** As of the end of the last whole transaction. */
  checkpoint(): Checkpoint;
}

/**
 * Takes source transactions to the output, in order. An everyday event goes through `#writeAtOnce`, with no promise;
 * one that must wait for something (a definition, the server's order, room in the queue) through `#write`.
 */
export class TransactionWriter {
  /** Set until every transaction in which an earlier run stopped has been passed. */
  resumed: ResumedTransaction | undefined;
  /** It is given its table's changes too. */
  side: SideRead | undefined;
  readonly #context: WriterContext;
  readonly #order: ServerOrder;
  readonly #tally = new Tally();
  readonly #wait: OutputWait;
  #transaction!: SourceTransaction;
  /** The event that `#write` is at. */
  #waiting: ChangeEvent | undefined;
  #resuming: ResumedTransaction | undefined;
  /** The last event of this transaction that was skipped because no definition fits it. */
  #misfit: RowsEvent | undefined;
  #dropsRows = false;
  #lastOrigin: Origin | undefined;
  #splitAtBytes = 0;

  constructor(context: WriterContext, resumed: ResumedTransaction | undefined) {
    this.#context = context;
    this.#order = new ServerOrder(context.tables, context.plan);
    this.#wait = new OutputWait(context.output);
    this.resumed = resumed;
  }

  async write(batch: readonly SourceTransaction[]): Promise<void> {
    for (let index = 0; index < batch.length; index++) {
      const transaction = batch[index]!;
      const { events, overflow } = transaction;
      const skippedBefore = this.#context.skips.count;
      this.#begin(transaction);
      for (let at = 0; at < events.length; at++) {
        if (!this.#writeAtOnce(events[at]!)) await this.#write(events[at]!, upcoming(events, at, batch, index + 1));
      }
      if (overflow !== undefined) {
        for await (const page of overflow) {
          for (let at = 0; at < page.length; at++) {
            if (!this.#writeAtOnce(page[at]!)) await this.#write(page[at]!, upcoming(page, at, [], 0));
          }
        }
      }
      this.#end(transaction);
      if (this.#context.skips.count > skippedBefore) await this.#commitSkip();
      // At a slow Kafka, one batch can take longer than a transaction may stay open.
      if (this.#wait.waited) await this.#context.output.offer(() => this.checkpoint(), false);
    }
    this.#order.forget();
  }

  /** Holds between source transactions, and inside one while nothing of the event at hand has been taken up. */
  checkpoint(): Checkpoint {
    const event = this.#waiting;
    const checkpoint = this.#context.checkpoint();
    if (event === undefined || this.#resuming?.isCountedPast(event)) return checkpoint;
    const publishedPart = {
      ...this.#tally.part(this.#transaction.gtid, this.#resuming?.part),
      overtaken: this.resumed?.without(this.#transaction)?.part,
    };
    return { ...checkpoint, skip: { events: event.ordinal, rows: 0 }, state: { ...checkpoint.state, publishedPart } };
  }

  #begin(transaction: SourceTransaction): void {
    const { output, settings } = this.#context;
    const { gtid } = transaction;
    this.#transaction = transaction;
    this.#resuming = this.resumed?.find(transaction);
    this.#dropsRows =
      settings.dropFilteredGtids && gtid !== undefined && settings.gtidSource?.(sourceOf(gtid)) === false;
    this.#splitAtBytes = output.uncommittedBytes + output.atomicBytes;
    this.#wait.reset();
    this.#tally.clear();
    this.#misfit = undefined;
  }

  #end(transaction: SourceTransaction): void {
    if (this.#lastOrigin !== undefined) this.#context.format.end(this.#lastOrigin);
    this.#lastOrigin = undefined;
    this.#waiting = undefined;
    if (this.#resuming !== undefined) this.resumed = this.resumed?.without(transaction);
    this.#context.point.pass(transaction);
  }

  /** The next transaction may fail the task again, which must not undo this one. */
  async #commitSkip(): Promise<void> {
    const { output } = this.#context;
    await commitWritten(output, () => this.checkpoint());
    await output.settled?.();
  }

  #writeAtOnce(event: ChangeEvent): boolean {
    if (event.kind !== 'rows') return false;
    if (this.#dropsRows) return true;
    const { tables, plan, output } = this.#context;
    const target = tables.target(event.tableMap);
    if (target === null) return true;
    if (target === undefined || output.congested || output.uncommittedBytes > this.#splitAtBytes) return false;
    if (this.side?.follows(target)) return false;
    const snapshot = plan.empty ? undefined : plan.readOf(event.tableMap);
    if (snapshot !== undefined && !this.#order.knows(event, snapshot)) return false;
    this.#writeRows(event, target, snapshot);
    return true;
  }

  async #write(event: ChangeEvent, upcomingEvents: Iterable<ChangeEvent>): Promise<void> {
    const { tables, plan, output } = this.#context;
    const { end } = this.#transaction;
    this.#waiting = event;
    if (event.kind === 'gap') return this.#passOverGap(event);
    if (event.kind === 'statement') {
      const skipped = this.#resuming?.skipsStatement(event, this.#tally);
      this.side?.noteStatement(event);
      const passOver: PassOver = (error, names) => this.#passOver(event, error, names);
      if (!skipped) await followStatement(this.#context, event, this.#publishedOrigin(event), end, passOver);
      this.#tally.statements++;
      return;
    }
    if (output.uncommittedBytes > this.#splitAtBytes || this.#wait.exhausted) {
      await commitWritten(output, () => this.checkpoint());
      this.#splitAtBytes = output.atomicBytes;
      this.#wait.reset();
    }
    if (output.congested) await this.#wait.drain();
    const target = tables.target(event.tableMap) ?? (await this.#resolve(event));
    if (target === null) return;
    const snapshot = plan.readOf(event.tableMap);
    if (snapshot !== undefined && !this.#order.knows(event, snapshot)) await this.#order.learn(upcomingEvents);
    this.#writeRows(event, target, snapshot);
    if (!this.side?.follows(target)) return;
    await this.side.write(event, target, this.#transaction, this.#originOf(event), upcomingEvents);
  }

  async #resolve(event: RowsEvent): Promise<RowsTarget | null> {
    const { tableMap, statement } = event;
    // Looking for a definition asks the server, and one statement may have logged thousands of events.
    if (this.#misfit?.tableMap === tableMap && this.#misfit.statement === statement) return null;
    try {
      return await this.#context.tables.resolve(tableMap, this.#transaction.end);
    } catch (error) {
      if (!isOfEvent(error)) throw error;
      this.#passOver(event, error, [tableMap]);
      this.#misfit = event;
      return null;
    }
  }

  #writeRows(event: RowsEvent, { table, changes }: RowsTarget, snapshot: TableRead | undefined): void {
    const origin = this.#publishedOrigin(event);
    const skip = this.#resuming?.rowsToSkip(event, this.#tally) ?? 0;
    // An offset past a transaction's last rows is that of its END record, which must not come again.
    if (skip !== Number.POSITIVE_INFINITY) {
      if (this.#lastOrigin === undefined) this.#context.format.begin(idOf(this.#transaction), origin);
      this.#lastOrigin = origin;
    }
    const writer = snapshot ?? table.encoder;
    let rows = 0;
    try {
      snapshot?.enter(this.#transaction);
      for (changes.open(event); changes.next(); ) {
        if (rows++ < skip) {
          if (rows === skip && changes.operation === 'update' && this.#resuming?.part === undefined)
            this.#context.observer.resumedAfterUpdate?.(table.definition, changes.before, changes.after);
        } else if (changes.operation === 'insert') writer.insert(changes.after, origin, changes.index);
        else if (changes.operation === 'update') writer.update(changes.before, changes.after, origin, changes.index);
        else writer.delete(changes.before, origin, changes.index);
      }
    } catch (error) {
      if (!isOfEvent(error)) throw error;
      if (isUndecodable(error) && this.#context.settings.onUndecodableEvent !== 'fail')
        this.#tolerate(error, table.definition, origin);
      else this.#passOver(event, error, [table.definition]);
    }
    this.#tally.add(event, rows);
  }

  #tolerate(error: TailraceError, name: TableName, { file, pos }: Origin): void {
    const table = qualifiedName(name);
    this.#context.warnings.markDrift({
      code: 'event-skipped',
      table,
      message: `The rest of an event of ${table} at ${file}:${pos} is skipped: ${error.message}`,
      remedy: `Remove that cause, and run "${REPAIR_COMMAND}".`,
    });
  }

  #passOverGap(event: GapEvent): void {
    const captured = this.#context.tables.state.tables.filter((table) => table.captured);
    this.#passOver(event, new TailraceError(event.cause, event.message, { remedy: event.remedy }), captured);
  }

  #passOver(event: ChangeEvent, error: TailraceError, names: readonly TableName[]): void {
    const { skips, tables } = this.#context;
    skips.passOver(error, [...new Set(names.map(qualifiedName))], this.#transaction, event);
    for (const name of names) tables.rows.written(name);
  }

  #publishedOrigin(event: ChangeEvent): Origin {
    const transaction = this.#transaction;
    return this.#originOf(event, (error, table) => this.#context.skips.passOver(error, [table], transaction, event));
  }

  #originOf(event: ChangeEvent, onBadRecord?: BadRecordHandler): Origin {
    const { start, gtid, serverId, threadId, commitMicros } = this.#transaction;
    const micros = gtid !== undefined && commitMicros !== undefined ? commitMicros : event.timestamp * 1e6;
    const query = event.kind === 'rows' ? event.query : undefined;
    return { file: start.file, pos: event.pos, gtid, serverId, threadId, micros, query, onBadRecord };
  }
}

function idOf({ gtid, start, beginPos }: SourceTransaction): string {
  return gtid ?? `file=${start.file},pos=${beginPos ?? start.pos}`;
}

/** `uuid` of `uuid:7`, and `0-1` of MariaDB's `0-1-7`. */
function sourceOf(gtid: string): string {
  return gtid.slice(0, gtid.includes(':') ? gtid.indexOf(':') : gtid.lastIndexOf('-'));
}

/** The events from one on, through the rest of a batch, as far as they are in memory without a gap. */
function* upcoming(
  events: readonly ChangeEvent[],
  at: number,
  batch: readonly SourceTransaction[],
  next: number,
): Generator<ChangeEvent> {
  yield* events.slice(at);
  for (; next < batch.length && batch[next - 1]?.overflow === undefined; next++) yield* batch[next]!.events;
}
