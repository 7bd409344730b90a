import type { Cursor } from './cursor.ts';
import type { KeySpec, TableClauses } from './syntax.ts';

const CONSTRAINT_KINDS = ['PRIMARY', 'UNIQUE', 'FOREIGN', 'CHECK'];

/** A key, a constraint or a period, if one comes next. */
export function parseConstraint(cursor: Cursor, clauses: TableClauses): boolean {
  if (cursor.at('PERIOD', 'FOR') || cursor.at('PERIOD', 'IF')) {
    parsePeriod(cursor, clauses);
    return true;
  }
  let symbol: string | undefined;
  if (cursor.accept('CONSTRAINT')) {
    cursor.accept('IF', 'NOT', 'EXISTS');
    if (!cursor.atAny(...CONSTRAINT_KINDS)) symbol = cursor.identifier();
  }
  if (cursor.accept('CHECK')) {
    cursor.skipUntil(',');
    return true;
  }
  const key = parseKeyKind(cursor);
  if (key === undefined) return false;
  key.ifNotExists = cursor.accept('IF', 'NOT', 'EXISTS');
  const unnamed = cursor.atAny('(', 'USING');
  const name = unnamed ? undefined : cursor.identifier();
  key.name = key.implicit ? (symbol ?? name) : (name ?? symbol);
  parseKeyAlgorithm(cursor, key);
  parseKeyParts(cursor, key);
  clauses.keys.push(key);
  return true;
}

function parseKeyKind(cursor: Cursor): KeySpec | undefined {
  if (cursor.accept('PRIMARY', 'KEY')) return { kind: 'primary', parts: [] };
  if (cursor.accept('FOREIGN', 'KEY')) return { kind: 'plain', parts: [], implicit: true };
  const isVectorKey = cursor.at('VECTOR') && ['KEY', 'INDEX', '('].includes(cursor.peek(1).keyword);
  const modifier = isVectorKey ? cursor.next().keyword : cursor.acceptAny('UNIQUE', 'FULLTEXT', 'SPATIAL');
  if (!cursor.acceptAny('KEY', 'INDEX') && modifier === undefined) return undefined;
  return { kind: modifier === 'UNIQUE' ? 'unique' : 'plain', parts: [] };
}

export function parseKeyAlgorithm(cursor: Cursor, key: KeySpec): boolean {
  if (!['BTREE', 'HASH', 'RTREE'].includes(cursor.peek(1).keyword) || !cursor.acceptAny('USING', 'TYPE')) return false;
  key.usingHash = cursor.next().keyword === 'HASH';
  return true;
}

/** The parenthesised parts, and the options after them. */
export function parseKeyParts(cursor: Cursor, key: KeySpec): void {
  cursor.parenthesised(() => cursor.list(() => parseKeyPart(cursor, key)));
  while (!cursor.atEnd() && !cursor.atAny(',', ')', 'PARTITION')) {
    if (!parseKeyAlgorithm(cursor, key)) cursor.skip();
  }
}

function parseKeyPart(cursor: Cursor, key: KeySpec): void {
  if (cursor.at('(')) {
    cursor.skip();
    key.functional = true;
    key.leadsWithExpression ||= key.parts.length === 0;
  } else {
    const column = cursor.identifier();
    if (cursor.accept('WITHOUT', 'OVERLAPS')) key.withoutOverlaps = true;
    else key.parts.push({ column, prefix: cursor.at('(') ? cursor.parenthesised(() => cursor.integer()) : 0 });
  }
  cursor.acceptAny('ASC', 'DESC');
}

function parsePeriod(cursor: Cursor, clauses: TableClauses): void {
  cursor.expect('PERIOD');
  cursor.accept('IF', 'NOT', 'EXISTS');
  cursor.expect('FOR');
  const name = cursor.label();
  const [start, end] = cursor.parenthesised(() => cursor.list(() => cursor.identifier()));
  if (start === undefined || end === undefined) throw cursor.unexpected();
  if (name !== 'system_time') clauses.applicationPeriod = [start, end];
}

export function skipReference(cursor: Cursor): void {
  cursor.expect('REFERENCES');
  cursor.tableName();
  if (cursor.at('(')) cursor.skip();
  if (cursor.accept('MATCH')) cursor.skip();
  while (cursor.accept('ON', 'DELETE') || cursor.accept('ON', 'UPDATE')) {
    cursor.acceptAny('SET', 'NO');
    cursor.skip();
  }
}
