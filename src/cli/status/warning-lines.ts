import type { ListedWarning } from '../../worker/warning-list.ts';
import type { Palette } from '../terminal/palette.ts';
import { count, duration, harmless, harmlessLines, wrapped } from '../terminal/text.ts';
import { connectorPath, type WorkerClient, WorkerError } from '../worker-client.ts';

/** Of the others of a code, only the tables are named. */
const MOST_IN_FULL = 3;
const NOT_FOUND = 404;

export interface WarningReport {
  readonly warnings: readonly ListedWarning[];
  /** Why they could not be read. Then the empty list says nothing. */
  readonly warnings_error?: string;
}

export async function fetchWarnings(client: WorkerClient, name: string): Promise<WarningReport> {
  try {
    return await client.get<WarningReport>(`/tailrace${connectorPath(name)}/warnings`);
  } catch (error) {
    if (!(error instanceof WorkerError)) throw error;
    // The connector has just been deleted, or the worker is of a release that has no warnings.
    return error.status === NOT_FOUND ? { warnings: [] } : { warnings: [], warnings_error: error.message };
  }
}

/** Without a `width` nothing is wrapped, so that a remedy's SQL can be copied. */
export function warningLines(
  { warnings, warnings_error: error }: WarningReport,
  palette: Palette,
  width?: number,
): string[] {
  const { cyan, dim, yellow } = palette;
  const indented = (text: string): string[] =>
    (width === undefined ? text.split('\n') : wrapped(text, width - 2)).map((line) => `  ${line}`);
  const inFull = ({ code, table, since, message, remedy }: ListedWarning): string[] => [
    [yellow(`! ${harmless(code)}`), table && harmless(table), dim(`for ${duration(Math.max(Date.now() - since, 0))}`)]
      .filter(Boolean)
      .join('  '),
    ...indented(harmlessLines(message)),
    ...indented(`→ ${harmlessLines(remedy)}`).map((line) => line.replace(/^ {2}→/, `  ${cyan('→')}`)),
  ];
  const inShort = (code: string, others: readonly ListedWarning[]): string[] => {
    const total = others.reduce((sum, { omitted = 1 }) => sum + omitted, 0);
    const names = others.flatMap(({ table, message, omitted }) => harmless(omitted ? '…' : (table ?? message)));
    return total === 0
      ? []
      : [`${yellow(`! ${harmless(code)}`)}  and ${count(total)} more`, ...indented(names.join(', '))];
  };
  if (error !== undefined) return [yellow('! Its warnings are unknown.'), ...indented(harmlessLines(error))];
  return [...new Set(warnings.map(({ code }) => code))].flatMap((code) => {
    const ofCode = warnings.filter((warning) => warning.code === code);
    const first = ofCode.filter(({ omitted }) => omitted === undefined).slice(0, MOST_IN_FULL);
    return [
      ...first.flatMap(inFull),
      ...inShort(
        code,
        ofCode.filter((warning) => !first.includes(warning)),
      ),
    ];
  });
}
