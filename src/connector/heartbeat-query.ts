import type { Connection } from '../mysql/connection.ts';
import type { ConnectionPool } from '../mysql/connection-pool.ts';
import { hasErrno } from '../mysql/driver-error.ts';
import { enterUserSession } from '../mysql/user-session.ts';
import type { Warnings } from '../warnings.ts';

const FAILING = { code: 'heartbeat-query-failing' } as const;
/** While the query waits for one lock it may hold others, which the application or its DDL then waits for. */
const LOCK_WAIT_SECONDS = 3;
const TIMEOUT_MS = 10_000;
/** `read_only` or `super_read_only`; a read-only transaction; `innodb_read_only`. */
const READ_ONLY = [1290, 1792, 1836];

/**
 * The user's `heartbeat.action.query`. Whatever becomes of it, the capture goes on: it runs on a connection of its own,
 * one run at a time and for a limited time, and a warning stands while it fails.
 */
export class HeartbeatQuery {
  readonly #sql: string;
  readonly #pool: ConnectionPool;
  readonly #warnings: Warnings;
  #connection: Connection | undefined;
  #running = false;

  constructor(sql: string, pool: ConnectionPool, warnings: Warnings) {
    this.#sql = sql;
    this.#pool = pool;
    this.#warnings = warnings;
    pool.closed.addEventListener('abort', () => void this.#connection?.close());
  }

  /** Does nothing while the last run is still under way. Never rejects. */
  async run(): Promise<void> {
    if (this.#running) return;
    this.#running = true;
    try {
      const connection = this.#connection?.usable ? this.#connection : await this.#connect();
      await connection.query(this.#sql);
      this.#warnings.clear(FAILING);
    } catch (error) {
      // The connection may be in any state, and closing it ends a transaction that the query left open.
      await this.#connection?.close();
      if (!this.#pool.closed.aborted) this.#warn(error);
    } finally {
      this.#running = false;
    }
  }

  async #connect(): Promise<Connection> {
    const connection = await this.#pool.openDedicated({ connectRetries: 0, queryTimeoutMs: TIMEOUT_MS });
    this.#connection = connection;
    this.#pool.closed.throwIfAborted();
    await connection.query('SET SESSION lock_wait_timeout = ?, innodb_lock_wait_timeout = ?', [
      LOCK_WAIT_SECONDS,
      LOCK_WAIT_SECONDS,
    ]);
    await enterUserSession(connection);
    return connection;
  }

  #warn(error: unknown): void {
    const cause = error instanceof Error ? error.message : String(error);
    const advice = hasErrno(error, ...READ_ONLY)
      ? 'The server is read-only. If it is to stay so, remove heartbeat.action.query.'
      : `Check that the connector's user can run the query, and that it takes less than ${TIMEOUT_MS / 1000} s; or remove the option.`;
    this.#warnings.raise({
      ...FAILING,
      message: `heartbeat.action.query fails, and the capture goes on without it. ${cause}`,
      remedy: `${advice} It is tried again at each heartbeat.`,
    });
  }
}
