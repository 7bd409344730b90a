import type { Notice } from '../config/problem.ts';
import type { RawConfig } from '../config/sources.ts';
import type { ReconcileSettings } from '../config/task-settings.ts';
import type { Warning } from '../warnings.ts';
import type { StoredConnector } from './config-state.ts';
import { sourceClassOf } from './connector-class.ts';
import { statusOf } from './connector-status.ts';
import { type Findings, StoredFindings } from './stored-findings.ts';
import type { Supervisor } from './supervisor.ts';
import { type TableVerdicts, tableVerdicts } from './table-verdicts.ts';
import { bounded, inOrder, type ListedWarning } from './warning-list.ts';
import type { WorkerParts } from './worker-parts.ts';

const NOTICE_REMEDIES: Readonly<Record<Notice['code'], string>> = {
  'unknown-option': 'Remove it from the config, or find its name in the option reference.',
  'option-without-effect': 'Remove it from the config.',
};

interface ConfigFacts {
  readonly notices: readonly Notice[];
  readonly topicPrefix: string | undefined;
  readonly reconcile?: ReconcileSettings;
}

/**
 * A connector's warnings, on any worker and in any state. It never asks another worker, since that one may be dead.
 * Notices follow from the config. Drifts are in the state topic. Conditions are in the status topic, and count only
 * while their task runs, because nothing else would see them end.
 */
export class ConnectorWarnings {
  readonly #parts: WorkerParts;
  readonly #supervisor: Supervisor;
  readonly #stored: StoredFindings;
  readonly #facts = new WeakMap<RawConfig, ConfigFacts>();

  constructor(parts: WorkerParts, supervisor: Supervisor) {
    this.#parts = parts;
    this.#supervisor = supervisor;
    this.#stored = new StoredFindings(parts.kafka, parts.config.topics.state.name);
  }

  /** The oldest first. */
  async list(name: string): Promise<ListedWarning[]> {
    const stored = this.#parts.configs.require(name);
    if (sourceClassOf(stored.config) === undefined) return [];
    const { notices, topicPrefix, reconcile } = await this.#factsOf(stored.config);
    const ofConfig = notices.map(({ code, option, message }): Warning => {
      return { code, message, remedy: NOTICE_REMEDIES[code], subject: option, since: stored.changedAt };
    });
    const drifts = reconcile?.mode === 'off' ? [] : (await this.#findingsOf(name, topicPrefix)).drifts;
    return inOrder([
      ...bounded(ofConfig),
      ...bounded(drifts),
      ...this.#conditionsOf(stored),
      ...bounded(this.#parts.duplicates.of(name)),
      ...bounded(this.#parts.storage.warnings),
    ]);
  }

  async verdicts(name: string): Promise<TableVerdicts> {
    const { config } = this.#parts.configs.require(name);
    if (sourceClassOf(config) === undefined) return { tables: [] };
    const { topicPrefix, reconcile } = await this.#factsOf(config);
    return { reconcile, tables: tableVerdicts(await this.#findingsOf(name, topicPrefix)) };
  }

  async #findingsOf(name: string, topicPrefix: string | undefined): Promise<Findings> {
    const task = this.#supervisor.local.get(name)?.activeTask;
    const [drifts, verdicts] = [task?.drifts(), task?.verdicts()];
    return drifts && verdicts ? { drifts, verdicts } : this.#stored.of(name, topicPrefix);
  }

  #conditionsOf(stored: StoredConnector): readonly ListedWarning[] {
    const local = this.#supervisor.local.get(stored.name);
    if (local?.tenure === 'owned') return bounded(local.activeTask?.conditions() ?? []);
    const { workerId, task } = statusOf(this.#parts, stored, local);
    const published = this.#parts.statuses.warnings(stored.name);
    const isCurrent = task?.state === 'RUNNING' && published?.workerId === workerId;
    return isCurrent && published.configOffset >= stored.revision ? published.warnings : [];
  }

  async #factsOf(raw: RawConfig): Promise<ConfigFacts> {
    const known = this.#facts.get(raw);
    if (known !== undefined) return known;
    const parsed = await this.#parts.readConfig(raw);
    // A config that cannot be read now may be readable later, once a file that it names is there.
    if (!parsed.ok) return { notices: parsed.notices, topicPrefix: undefined };
    const { topicPrefix, reconcile } = parsed.config.task;
    const facts = { notices: parsed.notices, topicPrefix, reconcile };
    this.#facts.set(raw, facts);
    return facts;
  }
}
