import { attempt, DdlProblem } from '../ddl-problem.ts';
import { storedName } from '../server-traits.ts';
import { Cursor, type Dialect } from './cursor.ts';
import { parseAlter, parseCreateIndex, parseDropIndex } from './parse-alter.ts';
import { parseCreate } from './parse-create.ts';
import { parseDmlTargets } from './parse-dml.ts';
import { parseEncodingOption, skipLockWait } from './parse-options.ts';
import type { EncodingSpec, NonTableStatement, Statement } from './syntax.ts';

const OTHER: Statement = { kind: 'other' };

/** Reads one statement. Text in which not even a table's name can be found is `other`. */
export function parseStatement(sql: string, dialect: Dialect): Statement {
  const statement = attempt(() => parse(new Cursor(sql, dialect)));
  return statement instanceof DdlProblem ? OTHER : statement;
}

function parse(cursor: Cursor): Statement {
  while (cursor.accept('SET', 'STATEMENT')) {
    cursor.skipUntil('FOR');
    cursor.expect('FOR');
  }
  // MariaDB's ANALYZE runs the statement that follows it.
  if (cursor.accept('ANALYZE') && cursor.accept('FORMAT', '=')) cursor.skip();
  if (cursor.accept('CREATE')) return parseCreation(cursor);
  if (cursor.accept('ALTER')) return parseAlteration(cursor);
  if (cursor.accept('DROP')) return parseRemoval(cursor);
  if (cursor.accept('RENAME')) return parseRenames(cursor);
  if (cursor.accept('TRUNCATE')) {
    cursor.accept('TABLE');
    return { kind: 'truncate', tables: [cursor.tableName()] };
  }
  const tables = parseDmlTargets(cursor);
  return tables === undefined ? OTHER : { kind: 'statement-dml', tables };
}

function parseCreation(cursor: Cursor): Statement {
  const orReplace = cursor.accept('OR', 'REPLACE');
  if (cursor.accept('TABLE')) return parseCreate(cursor, 'table', orReplace);
  if (cursor.accept('SEQUENCE')) return parseCreate(cursor, 'sequence', orReplace);
  if (cursor.acceptAny('DATABASE', 'SCHEMA')) {
    const ifNotExists = cursor.accept('IF', 'NOT', 'EXISTS');
    const name = cursor.databaseName();
    return { kind: 'create-database', name, encoding: parseDatabaseOptions(cursor), ifNotExists, orReplace };
  }
  if (cursor.accept('TEMPORARY') && cursor.acceptAny('TABLE', 'SEQUENCE'))
    return parseNonTables(cursor, 'create-temporary');
  if (acceptViewKeywords(cursor)) return parseNonTables(cursor, 'create-view');
  cursor.acceptAny('ONLINE', 'OFFLINE');
  const modifier = cursor.acceptAny('UNIQUE', 'FULLTEXT', 'SPATIAL', 'VECTOR');
  return cursor.accept('INDEX') ? parseCreateIndex(cursor, modifier === 'UNIQUE', orReplace) : OTHER;
}

/** `[ALGORITHM = x] [DEFINER = account] [SQL SECURITY x] VIEW`. */
function acceptViewKeywords(cursor: Cursor): boolean {
  if (cursor.accept('ALGORITHM', '=')) cursor.next();
  if (cursor.accept('DEFINER', '=')) {
    do cursor.next();
    while (cursor.acceptAny('@', '.'));
    cursor.accept('(', ')');
  }
  if (cursor.accept('SQL', 'SECURITY')) cursor.next();
  return cursor.accept('VIEW');
}

function parseNonTables(cursor: Cursor, kind: NonTableStatement['kind']): Statement {
  if (!cursor.accept('IF', 'EXISTS')) cursor.accept('IF', 'NOT', 'EXISTS');
  return { kind, names: cursor.list(() => cursor.tableName()) };
}

function parseAlteration(cursor: Cursor): Statement {
  if (cursor.acceptAny('DATABASE', 'SCHEMA')) {
    const unnamed =
      cursor.atAny('DEFAULT', 'CHARACTER', 'CHAR', 'CHARSET', 'COLLATE', 'READ') || cursor.peek(1).keyword === '=';
    const name = unnamed ? storedName(cursor.dialect.database, cursor.dialect.traits) : cursor.databaseName();
    return { kind: 'alter-database', name, encoding: parseDatabaseOptions(cursor) };
  }
  let ignoresDuplicates = false;
  while (cursor.atAny('ONLINE', 'OFFLINE', 'IGNORE'))
    ignoresDuplicates = cursor.next().keyword === 'IGNORE' || ignoresDuplicates;
  return cursor.accept('TABLE') ? parseAlter(cursor, ignoresDuplicates) : OTHER;
}

function parseDatabaseOptions(cursor: Cursor): EncodingSpec {
  const encoding: EncodingSpec = {};
  while (!cursor.atEnd()) {
    if (!parseEncodingOption(cursor, encoding)) cursor.next();
  }
  return encoding;
}

function parseRemoval(cursor: Cursor): Statement {
  cursor.acceptAny('ONLINE', 'OFFLINE');
  if (cursor.accept('INDEX')) return parseDropIndex(cursor);
  if (cursor.accept('VIEW')) return parseNonTables(cursor, 'drop-view');
  if (cursor.accept('TEMPORARY') && cursor.acceptAny('TABLE', 'TABLES', 'SEQUENCE'))
    return parseNonTables(cursor, 'drop-temporary');
  const object = cursor.acceptAny('TABLE', 'TABLES', 'SEQUENCE', 'DATABASE', 'SCHEMA');
  if (object === undefined) return OTHER;
  cursor.accept('IF', 'EXISTS');
  return object === 'DATABASE' || object === 'SCHEMA'
    ? { kind: 'drop-database', name: cursor.databaseName(), encoding: {} }
    : { kind: 'drop', tables: cursor.list(() => cursor.tableName()) };
}

function parseRenames(cursor: Cursor): Statement {
  if (!cursor.acceptAny('TABLE', 'TABLES')) return OTHER;
  const ifExists = cursor.accept('IF', 'EXISTS');
  const renames = cursor.list(() => {
    const from = cursor.tableName();
    skipLockWait(cursor);
    cursor.expect('TO');
    return { from, to: cursor.tableName() };
  });
  return { kind: 'rename-tables', renames, ifExists };
}
