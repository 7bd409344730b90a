import type { TableName } from '../schema/table.ts';
import { hasErrno } from './driver-error.ts';

export type FindingSubject = 'connection' | 'grants' | 'binlog' | 'server-id' | 'tables';

export interface Finding {
  /** With an error, capture would fail or lose changes. */
  readonly severity: 'error' | 'warning';
  readonly subject: FindingSubject;
  readonly message: string;
  readonly remedy: string;
}

export interface CheckScope {
  readonly serverId?: number | undefined;
  readonly capturesDatabase: (name: string) => boolean;
  readonly capturesTable: (table: { readonly database: string; readonly name: string }) => boolean;
  readonly unmatchedPatterns?: (captured: readonly TableName[]) => string[];
  readonly chunkColumn?: (table: TableName) => string | undefined;
}

const MOST_NAMES = 10;
const ACCESS_DENIED = [1044, 1045, 1142, 1143, 1227];

export function nameList(names: readonly string[]): string {
  const more = names.length - MOST_NAMES;
  return names.slice(0, MOST_NAMES).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** Gives `undefined` if the server refuses for want of a privilege. */
export async function unlessDenied<Result>(probe: Promise<Result>): Promise<Result | undefined> {
  try {
    return await probe;
  } catch (error) {
    if (hasErrno(error, ...ACCESS_DENIED)) return undefined;
    throw error;
  }
}
