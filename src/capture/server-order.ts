import type { ChangeEvent, RowsEvent } from '../mysql/binlog/transaction.ts';
import type { ChangeCursor } from '../mysql/rows/change-cursor.ts';
import type { Key, KeyOrder } from '../mysql/snapshot/table-scan.ts';
import type { SnapshotPlan } from './snapshot/snapshot-plan.ts';
import type { TableRead } from './snapshot/table-read.ts';
import type { TrackedTables } from './tracked-tables.ts';
import { isOfEvent } from './undecodable.ts';

/** Asks the server where collated keys fall among a snapshot's bounds: once for many events, not once for each. */
export class ServerOrder {
  readonly #tables: TrackedTables;
  readonly #plan: SnapshotPlan;
  readonly #learnt = new Map<RowsEvent, TableRead>();

  constructor(tables: TrackedTables, plan: SnapshotPlan) {
    this.#tables = tables;
    this.#plan = plan;
  }

  knows(event: RowsEvent, table: TableRead): boolean {
    return !table.needsServerOrder || this.#learnt.get(event) === table;
  }

  /** Covers the events up to the first statement, after which a table may be another. */
  async learn(events: Iterable<ChangeEvent>): Promise<void> {
    this.forget();
    const keysByTable = new Map<TableRead, Key[]>();
    for (const event of events) {
      if (event.kind !== 'rows') break;
      const changes = this.#tables.target(event.tableMap)?.changes;
      const table = changes && this.#plan.readOf(event.tableMap);
      if (changes === undefined || !table?.needsServerOrder) continue;
      const keys = keysByTable.get(table) ?? [];
      keysByTable.set(table, keys);
      addKeys(keys, event, changes, table.scan.order);
      this.#learnt.set(event, table);
    }
    for (const [table, keys] of keysByTable) await table.scan.order.learn(keys, table.ranges.bounds);
  }

  forget(): void {
    if (this.#learnt.size === 0) return;
    for (const table of new Set(this.#learnt.values())) table.scan.order.forget();
    this.#learnt.clear();
  }
}

function addKeys(keys: Key[], event: RowsEvent, changes: ChangeCursor, order: KeyOrder): void {
  try {
    for (changes.open(event); changes.next(); ) {
      if (changes.operation !== 'insert') keys.push(order.keyOf(changes.before));
      if (changes.operation !== 'delete') keys.push(order.keyOf(changes.after));
    }
  } catch (error) {
    // Whoever writes the event meets the same error at the same row, and decides.
    if (!isOfEvent(error)) throw error;
  }
}
