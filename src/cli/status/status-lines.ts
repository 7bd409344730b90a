import type { CaptureProgress, TableProgress } from '../../capture/progress.ts';
import type { TaskProgress } from '../../connector/task.ts';
import type { Palette } from '../terminal/palette.ts';
import { progressBar, rangeBar } from '../terminal/progress-bar.ts';
import { aligned, count, counted, duration, harmless, harmlessLines, wrapped } from '../terminal/text.ts';
import { type ConnectorReport, healthOf, isTroubled } from './connector-report.ts';
import { healthFacts } from './health-facts.ts';
import { reconcilingFact, type VerdictReport, verdictLines } from './verdict-lines.ts';
import { type WarningReport, warningLines } from './warning-lines.ts';

const MOST_TABLES = 12;
const TABLE_ORDER = ['reading', 'waiting', 'done'];
const OPERATIONS = { r: 'read', c: 'inserted', u: 'updated', d: 'deleted', t: 'truncated' } as const;

export const NO_CONNECTORS = 'No connectors yet. Create one with `tailrace apply FILE`.';

export interface StatusStyle {
  readonly palette: Palette;
  /** Errors are wrapped to it. */
  readonly width: number | undefined;
  /** Rows a second, once two readings have been taken. */
  rateOf(name: string): number | undefined;
}

export function rowsWritten({ traffic }: TaskProgress): number {
  return traffic.reduce((sum, { rows }) => sum + rows, 0);
}

function paintedState(report: ConnectorReport, { dim, green, red, yellow }: Palette): string {
  const { state } = report;
  const paint = state === 'FAILED' ? red : isTroubled(report) ? yellow : state === 'RUNNING' ? green : dim;
  return paint(harmless(state));
}

function phaseOf({ state, trace, progress }: ConnectorReport): string {
  const capture = progress?.capture;
  if (state !== 'RUNNING') return '';
  if (capture === undefined) return progress === null ? '' : trace ? 'retrying' : 'starting';
  return capture.phase === 'snapshot' && capture.snapshotPaused ? 'snapshot paused' : capture.phase;
}

export function listLines(reports: readonly ConnectorReport[], palette: Palette): string[] {
  const rows = reports.map((report) => {
    const { name, worker_id, progress } = report;
    const { lagMs } = healthOf(report);
    return [
      harmless(name),
      paintedState(report, palette),
      phaseOf(report) || '-',
      lagMs === undefined ? '-' : duration(lagMs),
      progress ? count(rowsWritten(progress)) : '-',
      harmless(worker_id),
    ];
  });
  return aligned([['NAME', 'STATE', 'PHASE', 'LAG', 'ROWS', 'WORKER'].map(palette.dim), ...rows]);
}

function rowsLeft({ state, rowsRead, rowsEstimated = 0 }: TableProgress): number {
  return state === 'done' ? 0 : Math.max(rowsEstimated - rowsRead, 0);
}

function tableCells(table: TableProgress, { cyan, green }: Palette): string[] {
  const { state, rowsRead, rowsEstimated = 0, ranges } = table;
  const name = harmless(table.table);
  if (state === 'done') return [name, green(progressBar(1)), counted(rowsRead, 'row')];
  // The estimate is rough, and reading may well pass it.
  const rows =
    rowsEstimated > rowsRead ? `${count(rowsRead)} of about ${count(rowsEstimated)} rows` : counted(rowsRead, 'row');
  return [name, cyan(rangeBar(ranges)), state === 'waiting' ? 'waiting' : rows];
}

function snapshotLines(
  { tables, snapshotPaused }: CaptureProgress,
  rate: number | undefined,
  palette: Palette,
): string[] {
  const done = tables.filter(({ state }) => state === 'done').length;
  const left = tables.reduce((sum, table) => sum + rowsLeft(table), 0);
  const sized = tables.every(({ state, rowsEstimated }) => state === 'done' || rowsEstimated !== undefined);
  const time =
    rate && left > 0 && !snapshotPaused ? `, ${sized ? 'about' : 'over'} ${duration((left / rate) * 1000)} left` : '';
  const shown = tables.toSorted((a, b) => TABLE_ORDER.indexOf(a.state) - TABLE_ORDER.indexOf(b.state));
  const lines = aligned(shown.slice(0, MOST_TABLES).map((table) => tableCells(table, palette)));
  if (shown.length > MOST_TABLES) lines.push(`and ${count(shown.length - MOST_TABLES)} more`);
  return [
    `${palette.dim('snapshot')}  ${done} of ${counted(tables.length, 'table')} done${time}`,
    ...lines.map((line) => `  ${line}`),
  ];
}

function rowsFact({ traffic }: TaskProgress, rate: number | undefined): string {
  const written = Object.entries(OPERATIONS).flatMap(([code, verb]) => {
    const rows = traffic.reduce((sum, { operation, rows }) => sum + (operation === code ? rows : 0), 0);
    return rows > 0 ? `${count(rows)} ${verb}` : [];
  });
  return (written.join(', ') || 'none yet') + (rate === undefined ? '' : ` (${count(rate)} a second)`);
}

function progressLines(report: ConnectorReport, { palette, rateOf }: StatusStyle): string[] {
  const { name, progress } = report;
  const capture = progress?.capture;
  const rate = rateOf(name);
  const facts = {
    position: capture && harmless(`${capture.position.file}:${capture.position.pos}`),
    ...healthFacts(healthOf(report)),
    rows: progress && rowsFact(progress, rate),
    checking: progress?.reconciling && reconcilingFact(progress.reconciling),
    retries: progress?.retries ? count(progress.retries) : undefined,
  };
  const lines = Object.entries(facts).flatMap(([label, fact]) =>
    fact ? `${palette.dim(label.padEnd(8))}  ${fact}` : [],
  );
  return capture?.phase === 'snapshot' ? [...lines, ...snapshotLines(capture, rate, palette)] : lines;
}

export function statusLines(
  reports: readonly (ConnectorReport & WarningReport & VerdictReport)[],
  style: StatusStyle,
): string[] {
  if (reports.length === 0) return [NO_CONNECTORS];
  const { palette, width } = style;
  return reports.flatMap((report, index) => {
    const { name, worker_id, trace } = report;
    const title = [
      palette.bold(harmless(name)),
      paintedState(report, palette),
      phaseOf(report),
      palette.dim(`on ${harmless(worker_id)}`),
    ];
    const error = trace ? harmlessLines(trace) : '';
    const errorLines = width === undefined ? error.split('\n').filter(Boolean) : wrapped(error, width - 2);
    const details = [
      ...progressLines(report, style),
      ...verdictLines(report, palette),
      ...errorLines,
      ...warningLines(report, palette, width && width - 2),
    ];
    return [...(index > 0 ? [''] : []), title.filter(Boolean).join('  '), ...details.map((line) => `  ${line}`)];
  });
}
