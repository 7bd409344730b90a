import { canonicalName } from '../encoding.ts';
import type { Cursor } from './cursor.ts';
import { MARIADB_EMPTY_STRING_IS_NULL } from './sql-mode.ts';
import type { DefaultSpec } from './syntax.ts';

const NOW = ['CURRENT_TIMESTAMP', 'NOW', 'LOCALTIME', 'LOCALTIMESTAMP'];
const EXPRESSION: DefaultSpec = { kind: 'expression' };

/** What follows DEFAULT or ON UPDATE. */
export function parseDefault(cursor: Cursor): DefaultSpec {
  return cursor.at('(') ? parseParenthesised(cursor) : (parseConstant(cursor) ?? skipBareExpression(cursor));
}

/** To MySQL anything in parentheses is an expression; MariaDB sees through them to a constant. */
function parseParenthesised(cursor: Cursor): DefaultSpec {
  const depth = cursor.depth;
  while (cursor.at('(')) cursor.next();
  let value = (cursor.isMariaDb ? parseConstant(cursor) : undefined) ?? EXPRESSION;
  while (cursor.depth > depth) {
    if (cursor.accept(')')) continue;
    cursor.skip();
    value = EXPRESSION;
  }
  return value;
}

function parseConstant(cursor: Cursor): DefaultSpec | undefined {
  if (cursor.accept('NULL') || cursor.accept('\\', 'N')) return { kind: 'null' };
  if (cursor.accept('TRUE')) return { kind: 'number', text: '1' };
  if (cursor.accept('FALSE')) return { kind: 'number', text: '0' };
  // From MariaDB 11.7 on, LOCALTIME is the time of day.
  if (cursor.at('LOCALTIME') && cursor.isMariaDb && cursor.dialect.traits.version >= 110700) return undefined;
  if (cursor.acceptAny(...NOW)) {
    if (cursor.at('(')) cursor.skip();
    return { kind: 'now' };
  }
  const sign = cursor.acceptAny('-', '+') === '-' ? '-' : '';
  if (cursor.peek().kind === 'number') return { kind: 'number', text: sign + cursor.next().text };

  const introduced = cursor.peek().keyword.startsWith('_') || cursor.atAny('N', 'DATE', 'TIME', 'TIMESTAMP');
  const prefix = introduced && ['string', 'bytes'].includes(cursor.peek(1).kind) ? cursor.next().keyword : '';
  const charset = prefix.startsWith('_') ? canonicalName(prefix.slice(1)) : undefined;
  if (cursor.peek().kind === 'bytes') return { kind: 'bytes', hex: cursor.next().text, charset };
  if (cursor.peek().kind !== 'string') return undefined;
  let text = '';
  while (cursor.peek().kind === 'string') text += cursor.next().text;
  if (text === '' && cursor.isMariaDb && cursor.hasMode(MARIADB_EMPTY_STRING_IS_NULL)) return { kind: 'null' };
  return { kind: 'string', text: sign + text, charset };
}

/** MariaDB needs no parentheses around a call, a column, a variable, a CASE or a sequence's value. */
function skipBareExpression(cursor: Cursor): DefaultSpec {
  if (cursor.accept('NEXT', 'VALUE', 'FOR') || cursor.accept('PREVIOUS', 'VALUE', 'FOR')) {
    cursor.tableName();
  } else if (cursor.accept('CASE')) {
    for (let open = 1; open > 0; cursor.skip()) open += Number(cursor.at('CASE')) - Number(cursor.at('END'));
  } else if (cursor.accept('{')) {
    cursor.skipUntil('}');
    cursor.expect('}');
  } else {
    while (cursor.at('@')) cursor.next();
    do cursor.identifier();
    while (cursor.accept('.'));
    if (cursor.at('(')) cursor.skip();
  }
  return EXPRESSION;
}
