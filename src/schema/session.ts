import type { LoggedStatement } from './ddl-change.ts';
import { type Encoding, encodingOfCollation } from './encoding.ts';
import type { ServerTraits } from './server-traits.ts';
import type { Dialect } from './sql/cursor.ts';

/** The settings under which the server ran a statement. */
export interface Session extends Dialect {
  /** What a new database inherits. */
  readonly serverEncoding: Encoding;
  readonly explicitDefaultsForTimestamp: boolean;
}

export function sessionOf(statement: LoggedStatement, traits: ServerTraits): Session {
  const collation = traits.collations.get(statement.serverCollationId ?? -1)?.name ?? traits.collation;
  return {
    traits,
    database: statement.database,
    sqlMode: statement.sqlMode ?? 0n,
    serverEncoding: encodingOfCollation(collation, traits),
    explicitDefaultsForTimestamp: statement.explicitDefaultsForTimestamp ?? traits.explicitDefaultsForTimestamp,
  };
}
