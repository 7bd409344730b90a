import { sourceClassOf } from './connector-class.ts';
import { LocalConnector, type Tenure } from './local-connector.ts';
import { connectorLog } from './log-levels.ts';
import type { Condition, Conditions, StoredStatus } from './status-records.ts';
import type { TaskLauncher } from './task-run.ts';
import { ConnectorObserver } from './timeline/connector-observer.ts';
import { bounded } from './warning-list.ts';
import type { WorkerParts } from './worker-parts.ts';

type Parts = Omit<WorkerParts, 'kafka' | 'readConfig'>;

const UNASSIGNED: Conditions = { connector: { state: 'UNASSIGNED' }, task: { state: 'UNASSIGNED' } };

/** Runs the connectors that the group gives this worker, and keeps their status records true. */
export class Supervisor {
  readonly #parts: Parts;
  readonly #launcher: TaskLauncher;
  readonly #local = new Map<string, LocalConnector>();
  readonly #observers = new Map<string, ConnectorObserver>();
  /** What this worker last wrote of each, as JSON. */
  readonly #published = new Map<string, string>();
  #closing = false;

  constructor(parts: Parts, launcher: TaskLauncher) {
    this.#launcher = launcher;
    this.#parts = parts;
  }

  get local(): ReadonlyMap<string, LocalConnector> {
    return this.#local;
  }

  reconcileAll(): void {
    for (const name of new Set([...this.#local.keys(), ...this.#parts.configs.connectors.keys()])) this.reconcile(name);
  }

  reconcile(name: string): void {
    const { config, configs, log } = this.#parts;
    const stored = configs.connectors.get(name);
    const tenure = this.#tenureOf(name);
    if (stored && tenure === 'owned' && !this.#local.has(name)) {
      const onChange = () => this.#onChange(name);
      this.#observers.set(name, new ConnectorObserver(this.#parts, name));
      this.#local.set(
        name,
        new LocalConnector(stored, this.#launcher, config.taskShutdownMs, connectorLog(log, name), onChange),
      );
    }
    this.#local.get(name)?.update(stored, tenure);
  }

  /** For the warnings that do not come from a connector's own task. */
  observeAll(): void {
    for (const [name, local] of this.#local) this.#observers.get(name)?.observe(local);
  }

  /** A former owner's last words, or the tombstones of a deleted namesake, can land after ours: write ours again. */
  defendStatus(name: string): void {
    const { statuses, membership } = this.#parts;
    const local = this.#local.get(name);
    if (local?.tenure !== 'owned') return;
    this.#publishWarnings(name, local);
    const stands = (stored: StoredStatus | undefined, own: Condition | undefined): boolean => {
      if (stored === undefined) return own === undefined;
      return stored.workerId === membership.identity.id || stored.generation > membership.generation;
    };
    const stored = statuses.get(name);
    const own = local.conditions;
    if (stands(stored.connector, own.connector) && stands(stored.task, own.task)) return;
    statuses.put(name, own, membership.identity.id, membership.generation);
  }

  /** Stops every task. Resolves to false if one has not ended within `timeoutMs`. */
  close(timeoutMs: number): Promise<boolean> {
    this.#closing = true;
    this.reconcileAll();
    return this.#parts.changes.until(() => [...this.#local.values()].every((local) => local.idle), timeoutMs);
  }

  #tenureOf(name: string): Tenure {
    const { configs, membership } = this.#parts;
    const stored = configs.connectors.get(name);
    if (stored === undefined || sourceClassOf(stored.config) === undefined) return 'released';
    if (membership.trouble !== undefined) return 'lost';
    return membership.owns(name) && !this.#closing ? 'owned' : 'released';
  }

  #onChange(name: string): void {
    const local = this.#local.get(name);
    if (local?.tenure === 'owned') {
      this.#publishWarnings(name, local);
      this.#publish(name, local.conditions);
      this.#observers.get(name)?.observe(local);
    } else if (local?.tenure === 'lost') {
      this.#published.delete(name);
      this.#observers.get(name)?.leave();
    } else if (local?.idle) this.#release(name);
    this.#parts.changes.notify();
  }

  #publish(name: string, conditions: Conditions): void {
    const { statuses, membership } = this.#parts;
    const json = JSON.stringify(conditions);
    if (this.#published.get(name) === json) return;
    this.#published.set(name, json);
    statuses.put(name, conditions, membership.identity.id, membership.generation);
  }

  /** While no task runs the record is left as it is, so that the next task knows since when each warning stands. */
  #publishWarnings(name: string, { activeTask, configOffset }: LocalConnector): void {
    if (activeTask === undefined) return;
    const { statuses, membership } = this.#parts;
    const { generation, identity } = membership;
    const warnings = bounded(activeTask.conditions());
    const stored = statuses.warnings(name);
    if (stored === undefined ? warnings.length === 0 : stored.generation > generation) return;
    const isOurs = stored?.workerId === identity.id && stored.configOffset === configOffset;
    if (isOurs && JSON.stringify(stored.warnings) === JSON.stringify(warnings)) return;
    const own = { workerId: identity.id, generation, configOffset, warnings };
    statuses.putWarnings(name, warnings.length === 0 ? undefined : own);
  }

  #release(name: string): void {
    const { configs, statuses, membership } = this.#parts;
    if (!configs.connectors.has(name)) statuses.erase(name);
    else if (membership.owns(name)) this.#publish(name, UNASSIGNED);
    this.#observers.get(name)?.leave();
    this.#observers.delete(name);
    this.#local.delete(name);
    this.#published.delete(name);
    if (!this.#closing) membership.handOver();
  }
}
