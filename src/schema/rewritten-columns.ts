import { sameName } from './column-list.ts';
import { isStrict } from './sql/sql-mode.ts';
import type { TableClauses } from './sql/syntax.ts';
import type { Column, ColumnType, Table } from './table.ts';

const INTEGERS: readonly ColumnType[] = ['tinyint', 'smallint', 'mediumint', 'int', 'bigint'];
const TEXTS: readonly ColumnType[] = ['tinytext', 'text', 'mediumtext', 'longtext'];
const BLOBS: readonly ColumnType[] = ['tinyblob', 'blob', 'mediumblob', 'longblob'];
/** Of the types in `TEXTS` and `BLOBS`. */
const LARGE_BYTES = [2 ** 8 - 1, 2 ** 16 - 1, 2 ** 24 - 1, 2 ** 32 - 1];
const MOST_BYTES_A_CHARACTER = 4;
const FRACTIONAL: readonly ColumnType[] = ['time', 'datetime', 'timestamp'];

/**
 * The names under which an ALTER TABLE may have left other values than the table had under them before. The server
 * converts such values in place, and logs no rows for that. A name that is new to the table is not among them.
 */
export function rewrittenColumns(old: Table, table: Table, clauses: TableClauses, sqlMode: bigint): string[] {
  const rewritten = table.columns.filter((after) => {
    const before = old.columns.find(({ name }) => sameName(name, after.name));
    if (before === undefined) return false;
    if (takesOverName(after.name, clauses)) return true;
    // The expression of a generated column is not tracked, so any new definition of one may hold another.
    const isRedefined = clauses.columns.some(({ replaces }) => sameName(replaces, after.name));
    return (isRedefined && after.generated !== undefined) || !keepsValues(before, after, isStrict(sqlMode));
  });
  const names = rewritten.map(({ name }) => name);
  const isComputed = ({ name, generated }: Column) => generated !== undefined && !names.includes(name);
  return names.length === 0 ? names : [...names, ...table.columns.filter(isComputed).map(({ name }) => name)];
}

/** The column that had the name was dropped or renamed, so another has it now. */
function takesOverName(name: string, { droppedColumns, columns, columnEdits }: TableClauses): boolean {
  return (
    droppedColumns.some((dropped) => sameName(dropped.name, name)) ||
    columns.some(({ replaces, spec }) => sameName(replaces, name) && !sameName(spec.name, name)) ||
    columnEdits.some((edit) => sameName(edit.column, name) && !sameName(edit.name ?? name, name))
  );
}

/**
 * In strict mode the server refuses an ALTER that would clip a number, replace a character or fill in a NULL. It still
 * rounds fractions, trims trailing spaces, and fills a TIMESTAMP or an AUTO_INCREMENT column.
 */
function keepsValues(before: Column, after: Column, strict: boolean): boolean {
  if (after.autoIncrement && !before.autoIncrement) return false;
  if (before.nullable && !after.nullable && (!strict || after.type === 'timestamp')) return false;
  if (before.charset !== after.charset && !keepsCharacters(before, after, strict)) return false;
  if (INTEGERS.includes(before.type)) return INTEGERS.includes(after.type) && (strict || holdsIntegers(before, after));
  if (before.type !== after.type || before.type === 'varchar' || before.type === 'varbinary') {
    return holdsStrings(before, after);
  }
  const [length, lengthAfter] = [before.length ?? 0, after.length ?? 0];
  const [scale, scaleAfter] = [before.scale ?? 0, after.scale ?? 0];
  const keepsSign = strict || !after.unsigned || before.unsigned === true;
  switch (before.type) {
    case 'decimal':
      return scaleAfter >= scale && keepsSign && (strict || lengthAfter - scaleAfter >= length - scale);
    case 'float':
    case 'double':
      return keepsSign && (after.scale === undefined || (scaleAfter === before.scale && lengthAfter >= length));
    case 'enum':
      return (before.labels ?? []).every((label) => after.labels?.includes(label));
    case 'set':
      return (before.labels ?? []).every((label, index) => label === after.labels?.[index]);
    default:
      return FRACTIONAL.includes(before.type) || before.type === 'char'
        ? lengthAfter >= length
        : lengthAfter === length;
  }
}

function keepsCharacters(before: Column, after: Column, strict: boolean): boolean {
  if (before.charset === undefined || after.charset === undefined) return false;
  // A TEXT column of the same type holds fewer characters once they take more bytes, but never fewer of UTF-8's.
  const mayOverflow = TEXTS.includes(after.type) && after.type === before.type && before.charset !== 'utf8mb3';
  return strict || (after.charset === 'utf8mb4' && !mayOverflow);
}

function holdsIntegers(before: Column, after: Column): boolean {
  const growth = INTEGERS.indexOf(after.type) - INTEGERS.indexOf(before.type);
  if (Boolean(before.unsigned) === Boolean(after.unsigned)) return growth >= 0;
  return before.unsigned === true && growth > 0;
}

/** False for any other types. CHAR and BINARY pad or trim their values, so only the first can be left without loss. */
function holdsStrings(before: Column, after: Column): boolean {
  const isText = before.charset !== undefined;
  const [short, large] = isText ? (['varchar', TEXTS] as const) : (['varbinary', BLOBS] as const);
  const isShort = before.type === short || before.type === 'char';
  if (after.type === short) return isShort && after.length! >= before.length!;
  const bytes = isShort
    ? before.length! * (isText ? MOST_BYTES_A_CHARACTER : 1)
    : LARGE_BYTES[large.indexOf(before.type)];
  return bytes !== undefined && bytes <= (LARGE_BYTES[large.indexOf(after.type)] ?? -1);
}
