import { attempt } from './ddl-problem.ts';
import { resolveEncoding } from './encoding.ts';
import type { Session } from './session.ts';
import { Cursor } from './sql/cursor.ts';
import { parseSqlMode } from './sql/sql-mode.ts';

/** What SET statements have changed. */
export type ScriptSettings = {
  -readonly [Name in 'sqlMode' | 'serverEncoding' | 'explicitDefaultsForTimestamp']?: Session[Name];
};

const PROGRAMS = ['PROCEDURE', 'FUNCTION', 'TRIGGER', 'EVENT', 'PACKAGE'];
const OTHER_OBJECTS = ['TABLE', 'DATABASE', 'SCHEMA', 'INDEX', 'SEQUENCE', 'VIEW', 'USER', 'ROLE'];

/** A script's statements, each with its session. USE and SET are obeyed and not handed out; SET updates `settings`. */
export function* splitScript(
  script: string,
  initial: Session,
  settings: ScriptSettings,
): Generator<{ sql: string; session: Session }> {
  let database = initial.database;
  for (let start = 0; start < script.length; ) {
    const session = { ...initial, ...settings, database, doubts: [] };
    const cursor = new Cursor(script, session, start);
    const isStatement = !cursor.atEnd() && !cursor.at('USE') && (!cursor.at('SET') || cursor.at('SET', 'STATEMENT'));
    // A stored program's body has semicolons, and statements that do not run now. Nothing follows it in a history.
    if (definesProgram(cursor)) return;
    if (cursor.accept('USE') && cursor.atIdentifier()) database = cursor.databaseName();
    else if (!isStatement && cursor.accept('SET')) attempt(() => cursor.list(() => assign(cursor, session, settings)));
    while (!cursor.atEnd()) cursor.next();
    const end = cursor.peek().start;
    if (isStatement) yield { sql: script.slice(start, end), session };
    start = end + 1;
  }
}

function definesProgram(cursor: Cursor): boolean {
  if (!cursor.acceptAny('CREATE', 'ALTER')) return false;
  while (!cursor.atEnd() && !cursor.atAny(...PROGRAMS, ...OTHER_OBJECTS)) cursor.next();
  return cursor.atAny(...PROGRAMS);
}

function assign(cursor: Cursor, { traits, serverEncoding }: Session, settings: ScriptSettings): void {
  const isUserVariable = !cursor.accept('@', '@') && cursor.accept('@');
  if (cursor.acceptAny('SESSION', 'LOCAL', 'GLOBAL')) cursor.accept('.');
  const variable = cursor.label();
  cursor.accept(':');
  if (!isUserVariable && cursor.accept('=') && cursor.peek().kind !== 'symbol') {
    const value = cursor.next().text.toLowerCase();
    if (variable === 'sql_mode') {
      settings.sqlMode = /^\d+$/.test(value) ? BigInt(value) : parseSqlMode(value);
    } else if (variable === 'explicit_defaults_for_timestamp') {
      settings.explicitDefaultsForTimestamp = ['1', 'on', 'true'].includes(value);
    } else if (variable === 'character_set_server' || variable === 'collation_server') {
      const spec = variable === 'collation_server' ? { collation: value } : { charset: value };
      settings.serverEncoding = resolveEncoding(spec, { traits }, () => serverEncoding);
    }
  }
  cursor.skipUntil(',');
}
