import type { TableReport } from '../../connector/verify/report.ts';
import type { TableVerdict, TableVerdicts } from '../../worker/table-verdicts.ts';
import type { Palette } from '../terminal/palette.ts';
import { aligned, count, counted, duration, harmless } from '../terminal/text.ts';
import { connectorPath, type WorkerClient, WorkerError } from '../worker-client.ts';

const MOST_TABLES = 12;
/** What needs a look comes first. */
const COLOURS = { differ: 'red', unjudged: 'yellow', repaired: 'green', agree: 'green' } as const;

export interface VerdictReport {
  /** Absent if they could not be read, as from a worker of the first release. */
  readonly verdicts?: readonly TableVerdict[];
}

/** A failure is not shown, since the warnings come from the same place and show it. */
export async function fetchVerdicts(client: WorkerClient, name: string): Promise<VerdictReport> {
  try {
    return { verdicts: (await client.get<TableVerdicts>(`/tailrace${connectorPath(name)}/verdicts`)).tables };
  } catch (error) {
    if (error instanceof WorkerError) return {};
    throw error;
  }
}

export function reconcilingFact({ table, state, rowsRead, repaired }: TableReport): string {
  const counts = [`${counted(rowsRead, 'row')} read`, ...(repaired > 0 ? [`${count(repaired)} repaired`] : [])];
  return `${harmless(table)}  ${state.replace('-', ' the ')}, ${counts.join(', ')}`;
}

export function verdictLines({ verdicts = [] }: VerdictReport, palette: Palette): string[] {
  const order = Object.keys(COLOURS);
  const verified = verdicts
    .flatMap(({ verdict, at, ...rest }) => (verdict === undefined || at === undefined ? [] : { ...rest, verdict, at }))
    .sort((a, b) => order.indexOf(a.verdict) - order.indexOf(b.verdict));
  if (verified.length === 0) return [];
  const rows = verified.slice(0, MOST_TABLES).map(({ table, verdict, at, drifts }) => {
    const hasDriftedSince = drifts.length > 0 && COLOURS[verdict] === 'green';
    const age = `${duration(Math.max(Date.now() - at, 0))} ago${hasDriftedSince ? ', but it has a drift' : ''}`;
    return [
      harmless(table),
      palette[hasDriftedSince ? 'yellow' : (COLOURS[verdict] ?? 'yellow')](harmless(verdict)),
      age,
    ];
  });
  const lines = aligned(rows);
  if (verified.length > MOST_TABLES) lines.push(`and ${count(verified.length - MOST_TABLES)} more`);
  return [`${palette.dim('verified')}  ${counted(verified.length, 'table')}`, ...lines.map((line) => `  ${line}`)];
}
