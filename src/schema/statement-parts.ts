import type { DdlChange, LoggedStatement } from './ddl-change.ts';
import type { ServerTraits } from './server-traits.ts';
import { Lexer } from './sql/lexer.ts';

export interface StatementPart {
  readonly ddl: string;
  readonly changes: readonly DdlChange[];
}

const quoted = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

/** A DROP TABLE or RENAME TABLE as one statement a table, worded as Debezium words them. Any other stays whole. */
export function statementParts(
  { sql, sqlMode = 0n }: LoggedStatement,
  changes: readonly DdlChange[],
  traits: ServerTraits,
): StatementPart[] {
  const whole = [{ ddl: sql, changes }];
  const lexer = new Lexer(sql, traits, sqlMode);
  const verb = lexer.next().keyword;
  if (changes.length === 0 || !/^(DROP|RENAME)$/.test(verb) || !/^TABLES?$/.test(lexer.next().keyword)) return whole;
  const first = lexer.next();
  if (verb === 'DROP') {
    const drop = first.keyword === 'IF' ? 'DROP TABLE IF EXISTS' : 'DROP TABLE';
    return changes.map((it) => ({
      ddl: `${drop} ${quoted(it.table.database)}.${quoted(it.table.name)}`,
      changes: [it],
    }));
  }
  const clauses: string[] = [];
  for (let start = first.start, token = first; token.kind !== 'end'; ) {
    token = lexer.next();
    if (token.keyword !== ',' && token.kind !== 'end') continue;
    clauses.push(sql.slice(start, token.start).trim());
    start = token.start + 1;
  }
  // A rename among tables that are not tracked has no change to pair its clause with.
  if (clauses.length !== changes.length) return whole;
  return changes.map((it, index) => ({ ddl: `${sql.slice(0, first.start)}${clauses[index]}`, changes: [it] }));
}
