import { qualifiedName, type TableName, tableId } from '../schema/table.ts';
import { checkChunkColumns } from './check-chunk-columns.ts';
import type { Connection } from './connection.ts';
import { type CheckScope, type Finding, nameList, tablesFinding, unlessDenied } from './finding.ts';
import { grantedColumns } from './granted-columns.ts';
import { quoteAccount, quoteName, quoteTable } from './sql-text.ts';
import { listDatabases, listTableNames, showGeneratedKeys } from './table-definitions.ts';

export async function checkTables(connection: Connection, scope: CheckScope): Promise<Finding[]> {
  const listed = await listTableNames(connection, scope.capturesDatabase);
  const tables = listed.filter(scope.capturesTable);
  if (tables.length === 0) {
    // A user is not shown the tables that it may not read, so a missing grant looks like an empty database.
    const closed = await closedDatabases(connection, scope);
    if (closed.length > 0) return [missingSelect(connection, `any table of ${nameList(closed)}`, closed)];
    const remedy =
      'Check database.include.list and table.include.list: each pattern must match a whole name, and a table is ' +
      `named database.table. The user sees only tables that it may read: GRANT SELECT ON *.* TO ${accountOf(connection)};`;
    return [
      {
        severity: 'warning',
        code: 'no-tables-captured',
        subject: 'tables',
        message: `No table on the server is captured.${blame(listed, scope)}`,
        remedy,
      },
    ];
  }
  await showGeneratedKeys(connection);
  return [
    ...(await checkReadable(connection, tables, scope)),
    ...checkPatterns(scope.unmatchedPatterns?.(tables) ?? []),
    ...(await checkKeys(connection, tables, scope)),
    ...(await checkCascades(connection, tables)),
  ];
}

const patternList = (patterns: readonly string[]): string => nameList(patterns.map((pattern) => `"${pattern}"`));

/** Names the patterns that match no table even by themselves. If each does, it is the lists together that leave none. */
function blame(listed: readonly TableName[], { unmatchedPatterns = () => [] }: CheckScope): string {
  const unmatched = unmatchedPatterns(listed);
  if (unmatched.length > 0) return ` Nothing matches ${patternList(unmatched)}.`;
  const all = unmatchedPatterns([]);
  return all.length > 0 ? ` The other lists leave out all that matches ${patternList(all)}.` : '';
}

function accountOf(connection: Connection): string {
  return quoteAccount(connection.peer.account);
}

async function checkReadable(
  connection: Connection,
  tables: readonly TableName[],
  scope: CheckScope,
): Promise<Finding[]> {
  const denied: TableName[] = [];
  const unexcluded: TableName[] = [];
  const doubtful: TableName[] = [];
  if (await readsEverything(connection)) return [];
  for (const table of tables) {
    if (await unlessDenied(connection.query(`SELECT * FROM ${quoteTable(table)} LIMIT 0`))) continue;
    const granted = await grantedColumns(connection, table);
    const excluded =
      scope.excludedBeside?.(
        table,
        granted.map((column) => String(column.COLUMN_NAME)),
      ) ?? 0;
    const gaps = Number(granted.at(-1)?.ORDINAL_POSITION) - granted.length;
    if (granted.length === 0) denied.push(table);
    else if (excluded === 0) unexcluded.push(table);
    else if (excluded < gaps) doubtful.push(table);
  }
  const databases = [...new Set(denied.map(({ database }) => database))];
  const deniedColumns = (some: readonly TableName[]) => ({
    message: `The user may not read every column of ${nameList(some.map(qualifiedName))}, and the config does not leave out all that are denied.`,
    remedy: `Name each denied column in column.exclude.list or take it out of column.include.list, or run: GRANT SELECT ON ${quoteTable(some[0]!)} TO ${accountOf(connection)};`,
  });
  return [
    ...(denied.length > 0 ? [missingSelect(connection, nameList(denied.map(qualifiedName)), databases)] : []),
    ...(unexcluded.length > 0 ? [{ severity: 'error', subject: 'grants', ...deniedColumns(unexcluded) } as const] : []),
    ...tablesFinding('columns-denied', doubtful, deniedColumns),
  ];
}

async function closedDatabases(connection: Connection, scope: CheckScope): Promise<string[]> {
  const closed: string[] = [];
  if (await readsEverything(connection)) return closed;
  for (const { name } of await listDatabases(connection)) {
    if (!scope.capturesDatabase(name)) continue;
    if (await unlessDenied(connection.query(`SHOW TABLES FROM ${quoteName(name)}`))) return [];
    closed.push(name);
  }
  return closed;
}

function missingSelect(connection: Connection, what: string, databases: readonly string[]): Finding {
  const grants = databases.map((database) => `GRANT SELECT ON ${quoteName(database)}.* TO ${accountOf(connection)};`);
  return {
    severity: 'error',
    subject: 'grants',
    message: `The user may not read ${what}.`,
    remedy: `Run: ${grants.join(' ')}`,
  };
}

