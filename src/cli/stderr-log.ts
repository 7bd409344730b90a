import { type Log, silentLog } from '../log.ts';
import { paletteFor } from './terminal/palette.ts';
import { harmlessLines } from './terminal/text.ts';

/** Warnings for a person, beside what a command prints. */
export function stderrLog(reword: (message: string) => string = (message) => message): Log {
  const { yellow } = paletteFor(process.stderr);
  const warn = (message: string): void => {
    process.stderr.write(`${yellow('Warning:')} ${harmlessLines(reword(message))}\n`);
  };
  const log: Log = { ...silentLog, warn, error: warn, child: () => log };
  return log;
}
