import type { ReconcileSettings } from '../config/task-settings.ts';
import type { StoredVerdict } from '../connector/verify/report.ts';
import type { Findings } from './stored-findings.ts';

/** One table that has been verified, or has drifted. */
export interface TableVerdict extends Partial<StoredVerdict> {
  /** `db.table` */
  readonly table: string;
  /** The codes of its standing drifts. */
  readonly drifts: readonly string[];
}

/** The answer of `GET /tailrace/connectors/{name}/verdicts`. */
export interface TableVerdicts {
  /** Absent while the config cannot be read. */
  readonly reconcile?: ReconcileSettings | undefined;
  readonly tables: readonly TableVerdict[];
}

/** In the order of the tables' names. */
export function tableVerdicts({ drifts, verdicts }: Findings): TableVerdict[] {
  const tables = new Map<string, TableVerdict>(verdicts.map((it) => [it.table, { ...it, drifts: [] }]));
  for (const { code, table = '' } of drifts) {
    const known = tables.get(table) ?? { table, drifts: [] };
    tables.set(table, { ...known, drifts: [...new Set([...known.drifts, code])].sort() });
  }
  return [...tables.values()].sort((a, b) => (a.table < b.table ? -1 : 1));
}
