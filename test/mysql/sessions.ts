import { waitFor } from '../support/wait-for.ts';

/** Hours of work for each row. Not SLEEP, which by itself notices that its client has left. */
export const endless = (column: string) => `BENCHMARK(1e12, SHA2(${column}, 256)) = 0`;

/** The sessions that are running a statement with `text` in it, as an admin sees them. */
export function sessionsRunning({ query }, text: string) {
  const list = (): Promise<{ ID: number }[]> =>
    query('SELECT ID FROM information_schema.PROCESSLIST WHERE ID <> CONNECTION_ID() AND INSTR(INFO, ?)', [text]);
  return {
    list,
    appear: () => waitFor(async () => (await list()).length > 0, { what: `a statement with ${text}` }),
    vanish: () => waitFor(async () => (await list()).length === 0, { what: `no statement with ${text}` }),
  };
}
