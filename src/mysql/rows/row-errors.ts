import { TailraceError } from '../../errors.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';

/** Thrown by the decoders of single values, which do not know their table. Its message holds no value. */
export class Malformed extends Error {}

/** Names the table in an error of a decoder. A read past the end of a buffer is one too. */
export function malformedRow(table: TableName, cause: unknown): unknown {
  if (!(cause instanceof Malformed || cause instanceof RangeError)) return cause;
  const reason = cause instanceof Malformed ? cause.message : 'a value reaches past its end';
  return new TailraceError('MalformedRowError', `a row of ${qualifiedName(table)} cannot be decoded: ${reason}.`, {
    remedy:
      'Check the binlog with mysqlbinlog --verify-binlog-checksum, and whether the table was altered with sql_log_bin=0.',
  });
}

export function schemaMismatch(table: TableName, difference: string): TailraceError {
  return new TailraceError(
    'SchemaMismatchError',
    `the binlog's rows of ${qualifiedName(table)} do not match its known definition: ${difference}.`,
    {
      remedy: 'The table was altered outside the binlog, or after the position where the connector started.',
    },
  );
}

export function absentColumn(table: TableName, column: string): TailraceError {
  return new TailraceError(
    'RowImageError',
    `a change to ${qualifiedName(table)} was logged without column ${column}, because binlog_row_image was not FULL.`,
    {
      remedy: 'Run SET GLOBAL binlog_row_image=FULL; and make sure that no session sets it otherwise.',
    },
  );
}

export function absentGeneratedColumn(table: TableName, column: string): TailraceError {
  return new TailraceError(
    'GeneratedColumnError',
    `a change to ${qualifiedName(table)} was logged without its generated column ${column}. ` +
      'MariaDB 11.8 leaves generated columns out of updates and deletes, even with binlog_row_image=FULL.',
    {
      remedy:
        "Leave the table's generated columns out with column.exclude.list, and compute them in the consumer. " +
        'The connector then goes on from this change, and loses nothing.',
    },
  );
}

export function unsupportedColumn(table: TableName, column: string, reason: string): TailraceError {
  return new TailraceError('UnsupportedColumnError', `column ${column} of ${qualifiedName(table)} ${reason}.`, {
    remedy: 'Change the column, or leave it out with column.exclude.list, or the table with table.exclude.list.',
  });
}
