import { rm } from 'node:fs/promises';
import type { Child } from './child.ts';

/** A real server, in a local process or a container. Its data and ports last until `remove`. */
export interface Server {
  readonly running: boolean;
  /** Starts it again after `stop` or `kill`, and waits until it serves. */
  start(): Promise<void>;
  stop(): Promise<void>;
  kill(): Promise<void>;
  /** SIGSTOP freezes it and SIGCONT thaws it. */
  signal(signal: NodeJS.Signals): Promise<void>;
  /** What it has printed since its last start. */
  log(): Promise<string>;
  /** Kills it and deletes its data. */
  remove(): Promise<void>;
}

export interface LocalServerRecipe {
  name: string;
  directory: string;
  spawn(): Child;
  isReady(child: Child): boolean | Promise<boolean>;
}

export class LocalServer implements Server {
  readonly #recipe: LocalServerRecipe;
  #child: Child | undefined;

  constructor(recipe: LocalServerRecipe) {
    this.#recipe = recipe;
  }

  get running(): boolean {
    return this.#child?.running ?? false;
  }

  async start(): Promise<void> {
    if (this.running) throw new Error(`${this.#recipe.name} is already running`);
    const child = this.#recipe.spawn();
    this.#child = child;
    await child.ready(this.#recipe.name, () => this.#recipe.isReady(child));
  }

  async stop(): Promise<void> {
    await this.#child?.stop();
  }

  async kill(): Promise<void> {
    await this.#child?.kill();
  }

  async signal(signal: NodeJS.Signals): Promise<void> {
    this.#child?.signal(signal);
  }

  async log(): Promise<string> {
    return this.#child?.log() ?? '';
  }

  async remove(): Promise<void> {
    await this.kill();
    await rm(this.#recipe.directory, { recursive: true, force: true });
  }
}

/** Gives `address` the methods of `server`. */
export function withControls<Address extends object>(address: Address, server: Server): Address & Server {
  return {
    ...address,
    get running() {
      return server.running;
    },
    start: () => server.start(),
    stop: () => server.stop(),
    kill: () => server.kill(),
    signal: (signal) => server.signal(signal),
    log: () => server.log(),
    remove: () => server.remove(),
  };
}
