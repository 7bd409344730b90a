import type { Cursor } from './cursor.ts';
import { parseDefault } from './parse-default.ts';
import { skipReference } from './parse-key.ts';
import { acceptCharsetKeyword } from './parse-options.ts';
import { parseType } from './parse-type.ts';
import type { ColumnClause, ColumnSpec, TableClauses } from './syntax.ts';

const SERIAL: Partial<ColumnSpec> = { nullable: false, autoIncrement: true, unique: true };

const AFTER_ATTRIBUTES = [',', ')', 'FIRST', 'AFTER', 'PARTITION', 'REMOVE'];

/** Attributes that are keywords alone. Where one begins another, the longer comes first. */
const FLAGS: readonly (readonly [keywords: string[], effect: Partial<ColumnSpec>])[] = [
  [['NOT', 'NULL'], { nullable: false }],
  [['NULL'], { nullable: true }],
  [['UNSIGNED'], { unsigned: true }],
  [['ZEROFILL'], { unsigned: true, zerofill: true }],
  [['SIGNED'], {}],

  [['SERIAL', 'DEFAULT', 'VALUE'], SERIAL],
  [['PRIMARY', 'KEY'], { nullable: false, primary: true }],
  [['KEY'], { nullable: false, primary: true }],
  [['UNIQUE', 'KEY'], { unique: true }],
  [['UNIQUE'], { unique: true }],
  [['BINARY'], { binaryCollation: true }],
  [['ASCII'], { charset: 'latin1' }],
  [['UNICODE'], { charset: 'ucs2' }],
  [['BYTE'], { charset: 'binary' }],
  [['GENERATED', 'ALWAYS'], {}],
  [['AS', 'ROW', 'START'], { rowPeriod: 'start', nullable: false }],
  [['AS', 'ROW', 'END'], { rowPeriod: 'end', nullable: false }],
  [['VIRTUAL'], { generated: 'virtual' }],
  [['STORED'], { generated: 'stored' }],
  [['PERSISTENT'], { generated: 'stored' }],
  [['INVISIBLE'], { invisible: true }],
  [['VISIBLE'], { invisible: false }],
  [['WITH', 'SYSTEM', 'VERSIONING'], { versioned: true }],
  [['WITHOUT', 'SYSTEM', 'VERSIONING'], {}],
  [['NOT', 'SECONDARY'], {}],
  [['NOT', 'ENFORCED'], {}],
  [['ENFORCED'], {}],
  [['ENABLE'], {}],
];

/** A column's name. Old servers let it be qualified by its table and database. */
export function parseColumnName(cursor: Cursor): string {
  let name = cursor.identifier();
  while (cursor.accept('.')) name = cursor.identifier();
  return name;
}

/** A column's type and attributes. */
export function parseColumn(cursor: Cursor, name: string): ColumnSpec {
  const spec: ColumnSpec = { name, ...parseType(cursor) };
  if (spec.declaredType === 'SERIAL') Object.assign(spec, SERIAL, { unsigned: true });
  while (parseFlag(cursor, spec) || parseValuedAttribute(cursor, spec) || skipAttribute(cursor) || skipUnknown(cursor));
  return spec;
}

/** Records a column, and the keys that its attributes stand for. */
export function addColumn(cursor: Cursor, clauses: TableClauses, clause: ColumnClause): void {
  const { spec, conditional: ifNotExists } = clause;
  const parts = [{ column: spec.name, prefix: 0 }];
  clauses.columns.push(clause);
  if (spec.versioned) clauses.systemVersioned ??= true;
  if (spec.primary) clauses.keys.push({ kind: 'primary', parts, ifNotExists });
  if (spec.unique && !(spec.primary && cursor.isMariaDb)) clauses.keys.push({ kind: 'unique', parts, ifNotExists });
  if (spec.references) clauses.keys.push({ kind: 'plain', parts, implicit: true, ifNotExists });
}

function parseFlag(cursor: Cursor, spec: ColumnSpec): boolean {
  const flag = FLAGS.find(([keywords]) => cursor.accept(...keywords));
  if (flag) Object.assign(spec, flag[1]);
  return flag !== undefined;
}

function parseValuedAttribute(cursor: Cursor, spec: ColumnSpec): boolean {
  if (cursor.accept('DEFAULT')) {
    spec.default = parseDefault(cursor);
  } else if (cursor.accept('AUTO_INCREMENT')) {
    spec.autoIncrement = true;
    if (!cursor.dialect.serverWritten) spec.nullable = false;
  } else if (cursor.accept('ON', 'UPDATE')) {
    parseDefault(cursor);
    spec.onUpdate = true;
  } else if (acceptCharsetKeyword(cursor)) {
    spec.charset = cursor.label();
  } else if (cursor.accept('COLLATE')) {
    spec.collation = cursor.label();
  } else if (cursor.accept('COMMENT')) {
    spec.comment = cursor.string();
  } else if (cursor.accept('AS')) {
    cursor.skip();
    spec.generated = 'virtual';
  } else if (cursor.accept('COMPRESSED')) {
    if (cursor.accept('=')) cursor.skip();
    spec.compressed = true;
  } else if (cursor.at('REFERENCES')) {
    skipReference(cursor);
    spec.references = obeysInlineReferences(cursor);
  } else {
    return false;
  }
  return true;
}

/** Earlier servers parse a column's REFERENCES and ignore it. */
function obeysInlineReferences(cursor: Cursor): boolean {
  return cursor.dialect.traits.version >= (cursor.isMariaDb ? 100500 : 90000);
}

/** Each release brings new attributes, and hardly any changes how a column's values are logged. */
function skipUnknown(cursor: Cursor): boolean {
  const atAttributeEnd = (): boolean => cursor.atEnd() || cursor.atAny(...AFTER_ATTRIBUTES);
  if (cursor.peek().kind !== 'word' || atAttributeEnd()) return false;
  cursor.dialect.doubts.push(cursor.unexpected().message);
  do cursor.skip();
  while (cursor.peek().kind !== 'word' && !atAttributeEnd());
  return true;
}

function skipAttribute(cursor: Cursor): boolean {
  if (cursor.accept('CONSTRAINT')) {
    if (!cursor.atAny('CHECK', 'REFERENCES')) cursor.identifier();
  } else if (
    cursor.acceptAny('CHECK', 'SRID', 'COLUMN_FORMAT', 'STORAGE') ||
    cursor.accept('MASKING', 'POLICY') ||
    cursor.accept('WITH', 'COMPRESSION_DICTIONARY')
  ) {
    cursor.skip();
  } else if (
    cursor.atAny('ENGINE_ATTRIBUTE', 'SECONDARY_ENGINE_ATTRIBUTE') ||
    // MariaDB lets each engine define attributes of its own.
    (cursor.atIdentifier() && cursor.peek(1).keyword === '=')
  ) {
    cursor.next();
    cursor.accept('=');
    cursor.skip();
  } else {
    return false;
  }
  return true;
}
