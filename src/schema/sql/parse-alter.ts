import { attempt, DdlProblem } from '../ddl-problem.ts';
import type { TableName } from '../table.ts';
import type { Cursor } from './cursor.ts';
import { addColumn, parseColumn, parseColumnName } from './parse-column.ts';
import { parseElements } from './parse-create.ts';
import { parseDefault } from './parse-default.ts';
import { parseConstraint, parseKeyAlgorithm, parseKeyParts } from './parse-key.ts';
import { parseEncodingOption, parseTableOption, skipLockWait } from './parse-options.ts';
import { type AlterTable, type ColumnClause, type KeySpec, TableClauses } from './syntax.ts';

const PARTITION_UPKEEP = ['ADD', 'COALESCE', 'REORGANIZE', 'ANALYZE', 'CHECK', 'OPTIMIZE', 'REBUILD', 'REPAIR'];
const UNTRACKED_CLAUSES = ['FORCE', 'ENABLE', 'DISABLE', 'SECONDARY_LOAD', 'SECONDARY_UNLOAD'];

function alteration(table: TableName): AlterTable {
  return { kind: 'alter-table', table, clauses: new TableClauses(), unloggedRows: [] };
}

/** What follows ALTER TABLE. A clause that is not understood does not hide the later ones, which may rename the table. */
export function parseAlter(cursor: Cursor, ignoresDuplicates: boolean): AlterTable {
  cursor.accept('IF', 'EXISTS');
  const alter = alteration(cursor.tableName());
  skipLockWait(cursor);
  let count = 0;
  for (; !cursor.atEnd(); count++) {
    const problem = attempt(() => parseClause(cursor, alter));
    if (problem instanceof DdlProblem) {
      alter.problem ??= problem;
      while (!cursor.atEnd() && !(cursor.depth <= 0 && cursor.at(','))) cursor.next();
    }
    cursor.accept(',');
  }
  alter.onlyRenames = count === 1 && alter.renameTo !== undefined;
  const dropsDuplicates = ignoresDuplicates && alter.clauses.keys.some((key) => key.kind !== 'plain');
  if (dropsDuplicates || alter.clauses.engine === 'blackhole') alter.unloggedRows.push(alter.table);
  return alter;
}

/** What follows CREATE INDEX, as the ALTER TABLE that it stands for. */
export function parseCreateIndex(cursor: Cursor, unique: boolean, orReplace: boolean): AlterTable {
  const ifNotExists = cursor.accept('IF', 'NOT', 'EXISTS');
  const name = cursor.identifier();
  const key: KeySpec = { kind: unique ? 'unique' : 'plain', name, parts: [], ifNotExists };
  parseKeyAlgorithm(cursor, key);
  cursor.expect('ON');
  const alter = alteration(cursor.tableName());
  const problem = attempt(() => parseKeyParts(cursor, key));
  if (problem instanceof DdlProblem) alter.problem = problem;
  if (orReplace) alter.clauses.droppedKeys.push({ name, ifExists: true });
  alter.clauses.keys.push(key);
  return alter;
}

/** What follows DROP INDEX. */
export function parseDropIndex(cursor: Cursor): AlterTable {
  const ifExists = cursor.accept('IF', 'EXISTS');
  const name = cursor.identifier();
  cursor.expect('ON');
  const alter = alteration(cursor.tableName());
  alter.clauses.droppedKeys.push({ name, ifExists });
  return alter;
}

function parseClause(cursor: Cursor, alter: AlterTable): void {
  const { clauses } = alter;
  if (!mayDoNothing(cursor)) clauses.rewrites = true;
  if (parseStorageClause(cursor, alter)) cursor.skipUntil();
  else if (cursor.accept('ADD')) parseAdd(cursor, clauses);
  else if (cursor.accept('DROP')) parseDrop(cursor, clauses);
  else if (cursor.atAny('CHANGE', 'MODIFY')) parseRedefinition(cursor, clauses);
  else if (cursor.accept('ALTER')) parseColumnEdit(cursor, clauses);
  else if (cursor.accept('RENAME')) parseRename(cursor, alter);
  else if (cursor.accept('CONVERT', 'TO')) {
    // MySQL 5 lets it override an earlier DEFAULT CHARSET; later servers refuse the pair.
    if (cursor.dialect.traits.version < 80000) clauses.encoding = {};
    clauses.convertTo = {};
    while (parseEncodingOption(cursor, clauses.convertTo));
  } else if (cursor.acceptAny(...UNTRACKED_CLAUSES)) cursor.skipUntil(',');
  else if (cursor.accept('WITH', 'VALIDATION') || cursor.accept('WITHOUT', 'VALIDATION')) return;
  else if (!parseTableOption(cursor, clauses)) throw cursor.unexpected();
}

function mayDoNothing(cursor: Cursor): boolean {
  const isConditional = [1, 2, 3].some((distance) => cursor.peek(distance).keyword === 'IF');
  const renamesTable = cursor.at('RENAME') && !['COLUMN', 'INDEX', 'KEY'].includes(cursor.peek(1).keyword);
  return isConditional || renamesTable || cursor.atAny('ENABLE', 'DISABLE', 'ALGORITHM', 'LOCK');
}

