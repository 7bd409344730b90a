import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { EXIT_INTERRUPTED, usageError } from '../exit-codes.ts';

export function canPrompt(): boolean {
  return process.stdin.isTTY === true && process.stderr.isTTY === true;
}

/** Reads one line from standard input, and shows nothing of it. */
export function askPassword(question: string): Promise<string> {
  const terminal = process.stdin.isTTY === true;
  const output = new Writable({ write: (_bytes, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output, terminal, historySize: 0 });
  if (terminal) process.stderr.write(question);
  return new Promise((resolve, reject) => {
    lines.once('line', (line) => {
      resolve(line);
      lines.close();
    });
    lines.once('SIGINT', () => {
      lines.close();
      process.exit(EXIT_INTERRUPTED);
    });
    lines.once('close', () => {
      if (terminal) process.stderr.write('\n');
      reject(usageError('the input ended before a password.', 'Type it, and press Enter.'));
    });
  });
}
