import type { StoredTable } from '../../capture/state.ts';
import type { WarningCode } from '../../warning-codes.ts';
import type { Warning, Warnings } from '../../warnings.ts';

const KINDS = {
  /** Rows of the table were never published to its topic, although the config wants them there. */
  unread: ['table-not-read', 'snapshot-stopped', 'topic-changed', 'topic-deleted'],
  /** Records may have been written with a wrong definition or schema, so a field that they lack proves nothing of their age. */
  misread: ['definition-corrected', 'ddl-not-followed', 'fields-not-written'],
  /** Changes were not published, so a column may have been set in a row whose last record is older than that column. */
  lostChanges: ['event-skipped', 'rows-skipped', 'dead-letter', 'statement-not-captured', 'replication-not-logged'],
  /** Rows that the table has may be in the topic under other keys. */
  rekeyed: ['key-changed', 'definition-corrected', 'ddl-not-followed'],
  /** The topic holds records of an earlier table of the same name. */
  replaced: ['table-replaced'],
} satisfies Record<string, WarningCode[]>;

/** What a table's drifts tell a verification. `unexamined`: one may have left a wrong value in a column that DDL has redefined. */
export type StandingDrifts = Readonly<Record<keyof typeof KINDS | 'unexamined', boolean>>;

export function standingDriftsOf(
  warnings: Warnings,
  table: string,
  redefinedAt: StoredTable['redefinedAt'] = [],
): StandingDrifts {
  const drifts = warnings.drifts.filter((drift) => drift.table === table);
  const codes = drifts.map(({ code }) => code);
  // A verification's own finding calls for no stricter one, unless DDL has come since that could excuse it.
  const isExamined = ({ code, since }: Warning): boolean =>
    code === 'records-doubled' || (code === 'topic-differs' && redefinedAt.every(([, at]) => at < since));
  const has = (kind: keyof typeof KINDS): boolean => KINDS[kind].some((code) => codes.includes(code));
  return {
    unexamined: !drifts.every(isExamined),
    unread: has('unread'),
    misread: has('misread'),
    lostChanges: has('lostChanges'),
    rekeyed: has('rekeyed'),
    replaced: has('replaced'),
  };
}
