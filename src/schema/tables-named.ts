import type { LoggedStatement, NamedEffect } from './ddl-change.ts';
import type { ServerTraits } from './server-traits.ts';

export function tablesNamed(_statement: LoggedStatement, _traits: ServerTraits): NamedEffect[] {
  throw new Error('not implemented');
}
