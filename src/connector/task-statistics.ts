import type { Checkpoint } from '../capture/state.ts';
import type { RecordFormat } from '../format/record-format.ts';
import { qualifiedName, type TableName } from '../schema/table.ts';
import type { RowCounts, SchemaChangeNote, TableTraffic } from './task.ts';
import { TaskLag } from './task-lag.ts';

const SCHEMA_CHANGES_KEPT = 20;
const DDL_CHARACTERS_KEPT = 4000;

/** What a task has done, over all its attempts. */
export class TaskStatistics {
  commits = 0;
  /** Those that held neither a record, nor a position or state that was new, as one that stores a verdict does. */
  emptyCommits = 0;
  commitSeconds = 0;
  /** The commits that got further than the one before. Each attempt commits once even if it gets nowhere. */
  advances = 0;
  retries = 0;
  readonly schemaChanges: SchemaChangeNote[] = [];
  readonly lag = new TaskLag();
  #reached = '';
  #state: Checkpoint['state'] | undefined;
  #earlier: readonly TableTraffic[] = [];
  #counters: RecordFormat['counters'] = new Map();

  /** Counts on from a new attempt's counters. */
  follow(counters: RecordFormat['counters']): void {
    this.#earlier = this.traffic();
    this.#counters = counters;
  }

  traffic(): TableTraffic[] {
    const totals = new Map(this.#earlier.map((entry) => [`${entry.operation}${entry.table}`, entry]));
    for (const [table, counters] of this.#counters) {
      for (const operation of ['r', 'c', 'u', 'd', 't'] as const) {
        const { rows, bytes } = counters[operation];
        const earlier = totals.get(`${operation}${table}`) ?? { rows: 0, bytes: 0 };
        if (rows === 0) continue;
        totals.set(`${operation}${table}`, {
          table,
          operation,
          rows: earlier.rows + rows,
          bytes: earlier.bytes + bytes,
        });
      }
    }
    return [...totals.values()];
  }

  rowCounts(): RowCounts {
    const counts = { reads: 0, changes: 0 };
    for (const { operation, rows } of this.#earlier) counts[operation === 'r' ? 'reads' : 'changes'] += rows;
    for (const { r, c, u, d, t } of this.#counters.values()) {
      counts.reads += r.rows;
      counts.changes += c.rows + u.rows + d.rows + t.rows;
    }
    return counts;
  }

  /** During a snapshot only its rows count as an advance: the stream moves on beside a chunk that fails each time. */
  noteCommit({ position, skip, state, freshness }: Checkpoint, seconds: number, hadRecords: boolean): void {
    this.lag.noteCommit(freshness);
    this.commits++;
    this.commitSeconds += seconds;
    let rows = 0;
    for (const { done } of state.snapshots) for (const range of done) rows += range.rows;
    const reached =
      state.snapshots.length > 0 && !state.snapshotPaused
        ? `${state.snapshots.length} ${rows}`
        : `${position.file} ${position.pos} ${skip?.events} ${skip?.rows}`;
    if (reached !== this.#reached) this.advances++;
    else if (!hadRecords && state === this.#state) this.emptyCommits++;
    this.#state = state;
    this.#reached = reached;
  }

  noteSchemaChange(tables: readonly TableName[], ddl: string): void {
    const names = [...new Set(tables.map(qualifiedName))];
    this.schemaChanges.push({ at: Date.now(), tables: names, ddl: ddl.slice(0, DDL_CHARACTERS_KEPT) });
    if (this.schemaChanges.length > SCHEMA_CHANGES_KEPT) this.schemaChanges.shift();
  }
}
