import type { LoggedStatement } from './ddl-change.ts';
import { canonicalName, type Encoding, type EncodingRules, encodingOfCollation } from './encoding.ts';
import type { ServerTraits } from './server-traits.ts';
import type { Dialect } from './sql/cursor.ts';

export const UTC = '+00:00';

/** The settings under which the server ran a statement. */
export interface Session extends Dialect, EncodingRules, Pick<LoggedStatement, 'errorCode' | 'threadSpecific'> {
  /** Tells apart the sessions of one binlog. A schema history has none. */
  readonly id: string | undefined;
  /** What a new database inherits. */
  readonly serverEncoding: Encoding;
  readonly explicitDefaultsForTimestamp: boolean;
  readonly clientCharset: string;
  readonly connectionCharset: string;
  /** An offset, a zone's name, or `SYSTEM`. */
  readonly timeZone: string;
  /** MariaDB's `sql_if_exists`, which gives IF EXISTS to each statement that can have it. */
  readonly ifExists: boolean;
}

export function sessionOf(statement: LoggedStatement, traits: ServerTraits): Session {
  const collation = traits.collations.get(statement.serverCollationId ?? -1)?.name ?? traits.collation;
  const charsetOf = (id = -1): string => canonicalName(traits.collations.get(id)?.charset ?? 'utf8mb4');
  return {
    traits,
    id: statement.sessionId,
    database: statement.database,
    sqlMode: statement.sqlMode ?? 0n,
    serverEncoding: encodingOfCollation(collation, traits),
    defaultCollations: statement.defaultCollationIds?.flatMap((id) => traits.collations.get(id)?.name ?? []),
    explicitDefaultsForTimestamp: statement.explicitDefaultsForTimestamp ?? traits.explicitDefaultsForTimestamp,
    clientCharset: charsetOf(statement.clientCollationId),
    connectionCharset: charsetOf(statement.connectionCollationId),
    timeZone: statement.timeZone ?? UTC,
    ifExists: statement.ifExists ?? false,
    errorCode: statement.errorCode,
    threadSpecific: statement.threadSpecific,
    doubts: [],
  };
}
