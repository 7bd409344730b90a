import type { CaptureSettings } from '../../capture/settings.ts';
import { matchesAny, type Pattern } from '../../format/pattern.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import { optionGroup, type ValueType } from '../options/option.ts';
import type { OptionReader } from '../options/option-reader.ts';
import { namePatterns } from '../options/pattern-types.ts';
import { flag } from '../options/value-types.ts';
import type { CompiledPattern } from '../pattern.ts';

const BUILT_IN_DATABASES = new Set(['mysql', 'sys', 'performance_schema', 'information_schema']);

/** In Flink's pipeline files a dot separates the database from the table, and `\.` is any character. */
export function fromPipelineSyntax(source: string): string {
  return source.replace(/\\.|\./gs, (token) => (token === '.' ? '\\.' : token === '\\.' ? '.' : token));
}

const pipelinePatterns: ValueType<readonly CompiledPattern[]> = {
  ...namePatterns,
  parse: (value) => namePatterns.parse(fromPipelineSyntax(value)),
};

export const TABLES = optionGroup('Tables', {
  databases: {
    name: 'database.include.list',
    aliases: ['database.whitelist', 'database-name'],
    type: namePatterns,
    importance: 'HIGH',
    help: 'The databases to capture. Unset, all.',
  },
  otherDatabases: {
    name: 'database.exclude.list',
    aliases: ['database.blacklist'],
    type: namePatterns,
    importance: 'MEDIUM',
    help: 'Or the databases to leave out.',
  },
  tables: {
    name: 'table.include.list',
    aliases: ['table.whitelist'],
    type: namePatterns,
    importance: 'HIGH',
    help: 'The tables to capture, as `db.table`. Unset, all.',
  },
  otherTables: {
    name: 'table.exclude.list',
    aliases: ['table.blacklist'],
    type: namePatterns,
    importance: 'MEDIUM',
    help: 'Or the tables to leave out.',
  },
  bareTables: {
    name: 'table-name',
    type: namePatterns,
    help: 'The tables to capture, without their database. `mysql-cdc` needs this and `database-name`, or another list of tables.',
  },
  pipelineTables: {
    name: 'tables',
    type: pipelinePatterns,
    help: "The tables to capture, as Flink's pipelines write them: `.` follows the database, and `\\.` is any character.",
  },
  otherPipelineTables: {
    name: 'tables.exclude',
    type: pipelinePatterns,
    help: 'Tables to leave out of those, written the same way.',
  },
  ignoreBuiltIn: {
    name: 'table.ignore.builtin',
    type: flag,
    default: 'true',
    help: 'Leaves out `mysql`, `sys`, `performance_schema` and `information_schema`.',
  },
});

function passes(name: string, include: readonly Pattern[] | undefined, exclude: readonly Pattern[] = []): boolean {
  return (include === undefined || matchesAny(include, name)) && !matchesAny(exclude, name);
}

export function unmatched(
  patterns: readonly CompiledPattern[] | undefined,
  tables: readonly TableName[],
  nameOf: (table: TableName) => string,
): string[] {
  const names = [...new Set(tables.map(nameOf))];
  return (patterns ?? []).filter((pattern) => !names.some((name) => pattern.matches(name))).map(({ source }) => source);
}

export function readTables(
  reader: OptionReader,
): Pick<CaptureSettings, 'captures' | 'capturesDatabase' | 'unmatchedPatterns'> {
  const { options } = TABLES;
  const values = reader.read(TABLES);
  reader.exclusive(options.databases, options.otherDatabases);
  reader.exclusive(options.tables, options.otherTables);
  reader.exclusive(options.tables, options.bareTables);
  reader.exclusive(options.tables, options.pipelineTables);
  reader.exclusive(options.bareTables, options.pipelineTables);
  if (reader.dialect === 'flink' && !reader.has(options.tables) && !reader.has(options.pipelineTables)) {
    for (const option of [
      { ...options.databases, name: 'database-name', aliases: [options.databases.name] },
      options.bareTables,
    ]) {
      if (!reader.has(option)) reader.refuse(option, 'is required', 'Set it to a name or a regex; .* is all.');
    }
  }
  const included = values.tables ?? values.pipelineTables;
  const excluded = [...(values.otherTables ?? []), ...(values.otherPipelineTables ?? [])];
  const capturesDatabase = (database: string) =>
    !(values.ignoreBuiltIn && BUILT_IN_DATABASES.has(database.toLowerCase())) &&
    passes(database, values.databases, values.otherDatabases);
  return {
    capturesDatabase,
    unmatchedPatterns: (tables) => [
      ...unmatched(values.databases, tables, ({ database }) => database),
      ...unmatched(values.bareTables, tables, ({ name }) => name),
      ...unmatched(values.tables, tables, qualifiedName),
      // The same exchange of dots gives the pattern back as the user wrote it.
      ...unmatched(values.pipelineTables, tables, qualifiedName).map(fromPipelineSyntax),
    ],
    captures: (table) =>
      capturesDatabase(table.database) &&
      passes(table.name, values.bareTables) &&
      passes(qualifiedName(table), included, excluded),
  };
}
