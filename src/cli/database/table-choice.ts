import type { CaptureSettings } from '../../capture/settings.ts';
import { suggest } from '../../config/options/suggestion.ts';
import { compilePattern, PatternError, splitPatterns } from '../../config/pattern.ts';
import { TailraceError } from '../../errors.ts';
import type { Connection } from '../../mysql/connection.ts';
import { nameList } from '../../mysql/finding.ts';
import { quoteAccount, quoteName } from '../../mysql/sql-text.ts';
import { listDatabases, listTables } from '../../mysql/table-definitions.ts';
import { qualifiedName, type TableName } from '../../schema/table.ts';
import { usageError } from '../exit-codes.ts';

type Scope = Pick<CaptureSettings, 'captures' | 'capturesDatabase'>;

export interface TableWish {
  readonly written: string;
  matches(table: TableName): boolean;
}

/** Each entry of `--tables` is a name or a regex, with or without the database. */
export function parseTableWishes(lists: readonly string[] | undefined): TableWish[] {
  const entries = (lists ?? []).flatMap(splitPatterns);
  if (lists !== undefined && entries.length === 0)
    throw usageError('--tables names no table.', 'Write it as --tables orders,customers.');
  return entries.map((written) => {
    const pattern = compiled(written);
    const fits = (name: string): boolean => name === written || pattern.matches(name);
    return { written, matches: (table) => fits(table.name) || fits(qualifiedName(table)) };
  });
}

function compiled(source: string) {
  try {
    return compilePattern(source, { ignoreCase: true });
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    throw usageError(`--tables holds a regex that ${error.fault}.`, error.remedy ?? '');
  }
}

/** Holds the names against the server, since a misspelt one would only look like a quiet table. */
export async function chooseTables(
  connection: Connection,
  written: string | undefined,
  wishes: readonly TableWish[],
  everything: Scope,
): Promise<Scope & { readonly tables: readonly TableName[] }> {
  const database = written === undefined ? undefined : await findDatabase(connection, written, everything);
  const capturesDatabase = (name: string): boolean =>
    database === undefined ? everything.capturesDatabase(name) : name === database;
  const present = await listTables(connection, capturesDatabase);
  const unmet = wishes.find((wish) => !present.some(wish.matches));
  if (unmet !== undefined) {
    const names = present.map((table) => (database === undefined ? qualifiedName(table) : table.name));
    const glob = /(?<!\.)\*|%/.test(unmet.written) ? 'It is a regex: for any text, write .* ' : '';
    throw new TailraceError(
      'UnknownTableError',
      `no table in ${database ?? 'any database'} matches ${unmet.written}.`,
      {
        remedy: glob + choices(unmet.written, names, 'table'),
      },
    );
  }
  const captures = (table: TableName): boolean =>
    capturesDatabase(table.database) && (wishes.length === 0 || wishes.some((wish) => wish.matches(table)));
  return { capturesDatabase, captures, tables: present.filter(captures) };
}

async function findDatabase(connection: Connection, written: string, everything: Scope): Promise<string> {
  const names = (await listDatabases(connection)).map(({ name }) => name);
  const alike = names.filter((name) => name.toLowerCase() === written.toLowerCase());
  if (alike.includes(written)) return written;
  if (alike.length === 1) return alike[0]!;
  const account = quoteAccount(connection.peer.account);
  const grant = `GRANT SELECT ON ${quoteName(written)}.* TO ${account};`;
  throw new TailraceError(
    'UnknownDatabaseError',
    `${account} sees no database ${written} on ${connection.peer.address}.`,
    {
      remedy: `${choices(written, names.filter(everything.capturesDatabase), 'database')}\nIf it does exist, run: ${grant}`,
    },
  );
}

function choices(written: string, names: readonly string[], noun: string): string {
  const near = suggest(written, names);
  if (near !== undefined) return `Did you mean ${near}?`;
  return names.length === 0 ? `This user sees no ${noun}.` : `This user sees ${nameList(names)}.`;
}
