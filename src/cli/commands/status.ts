import { setTimeout as delay } from 'node:timers/promises';
import { describeError, isRetriable } from '../../errors.ts';
import { EXIT_FAILURE } from '../exit-codes.ts';
import { fetchReports, isTroubled, withVerdicts, withWarnings } from '../status/connector-report.ts';
import { RowRates } from '../status/row-rates.ts';
import { statusLines } from '../status/status-lines.ts';
import { exitWithReader, stopSignal } from '../stop-signal.ts';
import { LiveView } from '../terminal/live-view.ts';
import { paletteFor } from '../terminal/palette.ts';
import { harmlessLines, jsonLine, wrapped } from '../terminal/text.ts';
import { WorkerClient } from '../worker-client.ts';
import type { WorkerOptions } from '../worker-options.ts';

const WATCH_INTERVAL_MS = 1000;
const USUAL_WIDTH = 80;

export interface StatusOptions extends WorkerOptions {
  readonly watch?: boolean;
}

/** The exit code is that of the last reading. */
export async function status(names: readonly string[], options: StatusOptions): Promise<void> {
  const client = await WorkerClient.open(options);
  const { stdout, stderr } = process;
  const view = new LiveView(stdout);
  const rates = new RowRates();
  const read = async () => withVerdicts(client, await withWarnings(client, await fetchReports(client, names)));
  const show = (reports: Awaited<ReturnType<typeof read>>): void => {
    rates.note(reports, performance.now());
    process.exitCode = reports.some(isTroubled) ? EXIT_FAILURE : 0;
    const width = options.watch && view.redraws ? stdout.columns || USUAL_WIDTH : undefined;
    const lines = statusLines(reports, { palette: paletteFor(stdout), width, rateOf: (name) => rates.of(name) });
    if (options.json) stdout.write(jsonLine(reports));
    else if (options.watch) view.show(lines);
    else stdout.write(`${lines.join('\n')}\n`);
  };
  const outage = view.redraws && !options.json ? view : new LiveView(stderr);
  const showOutage = (error: unknown): void => {
    if (!isRetriable(error)) throw error;
    process.exitCode = EXIT_FAILURE;
    outage.show(wrapped(harmlessLines(`${describeError(error)}\nStill trying.`), stdout.columns || USUAL_WIDTH));
  };

  const first = await read();
  if (options.watch) stopSignal().then(() => process.exit());
  exitWithReader();
  show(first);
  while (options.watch) {
    await delay(WATCH_INTERVAL_MS);
    await read().then((reports) => {
      if (outage !== view) outage.clear();
      show(reports);
    }, showOutage);
  }
}
