import type { BucketFile } from './bucket-file.ts';
import type { Place } from './entry.ts';
import { editMembers, isObjectAt } from './json-scan.ts';
import type { Repairer } from './repairer.ts';
import type { DifferenceKind, TableReport } from './report.ts';

const KEYS_LISTED = 100;
const KEY_CHARACTERS = 200;
const HIDDEN = '"***"';

/** What a comparison works on, once the table and the topic have been read. */
export interface Judging {
  readonly entries: BucketFile;
  /** The table's last `t` record. */
  readonly truncation: Place | undefined;
  /** Why the topic may rightly lack rows, as a clause. */
  readonly doubt: string | undefined;
  readonly hidesKey: boolean;
  /** Absent unless a repair was asked for. */
  readonly repairer: Repairer | undefined;
  readonly report: TableReport;
  readonly signal: AbortSignal;
}

/** Counts a difference, and lists the first few. `copies` is given for a multiset. */
export function listDifference(
  { report, hidesKey }: Judging,
  kind: DifferenceKind,
  key: Buffer,
  record: Place | undefined,
  copies?: number,
): void {
  report[kind] += copies ?? 1;
  if (report.keys.length >= KEYS_LISTED) return;
  const text = keyText(key, hidesKey).slice(0, KEY_CHARACTERS);
  report.keys.push({ kind, key: text, copies, partition: record?.partition, offset: record?.offset });
}

export function lacksRightly(rows: number, doubt: string): string {
  return `the topic lacks ${rows} of the table's rows, and may rightly: ${doubt}.`;
}

function keyText(key: Buffer, hidden: boolean): string {
  if (key.length === 0) return 'null';
  if (!hidden) return key.toString();
  return isObjectAt(key, 0) ? editMembers(key, () => HIDDEN) : HIDDEN;
}
