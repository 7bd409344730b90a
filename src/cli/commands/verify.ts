import { setTimeout as delay } from 'node:timers/promises';
import type { TableReport, Verdict, Verification } from '../../connector/verify/report.ts';
import { describeError, isRetriable, TailraceError } from '../../errors.ts';
import { EXIT_INTERRUPTED } from '../exit-codes.ts';
import { LiveView } from '../terminal/live-view.ts';
import { type Colour, paletteFor } from '../terminal/palette.ts';
import { progressBar } from '../terminal/progress-bar.ts';
import { aligned, count, counted, harmless, harmlessLines, jsonLine } from '../terminal/text.ts';
import { connectorPath, WorkerClient, WorkerError } from '../worker-client.ts';
import type { WorkerOptions } from '../worker-options.ts';

export interface VerifyOptions extends WorkerOptions {
  readonly table?: readonly string[];
  readonly repair?: boolean;
  readonly accept?: boolean;
}

/** As with diff, 1 means a difference and nothing else. */
const EXIT_NOT_JUDGED = 2;
const EXIT_CODES: Readonly<Record<Verdict, number>> = { agree: 0, repaired: 0, differ: 1, unjudged: EXIT_NOT_JUDGED };
const COLOURS: Readonly<Record<Verdict, Colour>> = {
  agree: 'green',
  repaired: 'green',
  differ: 'red',
  unjudged: 'yellow',
};
const DOUBLED = [
  'Doubled records were written once by each of two connectors, and a repair cannot take them back.',
  'Delete one of the two connectors, or give it topics of its own. Then run again with --accept, or delete the topic and run with --repair.',
];
const POLL_MS = 250;
/** Between two lines of progress in a log. */
const LOG_INTERVAL_MS = 10_000;
const MOST_FAILED_POLLS = 20;

export async function verify(name: string, options: VerifyOptions): Promise<void> {
  try {
    const client = await WorkerClient.open(options);
    const path = `/tailrace${connectorPath(name)}/verify`;
    const { table: tables, repair, accept } = options;
    const { body } = await client.send<Verification>('POST', path, { tables, repair, accept });
    const verification = await follow(client, path, body);
    process.stdout.write(options.json ? jsonLine(verification) : summary(verification));
    process.exitCode ??= EXIT_CODES[verification.verdict ?? 'unjudged'];
  } catch (error) {
    process.stderr.write(`${harmlessLines(describeError(error))}\n`);
    process.exitCode = EXIT_NOT_JUDGED;
  }
}

/** Shows progress until the end. Ctrl-C cancels the verification on the worker. */
async function follow(client: WorkerClient, path: string, started: Verification): Promise<Verification> {
  const view = new LiveView(process.stderr);
  let interrupted = false;
  const interrupt = (): void => {
    interrupted = true;
    process.exitCode = EXIT_INTERRUPTED;
  };
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  let latest = started;
  try {
    for (let failures = 0, shownAt = performance.now(); latest.state === 'running'; ) {
      if (view.redraws || performance.now() - shownAt >= LOG_INTERVAL_MS) {
        view.show(progressLines(latest));
        shownAt = performance.now();
      }
      await delay(POLL_MS);
      try {
        latest = (await client.send<Verification>(interrupted ? 'DELETE' : 'GET', path)).body;
        failures = 0;
      } catch (error) {
        if (error instanceof WorkerError && error.status === 404) throw lost();
        if (!isRetriable(error) || ++failures > MOST_FAILED_POLLS) throw error;
      }
      if (latest.id !== started.id) throw lost();
    }
    return latest;
  } finally {
    view.clear();
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}

function lost(): TailraceError {
  return new TailraceError('VerificationLostError', 'the task was stopped, restarted or moved before the end.', {
    remedy: 'Verify again when it runs.',
  });
}

function progressLines({ tables }: Verification): string[] {
  const done = tables.filter(({ state }) => state === 'done').length;
  const current = tables[done];
  if (current === undefined) return [];
  return [`${done + 1}/${tables.length}  ${harmless(current.table)}  ${stepOf(current)}`];
}

function stepOf({ state, rowsRead, rowsEstimated, offsetsRead, offsetsTotal }: TableReport): string {
  if (state === 'reading-topic') return `${progressBar(offsetsRead / (offsetsTotal || 1))}  reading the topic`;
  if (state !== 'reading-table') return state;
  const fraction = rowsRead / Math.max(rowsEstimated ?? 0, rowsRead + 1);
  return `${progressBar(fraction)}  reading the table: ${counted(rowsRead, 'row')}`;
}

function summary({ state, error, tables, repair, verdict }: Verification): string {
  const palette = paletteFor(process.stdout);
  const heads = aligned(
    tables.map((table) => [
      harmless(table.table),
      table.verdict === undefined ? palette.dim('unfinished') : palette[COLOURS[table.verdict]](table.verdict),
      countsOf(table),
    ]),
  );
  const lines = tables.flatMap((table, index) => [heads[index]!, ...detailsOf(table).map((line) => `  ${line}`)]);
  if (state === 'cancelled') lines.push('The verification was cancelled.');
  if (error !== undefined) lines.push(`The verification failed. ${harmlessLines(error)}`);
  const repairable = tables.some(({ missing, extra, differing }) => missing + extra + differing > 0);
  if (verdict === 'differ' && repairable && !repair)
    lines.push('Run again with --repair to publish what the tables hold.');
  if (tables.some(({ doubled }) => doubled > 0)) lines.push(...DOUBLED);
  return lines.map((line) => `${line}\n`).join('');
}

function countsOf(table: TableReport): string {
  if (table.topic === undefined) return '';
  const found = (['missing', 'extra', 'differing', 'repaired', 'doubled'] as const).filter((kind) => table[kind] > 0);
  return [counted(table.rowsRead, 'row'), ...found.map((kind) => `${count(table[kind])} ${kind}`)].join(', ');
}

function detailsOf({ reason, keys, missing, extra, differing, partlyCompared, unmatched }: TableReport): string[] {
  const unlisted = missing + extra + differing - keys.reduce((sum, { copies = 1 }) => sum + copies, 0);
  const listed = keys.map(({ kind, key, copies, partition, offset }) => [
    kind,
    copies === undefined
      ? harmless(key)
      : `${counted(copies, 'row')}${key === 'null' ? '' : ` with key ${harmless(key)}`}`,
    offset === undefined ? '' : `partition ${partition}, offset ${offset}`,
  ]);
  const lines = aligned(listed);
  if (unlisted > 0) lines.push(`and ${count(unlisted)} more`);
  if (partlyCompared > 0) lines.push(`${counted(partlyCompared, 'row')} compared without the columns altered since`);
  if (unmatched) lines.push(`${counted(unmatched, 'change')} of rows that the topic did not hold`);
  if (reason !== undefined) lines.push(`Not judged: ${harmless(reason)}`);
  return lines;
}
