import { attempt, DdlProblem } from '../ddl-problem.ts';
import type { TableName } from '../table.ts';
import type { Cursor } from './cursor.ts';

interface Reference {
  readonly table: TableName;
  /** What the rest of the statement calls it, in lower case. */
  readonly alias: string;
}

const MODIFIERS = ['LOW_PRIORITY', 'HIGH_PRIORITY', 'DELAYED', 'QUICK', 'IGNORE'];
const TAIL = ['WHERE', 'ORDER', 'LIMIT', 'RETURNING'];
const NOT_ALIASES = [
  ...['JOIN', 'STRAIGHT_JOIN', 'INNER', 'CROSS', 'LEFT', 'RIGHT', 'NATURAL', 'ON', 'USING'],
  ...['USE', 'FORCE', 'IGNORE', 'FOR', 'SET', ...TAIL],
];
const SUBQUERY_OPENERS = ['SELECT', 'WITH', 'VALUES', 'TABLE'];

/** The tables that a DML statement may write, or undefined if it is no DML. Tables that it only reads are left out. */
export function parseDmlTargets(cursor: Cursor): TableName[] | undefined {
  if (cursor.accept('WITH')) cursor.skipUntil('UPDATE', 'DELETE', 'SELECT');
  const verb = cursor.acceptAny('INSERT', 'REPLACE', 'LOAD', 'UPDATE', 'DELETE');
  while (verb !== undefined && cursor.acceptAny(...MODIFIERS));
  switch (verb) {
    case 'INSERT':
    case 'REPLACE':
      cursor.accept('INTO');
      return [cursor.tableName()];
    case 'LOAD':
      if (!cursor.atAny('DATA', 'XML')) return undefined;
      cursor.skipUntil('INTO');
      cursor.expect('INTO', 'TABLE');
      return [cursor.tableName()];
    case 'UPDATE':
      return parseUpdate(cursor);
    case 'DELETE':
      return parseDelete(cursor);
    default:
      return undefined;
  }
}

function parseUpdate(cursor: Cursor): TableName[] {
  const references = parseReferences(cursor);
  const written = attempt(() => (references.length > 1 ? parseAssignedAliases(cursor) : []));
  const targets = written instanceof DdlProblem ? [] : references.filter(({ alias }) => written.includes(alias));
  return (targets.length > 0 ? targets : references).map(({ table }) => table);
}

/** Empty if it cannot be told, since a bare column could belong to any of the tables. */
function parseAssignedAliases(cursor: Cursor): string[] {
  cursor.expect('SET');
  const aliases = cursor.list(() => {
    const path = [cursor.identifier()];
    while (cursor.accept('.')) path.push(cursor.identifier());
    cursor.skipUntil(',', ...TAIL);
    return path.at(-2)?.toLowerCase();
  });
  return aliases.every((alias) => alias !== undefined) ? aliases : [];
}

function parseDelete(cursor: Cursor): TableName[] {
  // MariaDB's DELETE HISTORY leaves every current row alone.
  if (cursor.isMariaDb && cursor.at('HISTORY', 'FROM')) return [];
  cursor.accept('FROM');
  const targets = cursor.list(() => {
    const table = cursor.tableName();
    cursor.accept('.', '*');
    return table;
  });
  if (!cursor.acceptAny('FROM', 'USING')) return targets;
  const references = parseReferences(cursor);
  return targets.flatMap((target) => {
    const matches = references.filter(({ alias }) => alias === target.name.toLowerCase()).map(({ table }) => table);
    const exact = matches.filter(({ database }) => database === target.database);
    return [exact, matches, [target]].find((tables) => tables.length > 0)!;
  });
}

/** The tables of a join, up to SET or WHERE. Text that is not understood does not hide the tables before it. */
function parseReferences(cursor: Cursor): Reference[] {
  const references: Reference[] = [];
  attempt(() => collectReferences(cursor, references));
  return references;
}

/** Subqueries and join conditions are passed over. */
function collectReferences(cursor: Cursor, references: Reference[]): void {
  let expectsTable = true;
  while (!cursor.atEnd() && !cursor.atAny('SET', ...TAIL)) {
    if (!expectsTable) {
      if (cursor.accept('FOR')) cursor.skip();
      else if (cursor.acceptAny(',', 'JOIN', 'STRAIGHT_JOIN')) expectsTable = true;
      else if (!cursor.accept(')')) cursor.skip();
    } else if (cursor.at('(') && SUBQUERY_OPENERS.includes(cursor.peek(1).keyword)) {
      expectsTable = false;
    } else if (cursor.atAny('LATERAL', 'JSON_TABLE')) {
      expectsTable = false;
    } else if (!cursor.accept('(') && !cursor.accept('{', 'OJ')) {
      references.push(parseReference(cursor));
      expectsTable = false;
    }
  }
}

function parseReference(cursor: Cursor): Reference {
  const table = cursor.tableName();
  if (cursor.accept('PARTITION')) cursor.skip();
  const aliased = cursor.accept('AS') || (cursor.atIdentifier() && !cursor.atAny(...NOT_ALIASES));
  return { table, alias: (aliased ? cursor.identifier() : table.name).toLowerCase() };
}
