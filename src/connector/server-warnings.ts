import { setTimeout as delay } from 'node:timers/promises';
import type { ConnectorConfig } from '../config/connector/connector-config.ts';
import { describeError } from '../errors.ts';
import type { Log } from '../log.ts';
import { ConnectionPool } from '../mysql/connection-pool.ts';
import type { Finding } from '../mysql/finding.ts';
import type { NewWarning, Warnings } from '../warnings.ts';
import { recheckServer } from './check.ts';

/** The `subject` of every warning that the server check raises. */
const SERVER_CHECK = 'server check';
const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 30_000;
/** With thousands of tables a check is real work for the server, so it takes at most this share of the time. */
const MOST_BUSY = 0.02;
const LONGEST_CHECK_MS = 10_000;

function warningsOf(finding: Finding): NewWarning[] {
  const { message, remedy } = finding;
  if (finding.severity === 'error') return [{ code: 'server-not-fit-for-capture', message, remedy }];
  return (finding.perTable?.() ?? [{ message, remedy }]).map((words) => ({ ...words, code: finding.code }));
}

/**
 * Keeps the findings of the server check among a task's warnings. It checks again while any stands, so that each ends
 * with its cause, and after DDL on a captured table, which may have brought a new one.
 */
export class ServerWarnings {
  readonly #config: ConnectorConfig;
  readonly #warnings: Warnings;
  readonly #log: Log;
  #anyStands = false;
  #sawDdl = false;

  constructor(config: ConnectorConfig, warnings: Warnings, log: Log) {
    this.#config = config;
    this.#warnings = warnings;
    this.#log = log;
  }

  report(findings: readonly Finding[]): void {
    this.#anyStands = findings.length > 0;
    const current = findings.flatMap(warningsOf).map((warning) => ({ ...warning, subject: SERVER_CHECK }));
    this.#warnings.replace(({ subject }) => subject === SERVER_CHECK, current);
  }

  noteDdl(): void {
    this.#sawDdl = true;
  }

  /** Runs until `signal` is aborted, and never rejects. */
  async follow(signal: AbortSignal): Promise<void> {
    let checkedAt = performance.now();
    let tookMs = 0;
    for (let pauseMs = FIRST_PAUSE_MS; !signal.aborted; ) {
      await delay(FIRST_PAUSE_MS, undefined, { signal }).catch(() => undefined);
      if (this.#sawDdl) pauseMs = FIRST_PAUSE_MS;
      const isDue = performance.now() - checkedAt >= Math.max(pauseMs, tookMs / MOST_BUSY);
      if (signal.aborted || !isDue || !(this.#anyStands || this.#sawDdl)) continue;
      const begunAt = performance.now();
      await this.#check(signal);
      checkedAt = performance.now();
      // A check that was slow because it waited behind a long ALTER says little about the next.
      tookMs = Math.min(checkedAt - begunAt, LONGEST_CHECK_MS);
      pauseMs = Math.min(pauseMs * 1.5, LONGEST_PAUSE_MS);
    }
  }

  /** On connections of its own, because it can wait behind DDL, and the capture's pool may hold only one. */
  async #check(signal: AbortSignal): Promise<void> {
    const pool = new ConnectionPool({ ...this.#config.connection, connectRetries: 0 });
    const close = () => void pool.close();
    signal.addEventListener('abort', close);
    const sawDdl = this.#sawDdl;
    this.#sawDdl = false;
    try {
      const findings = await recheckServer(pool, this.#config);
      if (!signal.aborted) this.report(findings);
    } catch (error) {
      // The warnings stay as they are. If the server is gone, the capture finds that out too.
      this.#sawDdl ||= sawDdl;
      this.#log.debug(`The server could not be checked again. ${describeError(error)}`);
    } finally {
      signal.removeEventListener('abort', close);
      await pool.close();
    }
  }
}
