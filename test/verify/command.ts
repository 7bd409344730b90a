import { execFile } from 'node:child_process';
import { TAILRACE_MAIN } from '../../dev/worker.ts';

/** Runs the built `tailrace verify`. */
export function runVerify(daemon, ...args) {
  return new Promise((resolve) => {
    const options = { env: { ...process.env, FORCE_COLOR: '0' } };
    execFile(
      process.execPath,
      [TAILRACE_MAIN, 'verify', ...args, '--url', daemon.url],
      options,
      (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}
