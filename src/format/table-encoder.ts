import type { Row } from '../mysql/rows/row.ts';
import { qualifiedName, type Table } from '../schema/table.ts';
import { type Emitter, NOT_WRITTEN, type RecordKind, SKIPPED } from './emitter.ts';
import type { ChangeEvent } from './plan/change-event.ts';
import { allowingEmptyGeometry } from './plan/empty-geometry.ts';
import { type Operation, TablePlans } from './plan/table-plans.ts';
import type { Omission, Origin, SnapshotMarker, TableEncoder, Volume } from './record-format.ts';
import { rowComparison } from './row-comparison.ts';
import type { FormatContext, FormatSettings } from './settings.ts';
import type { TransactionLog } from './transaction-log.ts';

export interface EncoderParts {
  readonly settings: FormatSettings;
  readonly context: FormatContext;
  readonly emitter: Emitter;
  readonly transactions: TransactionLog | undefined;
}

/** Undefined for a skipped operation. */
type Change =
  { readonly record: RecordKind; readonly tombstone: RecordKind | undefined; readonly volume: Volume } | undefined;

export class PlannedTableEncoder implements TableEncoder {
  readonly #plans: TablePlans;
  readonly #name: string;
  readonly #emitter: Emitter;
  readonly #event: ChangeEvent;
  readonly #transactions: TransactionLog | undefined;
  readonly #changes: Readonly<Record<Operation | 'moveOut' | 'moveIn', Change>>;
  readonly #sameKey: (a: Row, b: Row) => boolean;
  readonly #unchanged: ((a: Row, b: Row) => boolean) | undefined;

  constructor(
    table: Table,
    { settings, context, emitter, transactions }: EncoderParts,
    volumes: Record<Operation, Volume>,
  ) {
    const name = qualifiedName(table);
    const plansOf = (definition: Table) => new TablePlans(definition, settings, context);
    const plans = plansOf(table);
    const planChange = allowingEmptyGeometry(table, plans, plansOf);
    const skipped: readonly Operation[] = settings.skippedOperations;
    const change = (operation: Operation, moved = false): Change => {
      // Both halves of a change of key are parts of an update.
      if (skipped.includes(moved ? 'u' : operation)) return undefined;
      const describe = (event: ChangeEvent) => plans.describe(operation, event);
      return {
        record: emitter.kind(() => planChange(operation, moved), describe, name),
        tombstone:
          operation === 'd' && settings.tombstones
            ? emitter.kind(() => plans.tombstone(moved), describe, name)
            : undefined,
        volume: volumes[operation],
      };
    };
    this.#name = name;
    this.#plans = plans;
    this.#emitter = emitter;
    this.#event = emitter.event;
    this.#transactions = transactions;
    this.#changes = {
      r: change('r'),
      c: change('c'),
      u: change('u'),
      d: change('d'),
      t: change('t'),
      moveOut: change('d', true),
      moveIn: change('c', true),
    };
    this.#sameKey = rowComparison(table.columns, plans.keyColumns);
    this.#unchanged = settings.skipUnchanged ? rowComparison(table.columns, plans.valueColumns) : undefined;
  }

  /**
   * All operations almost always share one topic and one schema. What is compiled for this is not kept, since most
   * of thousands of tables never see most operations.
   */
  prepare(): Promise<void> {
    return this.#emitter.prepare(
      this.#emitter.kind(
        () => this.#plans.change('r'),
        () => this.#name,
        this.#name,
      ),
    );
  }

  read(row: Row, origin: Origin, marker: SnapshotMarker): void {
    this.#event.after = row;
    this.#event.enter(origin, marker);
    this.#write(this.#changes.r!);
  }

  insert(after: Row, origin: Origin, index: number): void {
    this.#change(this.#changes.c, after, after, origin, index);
  }

  update(before: Row, after: Row, origin: Origin, index: number): void {
    if (!this.#sameKey(before, after)) {
      this.moveOut(before, after, origin, index);
      this.moveIn(before, after, origin, index);
    } else if (!this.#unchanged?.(before, after)) {
      this.#change(this.#changes.u, before, after, origin, index);
    }
  }

  delete(before: Row, origin: Origin, index: number): void {
    this.#change(this.#changes.d, before, before, origin, index);
  }

  moveOut(before: Row, after: Row, origin: Origin, index: number): void {
    this.#change(this.#changes.moveOut, before, after, origin, index);
  }

  moveIn(before: Row, after: Row, origin: Origin, index: number): void {
    this.#change(this.#changes.moveIn, before, after, origin, index);
  }

  truncate(origin: Origin): Omission | undefined {
    const change = this.#changes.t;
    if (change === undefined) return 'skipped.operations';
    const size = this.#change(change, this.#event.before, this.#event.after, origin, 0);
    return size === NOT_WRITTEN ? 'transform' : undefined;
  }

  #change(change: Change, before: Row, after: Row, origin: Origin, index: number): number {
    if (change === undefined) return NOT_WRITTEN;
    const event = this.#event;
    event.before = before;
    event.after = after;
    event.index = index;
    event.enter(origin, 'false');
    this.#transactions?.count(this.#name);
    const size = this.#write(change);
    if (size === SKIPPED) this.#transactions?.uncount(this.#name);
    return size;
  }

  /** Gives what `Emitter.emit` does. */
  #write({ record, tombstone, volume }: NonNullable<Change>): number {
    const size = this.#emitter.emit(record);
    if (size >= 0) {
      volume.rows++;
      volume.bytes += size;
    }
    if (tombstone !== undefined) volume.bytes += Math.max(0, this.#emitter.emit(tombstone));
    return size;
  }
}
