import type { RecordFormat } from '../format/record-format.ts';
import { qualifiedName, type TableName } from '../schema/table.ts';
import type { SchemaChangeNote, TableTraffic } from './task.ts';

const SCHEMA_CHANGES_KEPT = 20;
const DDL_CHARACTERS_KEPT = 4000;

/** What a task has done, over all its attempts. */
export class TaskStatistics {
  commits = 0;
  commitSeconds = 0;
  retries = 0;
  readonly schemaChanges: SchemaChangeNote[] = [];
  readonly #warnings = new Set<string>();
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

  /** True once for each warning, so that retries do not repeat it. */
  isNewWarning(message: string): boolean {
    return this.#warnings.size < this.#warnings.add(message).size;
  }

  noteSchemaChange(tables: readonly TableName[], ddl: string): void {
    const names = [...new Set(tables.map(qualifiedName))];
    this.schemaChanges.push({ at: Date.now(), tables: names, ddl: ddl.slice(0, DDL_CHARACTERS_KEPT) });
    if (this.schemaChanges.length > SCHEMA_CHANGES_KEPT) this.schemaChanges.shift();
  }
}
