import type { Log } from '../../log.ts';
import type { TableName } from '../../schema/table.ts';
import type { CaptureSettings } from '../settings.ts';
import type { Inspector } from './inspector.ts';

const LEAST_INTERVAL_MS = 10_000;
/** A server with very many tables is listed less often: for at most a fiftieth of the time. */
const PAUSE_FACTOR = 50;

/** Lists the captured tables from time to time, for a user to whom a GRANT may show more of them. */
export class TableSurvey {
  readonly #inspector: Inspector;
  readonly #settings: CaptureSettings;
  readonly #log: Log;
  #dueAt = performance.now() + LEAST_INTERVAL_MS;
  #listed: TableName[] = [];

  constructor(inspector: Inspector, settings: CaptureSettings, log: Log) {
    this.#inspector = inspector;
    this.#settings = settings;
    this.#log = log;
  }

  /** Gives the last listing once, and begins the next if it is due. It never waits. */
  poll(): TableName[] {
    if (performance.now() >= this.#dueAt) void this.#list();
    return this.#listed.splice(0);
  }

  async #list(): Promise<void> {
    const began = performance.now();
    this.#dueAt = Number.POSITIVE_INFINITY;
    let pauseMs = 0;
    try {
      const tables = await this.#inspector.listTables((name) => this.#settings.capturesDatabase(name));
      this.#listed = tables.filter((table) => this.#settings.captures(table));
      pauseMs = (performance.now() - began) * PAUSE_FACTOR;
    } catch (error) {
      this.#log.debug(`The tables could not be listed, which is tried again: ${String(error)}`);
    }
    this.#dueAt = performance.now() + Math.max(LEAST_INTERVAL_MS, pauseMs);
  }
}
