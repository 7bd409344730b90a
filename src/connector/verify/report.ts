export type Verdict = 'agree' | 'repaired' | 'unjudged' | 'differ';

export type DifferenceKind = 'missing' | 'extra' | 'differing';

export interface VerifyRequest {
  /** Regexes over the whole `db.table`. With none, every captured table. */
  readonly tables: readonly string[];
  readonly repair: boolean;
  /** Ends the drifts of the tables that cannot be judged. */
  readonly accept: boolean;
}

export interface ListedKey {
  readonly kind: DifferenceKind;
  /** JSON text: `null` for a record without a key. */
  readonly key: string;
  /** In a multiset, how many identical rows are missing or extra. */
  readonly copies?: number;
  /** Of the key's last record, if it has one. */
  readonly partition?: number;
  readonly offset?: number;
}

export interface TableReport extends Record<DifferenceKind, number> {
  /** `db.table` */
  readonly table: string;
  topic?: string;
  state: 'waiting' | 'reading-table' | 'reading-topic' | 'comparing' | 'repairing' | 'done';
  verdict?: Verdict;
  /** Why the table, or some of its keys, could not be judged. */
  reason?: string;
  rowsRead: number;
  rowsEstimated?: number;
  offsetsRead: number;
  offsetsTotal?: number;
  repaired: number;
  /** Rows whose last record is older than a column's definition. Their other columns were compared. */
  partlyCompared: number;
  /** Records of other tables or connectors that share the topic. They are never differences, and never deleted. */
  foreign: number;
  /** Records that repeat those of a second connector. No repair takes them back. */
  doubled: number;
  /** In a multiset, deletes and updates of a row that the topic did not hold. They remove nothing. */
  unmatched?: number;
  /** The first few differences. */
  keys: ListedKey[];
}

/** What the state topic keeps of a table's last verification. */
export interface StoredVerdict extends Pick<TableReport, 'table' | 'reason' | 'repaired' | 'doubled' | DifferenceKind> {
  readonly verdict: Verdict;
  /** When it ended, in milliseconds since the epoch. */
  readonly at: number;
  readonly rows: number;
  /** When an operator last accepted the table's doubled records. Earlier ones are not counted again. */
  readonly acceptedAt?: number | undefined;
}

export interface Verification {
  readonly id: string;
  state: 'running' | 'finished' | 'cancelled' | 'failed';
  readonly repair: boolean;
  readonly startedAt: number;
  endedAt?: number;
  verdict?: Verdict;
  error?: string;
  readonly tables: TableReport[];
}

export function blankReport(table: string): TableReport {
  const counts = { missing: 0, extra: 0, differing: 0, repaired: 0, partlyCompared: 0, foreign: 0, doubled: 0 };
  return { table, state: 'waiting', rowsRead: 0, offsetsRead: 0, ...counts, keys: [] };
}

/** Leaves doubled records aside. */
export function rowsVerdict({ missing, extra, differing, repaired, reason }: TableReport): Verdict {
  if (missing + extra + differing > repaired) return 'differ';
  if (reason !== undefined) return 'unjudged';
  return repaired > 0 ? 'repaired' : 'agree';
}

export function tableVerdict(report: TableReport): Verdict {
  return report.doubled > 0 ? 'differ' : rowsVerdict(report);
}

/** A sentence, and the reason if there is one. */
export function summaryOf(report: TableReport): string {
  const kinds = (['missing', 'extra', 'differing', 'repaired', 'doubled'] as const).filter((kind) => report[kind] > 0);
  const counts = kinds.map((kind) => `, ${report[kind]} ${kind}`).join('');
  const reason = report.reason === undefined ? '' : ` The reason: ${report.reason}`;
  return `The verdict on ${report.table} is ${tableVerdict(report)} (rows read: ${report.rowsRead}${counts}).${reason}`;
}

/** A known difference outweighs a doubt. */
export function overallVerdict(tables: readonly TableReport[]): Verdict {
  const gravestFirst = ['differ', 'unjudged', 'repaired'] as const;
  return gravestFirst.find((verdict) => tables.some((table) => table.verdict === verdict)) ?? 'agree';
}
