/** The bits of `sql_mode` that change what DDL means. They are the same on both flavours. */
export const SqlMode = {
  REAL_AS_FLOAT: 1n << 0n,
  ANSI_QUOTES: 1n << 2n,
  ORACLE: 1n << 9n,
  MSSQL: 1n << 10n,
  MAXDB: 1n << 12n,
  NO_BACKSLASH_ESCAPES: 1n << 20n,
  STRICT_TRANS_TABLES: 1n << 21n,
  STRICT_ALL_TABLES: 1n << 22n,
} as const;

export const MYSQL_TIME_TRUNCATE_FRACTIONAL = 1n << 32n;
export const MARIADB_EMPTY_STRING_IS_NULL = 1n << 32n;
export const MARIADB_TIME_ROUND_FRACTIONAL = 1n << 34n;

const BITS_BY_NAME = new Map<string, bigint>([
  ...Object.entries(SqlMode),
  ['ANSI', SqlMode.REAL_AS_FLOAT | SqlMode.ANSI_QUOTES],
  ['DB2', SqlMode.ANSI_QUOTES],
  ['POSTGRESQL', SqlMode.ANSI_QUOTES],
  ['ORACLE', SqlMode.ORACLE | SqlMode.ANSI_QUOTES],
  ['MSSQL', SqlMode.MSSQL | SqlMode.ANSI_QUOTES],
  ['MAXDB', SqlMode.MAXDB | SqlMode.ANSI_QUOTES],
  ['TIME_TRUNCATE_FRACTIONAL', MYSQL_TIME_TRUNCATE_FRACTIONAL],
  ['EMPTY_STRING_IS_NULL', MARIADB_EMPTY_STRING_IS_NULL],
  ['TIME_ROUND_FRACTIONAL', MARIADB_TIME_ROUND_FRACTIONAL],
]);

export function isStrict(sqlMode: bigint): boolean {
  return (sqlMode & (SqlMode.STRICT_TRANS_TABLES | SqlMode.STRICT_ALL_TABLES)) !== 0n;
}

/** The bits that matter here, from a value of `sql_mode` such as `ANSI,STRICT_ALL_TABLES`. */
export function parseSqlMode(names: string): bigint {
  return names.split(',').reduce((bits, name) => bits | (BITS_BY_NAME.get(name.trim().toUpperCase()) ?? 0n), 0n);
}
