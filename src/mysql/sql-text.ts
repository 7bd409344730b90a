import type { TableName } from '../schema/table.ts';

export function quoteName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

export function quoteTable(table: TableName): string {
  return `${quoteName(table.database)}.${quoteName(table.name)}`;
}

/** `'user'@'host'`, from the `user@host` that CURRENT_USER() gives. A user name may itself hold an `@`. */
export function quoteAccount(account: string): string {
  const at = account.lastIndexOf('@');
  const parts = at < 0 ? [account, '%'] : [account.slice(0, at), account.slice(at + 1)];
  return parts.map((part) => `'${part.replaceAll("'", "''")}'`).join('@');
}
