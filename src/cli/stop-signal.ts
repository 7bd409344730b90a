import { EXIT_FAILURE } from './exit-codes.ts';

/** npm passes on the Ctrl-C that the terminal has also sent to us, so one press can arrive twice. */
const ECHO_MS = 1000;

/** Resolves at the first signal, with its name. A later one ends the process at once. */
export function stopSignal(): Promise<string> {
  let firstAt: number | undefined;
  return new Promise((resolve) => {
    const onSignal = (signal: string) => {
      firstAt ??= Date.now();
      if (Date.now() - firstAt > ECHO_MS) process.exit(EXIT_FAILURE);
      resolve(signal);
    };
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  });
}

/** A program that starts us gives a socket in place of a pipe, and a socket is reset if it is closed unread. */
export function readerLeft({ code }: NodeJS.ErrnoException): boolean {
  return code === 'EPIPE' || code === 'ECONNRESET';
}

/** Ends the process when nobody reads standard output any longer. */
export function exitWithReader(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (readerLeft(error)) process.exit();
  });
}
