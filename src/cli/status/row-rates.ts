import type { ConnectorReport } from './connector-report.ts';
import { rowsWritten } from './status-lines.ts';

/** Chunks arrive in bursts, so a rate is taken over several readings. */
const READINGS_KEPT = 10;

interface Reading {
  readonly at: number;
  readonly rows: number;
}

/** Each connector's rows a second, from its counters. */
export class RowRates {
  #readings = new Map<string, readonly Reading[]>();

  note(reports: readonly ConnectorReport[], at: number): void {
    const earlier = this.#readings;
    this.#readings = new Map();
    for (const { name, progress } of reports) {
      if (progress === null) continue;
      const rows = rowsWritten(progress);
      const readings = earlier.get(name) ?? [];
      const restarted = rows < (readings.at(-1)?.rows ?? 0);
      this.#readings.set(name, [...(restarted ? [] : readings), { at, rows }].slice(-READINGS_KEPT));
    }
  }

  of(name: string): number | undefined {
    const [first, ...rest] = this.#readings.get(name) ?? [];
    const last = rest.at(-1);
    return first && last && ((last.rows - first.rows) * 1000) / (last.at - first.at);
  }
}
