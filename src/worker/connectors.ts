import { maskSecrets } from '../config/secrets.ts';
import type { RawConfig } from '../config/sources.ts';
import type { Admission } from './admission.ts';
import { atMost } from './bounded-waits.ts';
import {
  configRecords,
  creationRecords,
  deletionRecords,
  type RestartRequest,
  restartRecord,
  type TargetState,
  targetRecords,
} from './config-records.ts';
import type { StoredConnector } from './config-state.ts';
import { type ConnectorStatus, statusOf } from './connector-status.ts';
import { Refusal } from './refusal.ts';
import type { Condition } from './status-records.ts';
import type { Supervisor } from './supervisor.ts';
import { configEvent } from './timeline/config-changes.ts';
import type { WorkerParts } from './worker-parts.ts';

/** How long an answer waits for its effect to show. The effect follows either way. */
const SETTLE_MS = 1000;

/** What users do to connectors. A change is a write to the config topic, which the owner then obeys. */
export class Connectors {
  readonly #parts: WorkerParts;
  readonly #supervisor: Supervisor;
  readonly #admission: Admission;

  constructor(parts: WorkerParts, supervisor: Supervisor, admission: Admission) {
    this.#parts = parts;
    this.#supervisor = supervisor;
    this.#admission = admission;
  }

  list(): StoredConnector[] {
    return [...this.#parts.configs.connectors.values()];
  }

  get(name: string): StoredConnector {
    return this.#parts.configs.require(name);
  }

  status(name: string): ConnectorStatus {
    return statusOf(this.#parts, this.get(name), this.#supervisor.local.get(name));
  }

  async create(name: string, config: RawConfig, target: TargetState): Promise<StoredConnector> {
    await this.#store(name, target, async () => {
      const admitted = await this.#admission.admit({ ...config, name });
      if (this.#parts.configs.connectors.has(name)) throw new Refusal('conflict', `Connector ${name} already exists`);
      return admitted;
    });
    return this.#placed(name);
  }

  async put(name: string, config: RawConfig): Promise<{ connector: StoredConnector; created: boolean }> {
    const created = await this.#store(name, 'STARTED', () => this.#admission.admit({ ...config, name }));
    return { connector: await this.#placed(name), created };
  }

  /** A null removes its option. */
  async patch(name: string, patch: Readonly<Record<string, string | null>>): Promise<StoredConnector> {
    await this.#store(name, 'STARTED', async () => {
      const { config } = this.get(name);
      // Masked, the stored secrets follow the rule of a PUT: they are not sent on to another address.
      const merged = Object.entries({ ...maskSecrets(config), ...patch, name });
      const kept = merged.filter((entry): entry is [string, string] => entry[1] !== null);
      const admitted = await this.#admission.admit(Object.fromEntries(kept));
      // It may have been deleted meanwhile, and a patch must not create it again.
      this.get(name);
      return admitted;
    });
    return this.#placed(name);
  }

  async delete(name: string): Promise<void> {
    const { config, configs, statuses, changes } = this.#parts;
    await configs.write(() => deletionRecords(this.get(name)));
    // The owner erases these too, but it may be dead.
    if (!configs.connectors.has(name)) statuses.erase(name);
    const gone = () => configs.connectors.has(name) || !this.#supervisor.local.has(name);
    await changes.until(gone, config.taskShutdownMs + SETTLE_MS);
  }

  async setTarget(name: string, target: TargetState): Promise<void> {
    await this.#parts.configs.write(() => {
      const stored = this.get(name);
      return targetRecords(name, stored.config, stored.target, target);
    });
  }

  /** Returns the status with RESTARTING for all that the request concerns. */
  async restart(name: string, request: RestartRequest): Promise<ConnectorStatus> {
    const { workerId, connector, task } = this.status(name);
    await this.#parts.configs.write(() => [restartRecord(this.get(name).name, request)]);
    const restarted = (condition: Condition): Condition =>
      request.onlyFailed && condition.state !== 'FAILED' ? condition : { state: 'RESTARTING' };
    return { workerId, connector: restarted(connector), task: task && request.includeTasks ? restarted(task) : task };
  }

  /** As in Connect, a connector that does not exist has none, which is no error. */
  topics(name: string): string[] {
    if (!this.#parts.config.topicTracking.enabled) throw new Refusal('forbidden', 'Topic tracking is disabled.');
    return this.#parts.statuses.topics(name);
  }

  async resetTopics(name: string): Promise<void> {
    const { config, statuses } = this.#parts;
    if (!config.topicTracking.enabled) throw new Refusal('forbidden', 'Topic tracking is disabled.');
    if (!config.topicTracking.allowReset) throw new Refusal('forbidden', 'Topic tracking reset is disabled.');
    statuses.resetTopics(name);
    await atMost(SETTLE_MS, statuses.flushed());
  }

  /** Writes the config that `admit` gives, and notes the change in the timeline. True if the connector is new. */
  async #store(name: string, initial: TargetState, admit: () => Promise<RawConfig>): Promise<boolean> {
    const { configs, statuses, timeline } = this.#parts;
    let change: { before: RawConfig | undefined; after: RawConfig; at: number } | undefined;
    let earlier = statuses.notes.of(name);
    await configs.write(async () => {
      const after = await admit();
      const stored = configs.connectors.get(name);
      change = { before: stored?.config, after, at: Date.now() };
      earlier = new Map(statuses.notes.of(name));
      return stored ? configRecords(name, after, stored.target) : creationRecords(name, after, initial);
    });
    const { before, after, at } = change!;
    // A namesake that Kafka Connect or an earlier release deleted has left its timeline behind.
    const leftovers = [...earlier.keys()].filter((id) => earlier.get(id) === statuses.notes.of(name).get(id));
    if (before === undefined) statuses.notes.erase(name, leftovers);
    const event = configEvent(before, after);
    if (event) timeline.record(name, event, at);
    await atMost(SETTLE_MS, statuses.flushed());
    return before === undefined;
  }

  async #placed(name: string): Promise<StoredConnector> {
    const stored = this.get(name);
    const placed = () => !this.#parts.configs.connectors.has(name) || this.status(name).task?.state !== 'UNASSIGNED';
    await this.#parts.changes.until(placed, SETTLE_MS);
    return stored;
  }
}
