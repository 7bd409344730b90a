import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { waitFor } from './wait-for.ts';

const START_TIMEOUT_MS = 240_000;
const STOP_TIMEOUT_MS = 60_000;
const LOG_TAIL_CHARACTERS = 4000;

/**
 * Runs a shell script once this process is gone, however it ended: the kernel closes the pipe even after SIGKILL.
 * Returns a function that calls it off.
 */
function afterOurExit(script: string, argument: string): () => void {
  const watcher = spawn('sh', ['-c', `read -r _ || { ${script}; }`, 'tailrace-watcher', argument], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  watcher.unref();
  (watcher.stdin as Socket).unref().on('error', () => {});
  return () => watcher.stdin.end('\n');
}

/** Makes sure that `child` does not outlive this process. */
export function tether<Process extends ChildProcess>(child: Process): Process {
  if (child.pid !== undefined) child.once('exit', afterOurExit('kill -9 "$1"', String(child.pid)));
  return child;
}

let scratchRoot: string | undefined;

/** A new directory, removed when this process is gone. */
export function scratchDirectory(label: string): string {
  if (scratchRoot === undefined) {
    scratchRoot = mkdtempSync(join(tmpdir(), 'tailrace-'));
    // The pause lets the servers that write there die first.
    afterOurExit('sleep 1; rm -rf "$1"', scratchRoot);
  }
  return mkdtempSync(join(scratchRoot, `${label}-`));
}

export interface RunOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
}

/** Runs a command to its end and returns what it printed. */
export function run(command: string, args: string[], options: RunOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    const settings = { cwd: options.cwd, env: { ...process.env, ...options.env }, maxBuffer: 2 ** 29 };
    tether(
      execFile(command, args, settings, (error, stdout) => {
        if (error) reject(new Error(`${error.message}\n${stdout.slice(-LOG_TAIL_CHARACTERS)}`));
        else resolve(stdout);
      }),
    );
  });
}

/** One run of a long-lived program, with its output in a file. */
export class Child {
  /** The exit code, or the signal that ended it. */
  readonly exited: Promise<number | string>;
  readonly #process: ChildProcess;
  readonly #logFile = join(scratchDirectory('log'), 'output.log');
  #running = true;

  constructor(command: string, args: string[], options: RunOptions = {}) {
    const log = openSync(this.#logFile, 'a');
    // Its own process group keeps a terminal's Ctrl-C from it, so that the owner decides the order of shutdown.
    this.#process = tether(
      spawn(command, args, {
        cwd: options.cwd,
        env: { ...process.env, ...options.env },
        stdio: ['ignore', log, log],
        detached: true,
      }),
    );
    closeSync(log);
    this.exited = new Promise<number | string>((resolve) => {
      this.#process.once('exit', (code, signal) => resolve(code ?? String(signal)));
      this.#process.once('error', (error) => resolve(error.message));
    }).finally(() => {
      this.#running = false;
    });
  }

  get pid(): number {
    return this.#process.pid!;
  }

  get running(): boolean {
    return this.#running;
  }

  log(): string {
    return readFileSync(this.#logFile, 'utf8');
  }

  /** Waits until `isReady`. If the program exits or never gets there, it is killed and the error quotes its log. */
  async ready(name: string, isReady: () => boolean | Promise<boolean>, intervalMs = 100): Promise<void> {
    try {
      await waitFor(
        async () => {
          if (!this.#running) throw new Error(`${name} exited (${await this.exited}) before it was ready`);
          return isReady();
        },
        { what: `${name} to start`, timeoutMs: START_TIMEOUT_MS, intervalMs },
      );
    } catch (error) {
      await this.kill();
      throw new Error(`${(error as Error).message}. Its log ends:\n${this.log().slice(-LOG_TAIL_CHARACTERS)}`);
    }
  }

  signal(signal: NodeJS.Signals): void {
    this.#process.kill(signal);
  }

  async stop(): Promise<number | string> {
    this.signal('SIGTERM');
    this.signal('SIGCONT');
    const patience = setTimeout(() => this.signal('SIGKILL'), STOP_TIMEOUT_MS);
    return this.exited.finally(() => clearTimeout(patience));
  }

  async kill(): Promise<void> {
    this.signal('SIGKILL');
    await this.exited;
  }
}
