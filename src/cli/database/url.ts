import { unescape as percentDecoded } from 'node:querystring';
import { usageError } from '../exit-codes.ts';

const FORM = 'Write it as mysql://user@host:3306/database.';
const SCHEME = /^(?:jdbc:)?([a-z][a-z\d]*)(?:\+\w+)?:\/\//i;
const PLACE = /^(\[[^\]]+\]|[^:/?]*)(?::([^/?]*))?(?:\/([^?]*))?(?:\?(.*))?$/s;
const DEFAULT_PORT = '3306';

export interface DatabaseUrl {
  readonly host: string;
  readonly port: string;
  readonly user: string;
  readonly password: string | undefined;
  readonly database: string | undefined;
  readonly parameters: ReadonlyMap<string, string>;
}

/** A login with a password counts without its scheme, or it would be quoted back as the name of a missing file. */
export function isDatabaseUrl(argument: string): boolean {
  return SCHEME.test(argument.trim()) || /^[^/\\:]{2,}:.*@/.test(argument);
}

/**
 * The login ends at the last `@`, so a password may hold `/`, `#` or `@` as it is, which `URL` would not allow.
 * No error quotes the text: a misplaced part may be the password.
 */
export function parseDatabaseUrl(written: string): DatabaseUrl {
  const text = written.trim();
  const [prefix = '', scheme = 'mysql'] = SCHEME.exec(text) ?? [];
  if (!/^(?:mysql2?|mariadb)$/i.test(scheme))
    throw usageError(`Tailrace reads MySQL and MariaDB, and this URL begins with ${scheme}://.`, FORM);
  const rest = text.slice(prefix.length);
  // In JDBC's form the login is among the parameters.
  const at = /^[^@]*\?(?:[^@]*&)?(?:user|password)=/.test(rest) ? -1 : rest.lastIndexOf('@');
  const [name = '', ...secret] = rest.slice(0, Math.max(at, 0)).split(':');
  const [, host = '', port, database, query] = PLACE.exec(rest.slice(at + 1)) ?? [];
  const parameters = new Map(new URLSearchParams(query?.replaceAll('+', '%2B')));
  const user = percentDecoded(name) || parameters.get('user');
  const password = secret.length > 0 ? percentDecoded(secret.join(':')) : parameters.get('password');
  parameters.delete('user');
  parameters.delete('password');

  if (!user) throw usageError('the URL names no user.', FORM);
  if (host === '') throw usageError('the URL names no host.', `${FORM} A Unix socket cannot be used.`);
  if (port && !(/^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= 65_535))
    throw usageError("the URL's port is not a number from 1 to 65535.", FORM);
  return {
    host,
    port: port || DEFAULT_PORT,
    user,
    password,
    database: percentDecoded(database?.replace(/\/$/, '') ?? '') || undefined,
    parameters,
  };
}
