import { attempt, DdlProblem } from '../ddl-problem.ts';
import { Cursor } from './cursor.ts';
import { addColumn, parseColumn, parseColumnName } from './parse-column.ts';
import { parseConstraint } from './parse-key.ts';
import { parseTableOption } from './parse-options.ts';
import { type CreateTable, TableClauses } from './syntax.ts';

const QUERY_OPENERS = ['SELECT', 'WITH', 'VALUES', 'TABLE'];
const QUERY_PROBLEM = new DdlProblem('its columns come from a query that was logged as a statement');
const SEQUENCE_COLUMNS = `(
  next_not_cached_value BIGINT(21) NOT NULL,
  minimum_value BIGINT(21) NOT NULL,
  maximum_value BIGINT(21) NOT NULL,
  start_value BIGINT(21) NOT NULL,
  increment BIGINT(21) NOT NULL,
  cache_size BIGINT(21) UNSIGNED NOT NULL,
  cycle_option TINYINT(1) UNSIGNED NOT NULL,
  cycle_count BIGINT(21) NOT NULL)`;

/** What follows CREATE TABLE or CREATE SEQUENCE. */
export function parseCreate(cursor: Cursor, object: 'table' | 'sequence', orReplace: boolean): CreateTable {
  const ifNotExists = cursor.accept('IF', 'NOT', 'EXISTS');
  const table = cursor.tableName();
  const body = attempt(() => (object === 'table' ? parseTableBody(cursor) : parseSequenceBody(cursor)));
  return { kind: 'create-table', table, ifNotExists, orReplace, body, fromQuery: body === QUERY_PROBLEM };
}

/** A parenthesised list of columns, keys and constraints. */
export function parseElements(cursor: Cursor, clauses: TableClauses, conditional = false): void {
  cursor.parenthesised(() =>
    cursor.list(() => {
      if (parseConstraint(cursor, clauses)) return;
      addColumn(cursor, clauses, { spec: parseColumn(cursor, parseColumnName(cursor)), conditional });
    }),
  );
}

function parseTableBody(cursor: Cursor): CreateTable['body'] {
  if (cursor.accept('LIKE') || cursor.accept('(', 'LIKE')) return { like: cursor.tableName() };
  const clauses = new TableClauses();
  if (cursor.at('(') && !atQuery(cursor)) parseElements(cursor, clauses);
  while (parseTableOption(cursor, clauses) || cursor.accept(',') || cursor.accept('START', 'TRANSACTION'));
  if (cursor.accept('PARTITION')) {
    while (!cursor.atEnd() && !atQuery(cursor)) cursor.skip();
  }
  // No query follows in what the server prints, so the rest are options that are newer than this parser.
  while (cursor.dialect.serverWritten && !cursor.atEnd()) if (!parseTableOption(cursor, clauses)) cursor.skip();
  if (cursor.atEnd()) return clauses;
  return atQuery(cursor) || cursor.atAny('AS', 'IGNORE', 'REPLACE') ? QUERY_PROBLEM : cursor.unexpected();
}

function atQuery(cursor: Cursor): boolean {
  const maxParentheses = 8;
  let distance = 0;
  while (distance < maxParentheses && cursor.peek(distance).keyword === '(') distance++;
  return QUERY_OPENERS.includes(cursor.peek(distance).keyword);
}

function parseSequenceBody(cursor: Cursor): TableClauses {
  const clauses = new TableClauses();
  parseElements(new Cursor(SEQUENCE_COLUMNS, cursor.dialect), clauses);
  while (!cursor.atEnd()) {
    if (cursor.at('AS')) throw new DdlProblem('the columns of a sequence with a declared type are not known');
    if (!parseTableOption(cursor, clauses)) cursor.skip();
  }
  clauses.sequence = true;
  return clauses;
}
