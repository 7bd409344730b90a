import type { TaskSubject } from '../connector/task-subject.ts';
import { readRunnable } from './config-reader.ts';
import { ConnectorMonitor } from './connector-monitor.ts';
import type { HealthFigures } from './health-figures.ts';
import { connectorLog } from './log-levels.ts';
import { type HistorySample, SAMPLE_INTERVAL_MS } from './rate-history.ts';
import type { Supervisor } from './supervisor.ts';
import type { WorkerParts } from './worker-parts.ts';

const TICK_MS = 2000;
const TICKS_A_SAMPLE = SAMPLE_INTERVAL_MS / TICK_MS;

type Parts = Pick<WorkerParts, 'config' | 'configs' | 'kafka' | 'readConfig' | 'log'>;

/** The lag, the backlog and the recent history of each connector on this worker. One timer serves them all. */
export class ConnectorHealth {
  readonly #parts: Parts;
  readonly #supervisor: Supervisor;
  /** By the supervisor's object, so that a connector that is made again under its name starts afresh. */
  readonly #monitors = new Map<object, ConnectorMonitor>();
  #ticks = 0;

  constructor(parts: Parts, supervisor: Supervisor, stopping: AbortSignal) {
    this.#parts = parts;
    this.#supervisor = supervisor;
    const timer = setInterval(() => this.#tick(), TICK_MS).unref();
    stopping.addEventListener('abort', () => {
      clearInterval(timer);
      for (const monitor of this.#monitors.values()) monitor.close();
    });
  }

  /** Empty for a connector that is not on this worker. */
  figures(name: string): HealthFigures {
    return this.#updated(name)?.figures ?? {};
  }

  history(name: string, since: number): HistorySample[] {
    return this.#updated(name)?.history.after(since) ?? [];
  }

  #tick(): void {
    const { local } = this.#supervisor;
    const present = new Set<object>(local.values());
    for (const [connector, monitor] of this.#monitors) {
      if (present.has(connector)) continue;
      monitor.close();
      this.#monitors.delete(connector);
    }
    const isSampling = ++this.#ticks % TICKS_A_SAMPLE === 0;
    for (const name of local.keys()) {
      const monitor = this.#updated(name);
      if (isSampling) monitor?.sample();
    }
  }

  #updated(name: string): ConnectorMonitor | undefined {
    const local = this.#supervisor.local.get(name);
    const stored = this.#parts.configs.connectors.get(name);
    if (local === undefined || stored === undefined) return undefined;
    const monitor =
      this.#monitors.get(local) ?? new ConnectorMonitor(() => this.#subject(name), connectorLog(this.#parts.log, name));
    this.#monitors.set(local, monitor);
    monitor.update(local, stored);
    return monitor;
  }

  async #subject(name: string): Promise<TaskSubject> {
    const { config: worker, configs, kafka, readConfig } = this.#parts;
    return { name, config: await readRunnable(readConfig, configs.require(name).config), worker, kafka };
  }
}