/** Clauses about partitions, tablespaces and row order. Each is the statement's last. */
function parseStorageClause(cursor: Cursor, alter: AlterTable): boolean {
  const onPartition = cursor.peek(1).keyword === 'PARTITION';
  if (cursor.atAny('PARTITION', 'REMOVE', 'UPGRADE', 'ORDER')) return true;
  if (onPartition && cursor.atAny(...PARTITION_UPKEEP)) return true;
  if (cursor.accept('EXCHANGE', 'PARTITION')) {
    alter.unloggedRows.push(alter.table, parseOtherTable(cursor));
  } else if (cursor.accept('CONVERT', 'PARTITION')) {
    alter.splitsOff = parseOtherTable(cursor);
    alter.unloggedRows.push(alter.table, alter.splitsOff);
  } else if (cursor.at('CONVERT', 'TABLE')) {
    alter.absorbs = parseOtherTable(cursor);
    alter.unloggedRows.push(alter.table);
  } else if (cursor.atAny('DISCARD', 'IMPORT') || (onPartition && cursor.atAny('DROP', 'TRUNCATE'))) {
    alter.unloggedRows.push(alter.table);
  } else {
    return false;
  }
  return true;
}

function parseOtherTable(cursor: Cursor): TableName {
  cursor.skipUntil('TABLE');
  cursor.expect('TABLE');
  return cursor.tableName();
}

function parseAdd(cursor: Cursor, clauses: TableClauses): void {
  if (cursor.accept('SYSTEM', 'VERSIONING')) {
    clauses.systemVersioned = true;
  } else if (cursor.accept('COLUMN') || !parseConstraint(cursor, clauses)) {
    const conditional = cursor.accept('IF', 'NOT', 'EXISTS');
    if (cursor.at('(')) {
      parseElements(cursor, clauses, conditional);
    } else {
      const spec = parseColumn(cursor, parseColumnName(cursor));
      addColumn(cursor, clauses, { spec, conditional, position: parsePosition(cursor) });
    }
  }
}

function parseRedefinition(cursor: Cursor, clauses: TableClauses): void {
  const renames = cursor.next().keyword === 'CHANGE';
  cursor.accept('COLUMN');
  const conditional = cursor.accept('IF', 'EXISTS');
  const replaces = parseColumnName(cursor);
  const spec = parseColumn(cursor, renames ? parseColumnName(cursor) : replaces);
  addColumn(cursor, clauses, { spec, replaces, conditional, position: parsePosition(cursor) });
}

function parsePosition(cursor: Cursor): ColumnClause['position'] {
  if (cursor.accept('FIRST')) return 'first';
  return cursor.accept('AFTER') ? { after: cursor.identifier() } : undefined;
}

function parseDrop(cursor: Cursor, clauses: TableClauses): void {
  if (cursor.accept('PRIMARY', 'KEY')) {
    clauses.droppedKeys.push({ name: 'PRIMARY', ifExists: false });
  } else if (cursor.accept('SYSTEM', 'VERSIONING')) {
    clauses.systemVersioned = false;
  } else if (cursor.at('PERIOD', 'FOR') || cursor.at('PERIOD', 'IF')) {
    cursor.skipUntil('FOR');
    cursor.expect('FOR');
    if (cursor.label() !== 'system_time') clauses.applicationPeriod = null;
  } else if (cursor.acceptAny('FOREIGN', 'CHECK')) {
    cursor.skipUntil(',');
  } else {
    const object = cursor.acceptAny('KEY', 'INDEX', 'CONSTRAINT', 'COLUMN');
    const ifExists = cursor.accept('IF', 'EXISTS');
    const name = parseColumnName(cursor);
    cursor.acceptAny('RESTRICT', 'CASCADE');
    if (object === 'CONSTRAINT') clauses.droppedConstraints.push(name);
    else if (object === 'KEY' || object === 'INDEX') clauses.droppedKeys.push({ name, ifExists });
    else clauses.droppedColumns.push({ name, ifExists });
  }
}

function parseColumnEdit(cursor: Cursor, clauses: TableClauses): void {
  if (cursor.acceptAny('INDEX', 'KEY', 'CHECK', 'CONSTRAINT')) {
    cursor.skipUntil(',');
    return;
  }
  cursor.accept('COLUMN');
  const target = { ifExists: cursor.accept('IF', 'EXISTS'), column: parseColumnName(cursor) };
  if (cursor.accept('SET', 'DEFAULT')) clauses.columnEdits.push({ ...target, default: parseDefault(cursor) });
  else if (cursor.accept('DROP', 'DEFAULT')) clauses.columnEdits.push({ ...target, default: { kind: 'null' } });
  else if (cursor.accept('SET', 'VISIBLE')) clauses.columnEdits.push({ ...target, invisible: false });
  else if (cursor.accept('SET', 'INVISIBLE')) clauses.columnEdits.push({ ...target, invisible: true });
  else if (cursor.accept('SET', 'MASKING', 'POLICY')) cursor.identifier();
  else cursor.expect('DROP', 'MASKING', 'POLICY');
}

function parseRename(cursor: Cursor, alter: AlterTable): void {
  const object = cursor.acceptAny('COLUMN', 'INDEX', 'KEY');
  if (object === undefined) {
    cursor.acceptAny('TO', 'AS', '=');
    const { database, name } = cursor.tableName();
    alter.renameTo = { database: database || alter.table.database, name };
    return;
  }
  const ifExists = cursor.accept('IF', 'EXISTS');
  const from = cursor.identifier();
  cursor.expect('TO');
  const to = cursor.identifier();
  if (object === 'COLUMN') alter.clauses.columnEdits.push({ column: from, ifExists, name: to });
  else alter.clauses.renamedKeys.push({ from, to });
}
