import { setMaxListeners } from 'node:events';
import { TailraceError } from '../errors.ts';
import { Connection } from './connection.ts';
import { addressOf, type ConnectionSettings } from './connection-settings.ts';

/** Session variables that differ from the usual ones. */
export interface SessionMode {
  enter(connection: Connection): Promise<void>;
  leave(connection: Connection): Promise<void>;
}

/**
 * At most `poolSize` connections, opened as they are needed, and all to one server: the one named by `identity`, or
 * else the first that answers. After a failover, make a new pool.
 */
export class ConnectionPool {
  readonly settings: ConnectionSettings;
  readonly #idle: Connection[] = [];
  readonly #lent = new Set<Connection>();
  /** Idle, lent and dedicated ones, each until it has `ended`. */
  readonly #opened = new Set<Connection>();
  /** A connection stays in its mode while idle, which saves two round trips if the next user wants the same. */
  readonly #modes = new WeakMap<Connection, SessionMode | undefined>();
  readonly #queue: (() => void)[] = [];
  readonly #closing = new AbortController();
  #slotsTaken = 0;
  #identity: string | undefined;

  constructor(settings: ConnectionSettings, identity?: string) {
    this.settings = settings;
    this.#identity = identity;
    setMaxListeners(0, this.#closing.signal);
  }

  /** Lends a connection to `work`, which must leave no transaction open, or else destroy the connection. */
  async use<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const connection = await this.acquire();
    try {
      return await work(connection);
    } finally {
      this.release(connection);
    }
  }

  /** Waits while all are lent. Each connection goes back through `release`, a destroyed one too. */
  async acquire(mode?: SessionMode): Promise<Connection> {
    const connection = await this.#lend();
    const current = this.#modes.get(connection);
    if (current === mode) return connection;
    try {
      await current?.leave(connection);
      await mode?.enter(connection);
    } catch (error) {
      connection.destroy();
      this.release(connection);
      throw error;
    }
    this.#modes.set(connection, mode);
    return connection;
  }

  release(connection: Connection): void {
    if (!this.#lent.delete(connection)) return;
    if (this.#closing.signal.aborted) connection.destroy();
    if (connection.usable) this.#idle.push(connection);
    this.#freeSlot();
  }

  /** A connection to the same server, outside the bound, which the caller closes. */
  async openDedicated(overrides: Partial<ConnectionSettings> = {}): Promise<Connection> {
    const { signal } = this.#closing;
    const connection = await Connection.open({ ...this.settings, ...overrides }, signal).catch((error: unknown) => {
      throw signal.aborted ? signal.reason : error;
    });
    this.#opened.add(connection);
    void connection.ended.then(() => this.#opened.delete(connection));
    const { identity } = connection.server;
    this.#identity ??= identity;
    if (identity === this.#identity) return connection;
    await connection.close();
    throw new TailraceError(
      'ServerChangedError',
      `${addressOf(this.settings)} was server ${this.#identity}, and is now server ${identity}.`,
      { recovery: 'retry', remedy: 'If this repeats, point database.hostname at one server, not at a load balancer.' },
    );
  }

  /** Aborted by `close`, so that whatever holds a dedicated connection can end with the pool. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  async closeIdle(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((connection) => connection.close()));
  }

  /** Ends lent connections too, and waits until what they were running is killed on the server. */
  async close(): Promise<void> {
    const message = `the connections to ${addressOf(this.settings)} were closed on this side`;
    this.#closing.abort(new TailraceError('MysqlConnectionError', message, { recovery: 'retry' }));
    for (const connection of this.#lent) connection.destroy();
    for (const wake of this.#queue.splice(0)) wake();
    await this.closeIdle();
    await Promise.all([...this.#opened].filter(({ usable }) => !usable).map(({ ended }) => ended));
  }

  async #lend(): Promise<Connection> {
    if (this.#slotsTaken < this.settings.poolSize) this.#slotsTaken++;
    else await new Promise<void>((resolve) => this.#queue.push(resolve));
    try {
      this.#closing.signal.throwIfAborted();
      let connection = this.#idle.pop();
      while (connection !== undefined && !connection.usable) connection = this.#idle.pop();
      connection ??= await this.openDedicated();
      this.#lent.add(connection);
      return connection;
    } catch (error) {
      this.#freeSlot();
      throw error;
    }
  }

  #freeSlot(): void {
    const next = this.#queue.shift();
    if (next === undefined) this.#slotsTaken--;
    else next();
  }
}
