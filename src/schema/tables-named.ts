import type { LoggedStatement, NamedEffect } from './ddl-change.ts';
import type { ServerTraits } from './server-traits.ts';
import { sessionOf } from './session.ts';
import { parseStatement } from './sql/parse-statement.ts';
import type { AlterTable, CreateTable } from './sql/syntax.ts';

/** What a statement does to which names, in the server's order. It needs no definitions, and never throws. */
export function tablesNamed(logged: LoggedStatement, traits: ServerTraits): NamedEffect[] {
  const statement = parseStatement(logged.sql, sessionOf(logged, traits));
  switch (statement.kind) {
    case 'other':
    case 'create-view':
    case 'drop-view':
    case 'create-temporary':
    case 'drop-temporary':
      return [];
    case 'create-table':
      return creationEffects(statement);
    case 'alter-table':
      return alterationEffects(statement);
    case 'rename-tables':
      return statement.renames.map(({ from, to }) => ({ kind: 'rename', from, table: to }));
    case 'drop':
    case 'truncate':
    case 'statement-dml':
      return statement.tables.map((table) => ({ kind: statement.kind, table }));
    default: {
      const effect = { kind: statement.kind, database: statement.name };
      return statement.orReplace ? [{ ...effect, kind: 'drop-database' }, effect] : [effect];
    }
  }
}

function creationEffects({ table, ifNotExists, orReplace, body, fromQuery }: CreateTable): NamedEffect[] {
  const effects: NamedEffect[] = orReplace ? [{ kind: 'drop', table }] : [];
  effects.push({ kind: 'create', table, ifNotExists, ...('like' in body && { like: body.like }) });
  if (fromQuery) effects.push({ kind: 'statement-dml', table });
  return effects;
}

function alterationEffects({
  table,
  renameTo,
  onlyRenames,
  splitsOff,
  absorbs,
  unloggedRows,
}: AlterTable): NamedEffect[] {
  const effects: NamedEffect[] = onlyRenames ? [] : [{ kind: 'alter', table }];
  if (splitsOff) effects.push({ kind: 'create', table: splitsOff, ifNotExists: false, like: table });
  if (absorbs) effects.push({ kind: 'drop', table: absorbs });
  for (const name of unloggedRows) effects.push({ kind: 'unlogged-rows', table: name });
  if (renameTo) effects.push({ kind: 'rename', from: table, table: renameTo });
  return effects;
}
