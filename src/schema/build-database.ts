import type { Database } from './ddl-change.ts';
import { resolveEncoding } from './encoding.ts';
import type { Session } from './session.ts';
import type { DatabaseStatement } from './sql/syntax.ts';

/** What CREATE DATABASE or ALTER DATABASE makes of a database; undefined if the statement defines nothing. */
export function databaseAfter(
  { kind, name, encoding, ifNotExists }: DatabaseStatement,
  existing: Database | undefined,
  session: Session,
): Database | undefined {
  if (kind === 'drop-database' || (existing && ifNotExists)) return undefined;
  const alters = kind === 'alter-database';
  if (alters && encoding.charset === undefined && encoding.collation === undefined) return undefined;
  const old = alters ? existing : undefined;
  const { serverEncoding } = session;
  const resolved = resolveEncoding(
    encoding,
    session,
    () => old ?? serverEncoding,
    () => serverEncoding,
  );
  if (old === undefined) return { name, ...resolved };
  const { collation: _, ...rest } = old;
  return { ...rest, ...resolved };
}
