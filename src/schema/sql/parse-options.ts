import type { Cursor } from './cursor.ts';
import type { EncodingSpec, TableClauses } from './syntax.ts';

/** Options whose `=` may be left out, and which change nothing that we track. */
const UNTRACKED_OPTIONS = `
  ALGORITHM AUTOEXTEND_SIZE AUTO_INCREMENT AVG_ROW_LENGTH CHECKSUM COMPRESSION CONNECTION DELAY_KEY_WRITE ENCRYPTION
  ENGINE_ATTRIBUTE INSERT_METHOD KEY_BLOCK_SIZE LOCK MAX_ROWS MIN_ROWS PACK_KEYS PAGE_CHECKSUM PASSWORD ROW_FORMAT
  SECONDARY_ENGINE SECONDARY_ENGINE_ATTRIBUTE STATS_AUTO_RECALC STATS_PERSISTENT STATS_SAMPLE_PAGES STORAGE
  TABLESPACE TABLE_CHECKSUM TRANSACTIONAL UNION`
  .trim()
  .split(/\s+/);

const ENGINE_SYNONYMS = new Map([
  ['innobase', 'innodb'],
  ['heap', 'memory'],
  ['merge', 'mrg_myisam'],
  ['maria', 'aria'],
  ['ndb', 'ndbcluster'],
]);

export function acceptCharsetKeyword(cursor: Cursor): boolean {
  return cursor.accept('CHARSET') || cursor.accept('CHARACTER', 'SET') || cursor.accept('CHAR', 'SET');
}

/** `[DEFAULT] CHARACTER SET [=] x` or `[DEFAULT] COLLATE [=] x`, if one comes next. */
export function parseEncodingOption(cursor: Cursor, encoding: EncodingSpec): boolean {
  if (['CHARSET', 'CHARACTER', 'CHAR', 'COLLATE'].includes(cursor.peek(1).keyword)) cursor.accept('DEFAULT');
  if (acceptCharsetKeyword(cursor)) encoding.charset = optionValue(cursor).label();
  else if (cursor.accept('COLLATE')) encoding.collation = optionValue(cursor).label();
  else return false;
  return true;
}

/** One table option, if one comes next. */
export function parseTableOption(cursor: Cursor, clauses: TableClauses): boolean {
  if (parseEncodingOption(cursor, clauses.encoding)) return true;
  if (cursor.accept('ENGINE') || cursor.accept('STORAGE', 'ENGINE')) {
    const engine = optionValue(cursor).label();
    clauses.engine = ENGINE_SYNONYMS.get(engine) ?? engine;
  } else if (cursor.accept('COMMENT')) {
    clauses.comment = optionValue(cursor).string();
  } else if (cursor.accept('WITH', 'SYSTEM', 'VERSIONING')) {
    clauses.systemVersioned = true;
  } else if (cursor.accept('SEQUENCE')) {
    clauses.sequence = optionValue(cursor).next().text === '1';
  } else if (cursor.accept('DATA', 'DIRECTORY') || cursor.accept('INDEX', 'DIRECTORY')) {
    optionValue(cursor).skip();
  } else if (cursor.atAny(...UNTRACKED_OPTIONS) || (cursor.atIdentifier() && cursor.peek(1).keyword === '=')) {
    cursor.next();
    optionValue(cursor).skip();
  } else {
    return false;
  }
  return true;
}

function optionValue(cursor: Cursor): Cursor {
  cursor.accept('=');
  return cursor;
}

/** MariaDB's `WAIT n` or `NOWAIT`. */
export function skipLockWait(cursor: Cursor): void {
  if (cursor.accept('WAIT')) cursor.next();
  else cursor.accept('NOWAIT');
}
