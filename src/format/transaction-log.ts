import type { Emitter, RecordKind } from './emitter.ts';
import { transactionPlan } from './plan/metadata-plans.ts';
import type { Origin } from './record-format.ts';
import type { TopicSettings } from './settings.ts';

const ID = 'transaction_id';
const ORDER_PREFIX = 'transaction_data_collection_order_';

/** Writes the transaction topic, and numbers each change within its transaction. */
export class TransactionLog {
  readonly #emitter: Emitter;
  readonly #counts = new Map<string, number>();
  readonly #begin: RecordKind;
  readonly #end: RecordKind;
  #restoredId: string | undefined;

  constructor(emitter: Emitter, topics: TopicSettings) {
    this.#emitter = emitter;
    this.#begin = emitter.kind(
      () => transactionPlan(topics),
      () => 'the start of a transaction',
    );
    this.#end = emitter.kind(
      () => transactionPlan(topics, this.#counts),
      () => 'the end of a transaction',
    );
  }

  prepare(): Promise<void> {
    return this.#emitter.prepare(this.#begin);
  }

  begin(id: string, origin: Origin): void {
    const { event } = this.#emitter;
    const resumed = id === this.#restoredId;
    this.#restoredId = undefined;
    if (!resumed) this.#counts.clear();
    event.transactionId = id;
    event.totalOrder = 0;
    for (const count of this.#counts.values()) event.totalOrder += count;
    event.enter(origin);
    if (!resumed) this.#emitter.emit(this.#begin);
  }

  count(table: string): void {
    const { event } = this.#emitter;
    if (event.transactionId === undefined) return;
    event.totalOrder++;
    event.tableOrder = (this.#counts.get(table) ?? 0) + 1;
    this.#counts.set(table, event.tableOrder);
  }

  /** Takes back the last `count`, so that no consumer waits for a record that was skipped. */
  uncount(table: string): void {
    const { event } = this.#emitter;
    if (event.transactionId === undefined) return;
    event.totalOrder--;
    if (--event.tableOrder === 0) this.#counts.delete(table);
    else this.#counts.set(table, event.tableOrder);
  }

  end(origin: Origin): void {
    const { event } = this.#emitter;
    if (event.transactionId === undefined) return;
    event.enter(origin);
    this.#emitter.emit(this.#end);
    event.transactionId = undefined;
  }

  counters(): Record<string, string | number> {
    const id = this.#emitter.event.transactionId ?? this.#restoredId;
    if (id === undefined) return {};
    return Object.fromEntries([[ID, id], ...[...this.#counts].map(([table, count]) => [ORDER_PREFIX + table, count])]);
  }

  restore(offset: Readonly<Record<string, unknown>>): void {
    const id = offset[ID];
    this.#emitter.event.transactionId = undefined;
    this.#restoredId = typeof id === 'string' ? id : undefined;
    this.#counts.clear();
    for (const [key, count] of Object.entries(offset)) {
      if (key.startsWith(ORDER_PREFIX)) this.#counts.set(key.slice(ORDER_PREFIX.length), Number(count));
    }
  }
}