/** The usual case, which spares a probe a table. */
export async function readsEverything(connection: Connection): Promise<boolean> {
  const grants = (await connection.query('SHOW GRANTS')).map((row) => String(Object.values(row)[0]));
  const global = grants.some((grant) => /^GRANT (SELECT|ALL PRIVILEGES)\b[A-Z_, ]* ON \*\.\* TO /.test(grant));
  return global && !grants.some((grant) => grant.startsWith('REVOKE '));
}

/** Runs `sql`, which takes a database and gives a `name`, for each database; gives the tables that it named. */
async function tablesFrom(connection: Connection, tables: readonly TableName[], sql: string): Promise<Set<string>> {
  const ids = new Set<string>();
  for (const database of new Set(tables.map((table) => table.database))) {
    for (const { name } of await connection.query(sql, [database])) ids.add(tableId({ database, name: String(name) }));
  }
  return ids;
}

function checkPatterns(unmatched: readonly string[]): Finding[] {
  if (unmatched.length === 0) return [];
  const message = `No captured table matches ${patternList(unmatched)}.`;
  const remedy =
    'Correct or remove that in the include list, unless its table is yet to be created. A pattern must match a whole name.';
  return [{ severity: 'warning', code: 'unmatched-pattern', subject: 'tables', message, remedy }];
}

async function checkKeys(connection: Connection, tables: readonly TableName[], scope: CheckScope): Promise<Finding[]> {
  const keyed = await tablesFrom(
    connection,
    tables,
    'SELECT TABLE_NAME AS name FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = ? AND NON_UNIQUE = 0 ' +
      "GROUP BY CAST(TABLE_NAME AS BINARY), TABLE_NAME, INDEX_NAME HAVING MAX(NULLABLE = 'YES' OR COLUMN_NAME IS NULL) = 0",
  );
  const chosen = tables.flatMap((table) => {
    const column = scope.chunkColumn?.(table);
    return column === undefined ? [] : [{ table, column, keyed: keyed.has(tableId(table)) }];
  });
  return [
    ...checkKeyless(tables.filter((table) => !keyed.has(tableId(table)) && scope.chunkColumn?.(table) === undefined)),
    ...(await checkChunkColumns(connection, chosen)),
  ];
}

function checkKeyless(keyless: readonly TableName[]): Finding[] {
  return tablesFinding('table-without-key', keyless, (tables) => ({
    message:
      `There is no primary key and no NOT NULL unique key on ${nameList(tables.map(qualifiedName))}. Without ` +
      'a chunk column, the snapshot of such a table is one read, which cannot resume.',
    remedy:
      `Run: ALTER TABLE ${quoteTable(tables[0]!)} ADD PRIMARY KEY (…); or name a column that is never updated ` +
      'in scan.incremental.snapshot.chunk.key-column.',
  }));
}

async function checkCascades(connection: Connection, tables: readonly TableName[]): Promise<Finding[]> {
  // From 9.6, MySQL carries out cascades above the engine and logs their rows, unless this is turned on.
  if ((await connection.variables(['innodb_native_foreign_keys'])).get('innodb_native_foreign_keys') === 'OFF')
    return [];
  // MariaDB hides REFERENTIAL_CONSTRAINTS from a user who may only read, so the rules come from the definitions.
  const children = await tablesFrom(
    connection,
    tables,
    'SELECT TABLE_NAME AS name FROM information_schema.KEY_COLUMN_USAGE ' +
      'WHERE TABLE_SCHEMA = ? AND REFERENCED_TABLE_NAME IS NOT NULL',
  );
  const cascading: TableName[] = [];
  for (const table of tables) {
    if (!children.has(tableId(table))) continue;
    const rows = await unlessDenied(connection.query(`SHOW CREATE TABLE ${quoteTable(table)}`));
    if (CASCADE.test(String(rows?.[0]?.['Create Table']))) cascading.push(table);
  }
  return tablesFinding('cascading-foreign-key', cascading, (changed) => ({
    message:
      `A foreign key with CASCADE or SET NULL changes rows of ${nameList(changed.map(qualifiedName))}, and the ` +
      'server logs no events for such changes.',
    remedy:
      'Set reconcile.mode=repair and reconcile.interval.ms, so that the topic is put right on a schedule. ' +
      'Or have consumers apply the cascade, or change the child rows explicitly and make the key RESTRICT: ' +
      `ALTER TABLE ${quoteTable(changed[0]!)} DROP FOREIGN KEY …, ADD FOREIGN KEY … ON DELETE RESTRICT;`,
  }));
}

const CASCADE = /^ {2}CONSTRAINT .* FOREIGN KEY .* ON (DELETE|UPDATE) (CASCADE|SET NULL)/m;
