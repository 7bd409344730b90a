import type { RestClient } from '../../dev/rest-client.ts';
import { waitFor } from './wait-for.ts';

export interface ShownWarning {
  code: string;
  message: string;
  remedy: string;
  since: number;
  table?: string;
  omitted?: number;
}

/** A connector's warnings as one worker lists them. `table` is `db.table`; without it, any table will do. */
export function warningsOf({ rest }: { rest: RestClient }, name: string) {
  let last: ShownWarning[] = [];

  async function list(): Promise<ShownWarning[]> {
    const path = `/tailrace/connectors/${encodeURIComponent(name)}/warnings`;
    const { status, text, body } = await rest.get<{ warnings: ShownWarning[] }>(path);
    if (status !== 200) throw new Error(`GET ${path} got ${status}: ${text}`);
    last = body.warnings;
    return last;
  }

  const find = async (code: string, table?: string) =>
    (await list()).find((warning) => warning.code === code && (table === undefined || warning.table === table));
  const what = (goal: string) => ({ what: () => `${goal}; the warnings of ${name} are ${JSON.stringify(last)}` });

  return {
    list,
    /** Sorted, and each code once. */
    codes: async () => [...new Set((await list()).map(({ code }) => code))].sort(),
    /** Waits until the warning stands, and returns it. */
    standing: (code: string, table?: string) => waitFor(() => find(code, table), what(`${code} to stand`)),
    async gone(code: string, table?: string): Promise<void> {
      await waitFor(async () => (await find(code, table)) === undefined, what(`${code} to be gone`));
    },
  };
}
