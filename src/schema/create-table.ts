import { TailraceError } from '../errors.ts';
import { buildTable } from './build-table.ts';
import { attempt, DdlProblem } from './ddl-problem.ts';
import type { ServerTraits } from './server-traits.ts';
import { sessionOf } from './session.ts';
import { parseStatement } from './sql/parse-statement.ts';
import { TableClauses } from './sql/syntax.ts';
import { qualifiedName, type Table } from './table.ts';

/** The table that SHOW CREATE TABLE describes. The text must have been read under an empty `sql_mode`. */
export function parseCreateTable(text: string, database: string, traits: ServerTraits): Table {
  const written = { sql: text, database, explicitDefaultsForTimestamp: true };
  const session = { ...sessionOf(written, traits), serverWritten: true };
  const statement = parseStatement(text, session);
  if (statement.kind !== 'create-table') throw unreadable(`a table in ${database}`, 'it is no CREATE TABLE statement');
  const { table: name, body } = statement;
  const table =
    body instanceof TableClauses ? attempt(() => buildTable(name, body, session, () => session.serverEncoding)) : body;
  if (table instanceof DdlProblem) throw unreadable(qualifiedName(name), table.message);
  if ('like' in table) throw unreadable(qualifiedName(name), 'it lists no columns');
  return table;
}

function unreadable(subject: string, reason: string): TailraceError {
  return new TailraceError('TableDefinitionError', `the definition of ${subject} cannot be read: ${reason}.`, {
    remedy: 'Leave the table out with table.exclude.list, or change the part of its definition that is not supported.',
  });
}
