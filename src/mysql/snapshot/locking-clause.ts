import { TailraceError } from '../../errors.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';

const COMMENT_OR_NAME = /\/\*(?!M?!)[\s\S]*?\*\/|(?:--\s|#).*|`[^`]*`/.source;
const STRING = /'(?:[^'\\]|\\[\s\S])*'|"(?:[^"\\]|\\[\s\S])*"/.source;
const STRING_WITHOUT_ESCAPES = /'[^']*'|"[^"]*"/.source;
const LOCKING_CLAUSE = /\b(?:FOR\s+(?:UPDATE|SHARE)|LOCK\s+IN\s+SHARE\s+MODE)\b/i;

/** A locking read would make the application wait for the snapshot, and would see past the snapshot's read view. */
export function refuseLockingRead(table: TableName, sql: string, sqlMode: readonly string[]): void {
  const string = sqlMode.includes('NO_BACKSLASH_ESCAPES') ? STRING_WITHOUT_ESCAPES : STRING;
  if (!LOCKING_CLAUSE.test(sql.replace(new RegExp(`${COMMENT_OR_NAME}|${string}`, 'g'), ' '))) return;
  throw new TailraceError('SnapshotFilterError', `the snapshot's filter for ${qualifiedName(table)} would lock rows.`, {
    remedy: 'Remove FOR UPDATE, FOR SHARE or LOCK IN SHARE MODE from it. The snapshot is consistent without a lock.',
  });
}
