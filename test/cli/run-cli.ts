import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tether } from '../../dev/child.ts';
import { TAILRACE_MAIN } from '../../dev/worker.ts';
import { cleanUp } from '../support/cleanup.ts';
import { waitFor } from '../support/wait-for.ts';

const UNSET = ['MYSQL_PWD', 'TAILRACE_URL', 'TAILRACE_USER', 'TAILRACE_TOKEN', 'FORCE_COLOR'];
const shellQuoted = (word: string) => `'${word.replaceAll("'", "'\\''")}'`;

/** Starts the built command. With `terminal`, `script` gives it one, and all that it prints is in `stdout`. */
export function startCli(args, { env = {}, terminal = false, program = [process.execPath, TAILRACE_MAIN] } = {}) {
  const words = [...program, ...args];
  const [command, ...rest] = terminal
    ? ['script', '-qefc', `exec ${words.map(shellQuoted).join(' ')}`, '/dev/null']
    : words;
  const unset = Object.fromEntries(UNSET.map((name) => [name, undefined]));
  const environment = { ...process.env, ...unset, NO_COLOR: '1', TERM: 'xterm', ...env };
  const child = tether(spawn(command, rest, { env: environment }));
  cleanUp(() => child.kill('SIGKILL'));
  child.stdin.on('error', () => {});
  const run = {
    child,
    stdout: '',
    stderr: '',
    exited: once(child, 'close').then(([code]) => code),
    /** The whole JSON lines so far. */
    records: () =>
      run.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    shows: (text) =>
      waitFor(() => run.stderr.includes(text) || run.stdout.includes(text), {
        what: () => `${text} in:\n${run.stdout.slice(-2000)}\n${run.stderr}`,
      }),
  };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      run[name] += text;
    });
  }
  return run;
}

/** Runs the command to its end. */
export async function runCli(args, { input = '', ...options } = {}) {
  const run = startCli(args, options);
  run.child.stdin.end(input);
  const code = await run.exited;
  return { ...run, code };
}

export function urlOf({ server, name }, { port = server.port, password = server.capture.password } = {}) {
  return `mysql://${server.capture.user}${password ? `:${password}` : ''}@${server.host}:${port}/${name}`;
}
