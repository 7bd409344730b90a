import { DdlProblem } from '../ddl-problem.ts';
import type { ColumnType } from '../table.ts';
import type { Cursor } from './cursor.ts';
import { SqlMode } from './sql-mode.ts';
import type { Literal, TypeSpec } from './syntax.ts';

const SPELLINGS: Readonly<Record<ColumnType, readonly string[]>> = {
  tinyint: ['INT1', 'BOOL', 'BOOLEAN'],
  smallint: ['INT2'],
  mediumint: ['INT3', 'MIDDLEINT'],
  int: ['INT4', 'INTEGER'],
  bigint: ['INT8', 'SERIAL'],
  decimal: ['DEC', 'NUMERIC', 'FIXED', 'NUMBER'],
  float: ['FLOAT4'],
  double: ['FLOAT8', 'REAL', 'DOUBLE PRECISION', 'FLOAT8 PRECISION'],
  bit: [],
  date: [],
  time: [],
  datetime: [],
  timestamp: [],
  year: ['SQL_TSI_YEAR'],
  char: ['CHARACTER', 'NCHAR', 'NATIONAL CHAR', 'NATIONAL CHARACTER'],
  varchar: [
    'VARCHARACTER',
    'VARCHAR2',
    'CHAR VARYING',
    'CHARACTER VARYING',
    'NVARCHAR',
    'NCHAR VARCHAR',
    'NCHAR VARCHARACTER',
    'NCHAR VARYING',
    'NATIONAL VARCHAR',
    'NATIONAL VARCHARACTER',
    'NATIONAL CHAR VARYING',
    'NATIONAL CHARACTER VARYING',
  ],
  tinytext: [],
  text: [],
  mediumtext: ['LONG', 'LONG VARCHAR', 'LONG VARCHARACTER', 'LONG CHAR VARYING', 'LONG CHARACTER VARYING'],
  longtext: ['CLOB'],
  binary: [],
  varbinary: ['RAW'],
  tinyblob: [],
  blob: [],
  mediumblob: ['LONG VARBINARY'],
  longblob: [],
  enum: [],
  set: [],
  json: [],
  vector: [],
  uuid: [],
  inet4: [],
  inet6: [],
  geometry: [],
  point: [],
  linestring: [],
  polygon: [],
  multipoint: [],
  multilinestring: [],
  multipolygon: [],
  geometrycollection: ['GEOMCOLLECTION'],
};

const TYPES = new Map(
  Object.entries(SPELLINGS).flatMap(([type, synonyms]) =>
    [type.toUpperCase(), ...synonyms].map((spelling) => [spelling, type as ColumnType] as const),
  ),
);
const LONGEST_SPELLING = 3;
const MAX_FLOAT_BITS = 24;
const DEFAULT_DECIMAL_DIGITS = 10;
const DEFAULT_VECTOR_DIMENSIONS = 2048;
const MAX_SCALE = 38;
const MAX_LENGTHS: Partial<Record<ColumnType, number>> = {
  char: 255,
  binary: 255,
  bit: 64,
  decimal: 65,
  time: 6,
  datetime: 6,
  timestamp: 6,
};

/** A type's name and what follows it in parentheses. */
export function parseType(cursor: Cursor): TypeSpec {
  const compatibility = parseCompatibility(cursor);
  const spec = parseTypeName(cursor);
  if (spec.type === 'enum' || spec.type === 'set') {
    spec.labels = cursor.parenthesised(() => cursor.list(() => parseLabel(cursor)));
  } else if (cursor.accept('(')) {
    spec.length = cursor.integer();
    if (cursor.accept(',')) spec.scale = cursor.integer();
    cursor.expect(')');
  }
  resolveSynonym(spec, cursor, compatibility);
  if ((spec.length ?? 0) > (MAX_LENGTHS[spec.type] ?? Number.POSITIVE_INFINITY) || (spec.scale ?? 0) > MAX_SCALE) {
    throw new DdlProblem(`the size of a ${spec.declaredType} column is out of range`);
  }
  return withImpliedLength(spec);
}

/** MariaDB lets a prefix such as `mariadb_schema.date` override the session's mode. */
function parseCompatibility(cursor: Cursor): 'oracle' | 'maxdb' | undefined {
  if (cursor.peek(1).keyword === '.') {
    const schema = cursor.label();
    cursor.next();
    if (schema === 'oracle_schema') return 'oracle';
    return schema === 'maxdb_schema' ? 'maxdb' : undefined;
  }
  if (cursor.isMariaDb && cursor.hasMode(SqlMode.ORACLE)) return 'oracle';
  return cursor.hasMode(SqlMode.MAXDB) ? 'maxdb' : undefined;
}

function parseTypeName(cursor: Cursor): TypeSpec {
  const words = [cursor.atIdentifier() ? cursor.peek().text.toUpperCase() : ''];
  while (words.length < LONGEST_SPELLING) words.push(cursor.peek(words.length).keyword);
  for (; words.length > 0; words.pop()) {
    const declaredType = words.join(' ');
    const type = TYPES.get(declaredType);
    if (type === undefined) continue;
    for (const _ of words) cursor.next();
    return { type, declaredType };
  }
  throw cursor.unexpected();
}

function parseLabel(cursor: Cursor): Literal {
  return cursor.peek().kind === 'bytes'
    ? { kind: 'bytes', hex: cursor.next().text }
    : { kind: 'string', text: cursor.string() };
}

function resolveSynonym(spec: TypeSpec, cursor: Cursor, compatibility: 'oracle' | 'maxdb' | undefined): void {
  const { declaredType, length } = spec;
  const become = (type: ColumnType): void => {
    spec.type = type;
    spec.declaredType = type.toUpperCase();
  };
  if (/^(NATIONAL|NCHAR|NVARCHAR)/.test(declaredType)) spec.charset = 'utf8mb3';
  else if (declaredType === 'BOOL' || declaredType === 'BOOLEAN') spec.length = 1;
  else if (declaredType === 'REAL' && cursor.hasMode(SqlMode.REAL_AS_FLOAT)) become('float');
  else if (declaredType === 'NUMBER' && length === undefined) become('double');
  else if (declaredType === 'DATE' && compatibility === 'oracle') become('datetime');
  else if (declaredType === 'TIMESTAMP' && compatibility === 'maxdb') become('datetime');
  else if (declaredType === 'BLOB' && compatibility === 'oracle' && length === undefined) become('longblob');
  else if (spec.type === 'json' && cursor.isMariaDb) {
    Object.assign(spec, { type: 'longtext', charset: 'utf8mb4', collation: 'utf8mb4_bin' });
  } else if (spec.type === 'float' && length !== undefined && spec.scale === undefined) {
    if (length > MAX_FLOAT_BITS) become('double');
    spec.length = undefined;
  }
}

function withImpliedLength(spec: TypeSpec): TypeSpec {
  switch (spec.type) {
    case 'char':
    case 'binary':
      return { ...spec, length: spec.length ?? 1 };
    case 'bit':
      return { ...spec, length: spec.length || 1 };
    case 'decimal':
      return { ...spec, length: spec.length || DEFAULT_DECIMAL_DIGITS, scale: spec.scale ?? 0 };
    case 'vector':
      return { ...spec, length: spec.length ?? DEFAULT_VECTOR_DIMENSIONS };
    case 'time':
    case 'datetime':
    case 'timestamp':
      return { ...spec, length: spec.length || undefined };
    default:
      return spec;
  }
}
