import type { TableName } from '../rest/answers.ts';

/** A regex for just this name, which also survives in a comma-separated list. */
export function literalPattern(name: string): string {
  return name.replace(/[\\^$.*+?()[\]{}|,]/g, '\\$&');
}

/** With no other dot in the pattern, a bare one can only match the separator, and reads better. */
export function tablePattern({ database, table }: TableName): string {
  return [database, table].map(literalPattern).join(`${database}${table}`.includes('.') ? '\\.' : '.');
}
