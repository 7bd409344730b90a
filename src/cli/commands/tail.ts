import { setTimeout as delay } from 'node:timers/promises';
import type { MysqlSource } from '../../capture/mysql-source.ts';
import type { RawConfig } from '../../config/sources.ts';
import { formatContext } from '../../connector/format-context.ts';
import type { Log } from '../../log.ts';
import { inFlagWords, reworded } from '../database/flag-wording.ts';
import type { DatabaseOptions } from '../database/options.ts';
import { type DatabaseTarget, openTarget } from '../database/target.ts';
import { EXIT_INTERRUPTED } from '../exit-codes.ts';
import { stderrLog } from '../stderr-log.ts';
import { exitWithReader, stopSignal } from '../stop-signal.ts';
import { jsonFormat } from '../tail/json-format.ts';
import { Narrator } from '../tail/narrator.ts';
import type { Printer } from '../tail/printer.ts';
import { readableFormat } from '../tail/readable-format.ts';
import { startOptions } from '../tail/start-option.ts';
import { TailRun } from '../tail/tail-run.ts';
import { paletteFor } from '../terminal/palette.ts';

/** After Ctrl-C, how long a transaction may take to end, and its reader to take it. */
const GRACE_MS = 3000;

export interface TailOptions extends DatabaseOptions {
  readonly snapshotOnly?: boolean;
  readonly from?: string;
  readonly pretty?: boolean;
  readonly quiet?: boolean;
}

function modeOptions({ snapshotOnly, from }: TailOptions): RawConfig {
  if (snapshotOnly) return { 'snapshot.mode': 'initial_only' };
  return from === undefined ? {} : startOptions(from, Date.now());
}

export async function tail(url: string, options: TailOptions): Promise<void> {
  const log = stderrLog(inFlagWords);
  try {
    await print(await openTarget(url, options, modeOptions(options), log), options, log);
  } catch (error) {
    throw reworded(error);
  }
}

async function print(target: DatabaseTarget, options: TailOptions, log: Log): Promise<void> {
  const { config, database } = target;
  const { stdout } = process;
  const readable = options.pretty ?? (stdout.isTTY === true && !options.json);
  const narrator = new Narrator(target, { quiet: options.quiet === true, tellsDdl: !readable });
  const lines = { palette: paletteFor(stdout), qualified: database === undefined, captures: config.capture.captures };
  const run = new TailRun({
    config,
    log,
    stream: stdout,
    observer: narrator,
    format: async (printer: Printer, source: MysqlSource) =>
      readable
        ? readableFormat({ ...lines, printer })
        : jsonFormat(printer, await formatContext(source, config, '', log)),
    onOpen: ({ server }, again) => narrator.opened(server, again),
    onPrinted: (checkpoint) => narrator.printed(checkpoint),
  });

  exitWithReader();
  const stopped = stopSignal();
  const done = run.run();
  if ((await Promise.race([done, stopped])) === undefined) return;
  run.stop();
  if (process.stderr.isTTY) process.stderr.write('\n');
  const flushed = done.then(() => new Promise((resolve) => stdout.write('', resolve))).then(() => true);
  const whole = await Promise.race([flushed, delay(GRACE_MS, false)]);
  if (stdout.writableLength > 0) log.warn('Stopped before the reader had taken all lines.');
  else narrator.stopped(run.checkpoint);
  process.exit(whole && narrator.rowsDone ? 0 : EXIT_INTERRUPTED);
}
