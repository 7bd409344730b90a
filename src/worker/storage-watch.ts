import { setTimeout as delay } from 'node:timers/promises';
import type { WorkerConfig } from '../config/worker/worker-config.ts';
import type { KafkaCluster } from '../kafka/cluster.ts';
import type { Log } from '../log.ts';
import { type NewWarning, type Warning, Warnings } from '../warnings.ts';
import { policyError, type Role } from './storage-topics.ts';

const INTERVAL_MS = 10_000;

/** Repeats the start's check of the storage topics. What it finds puts every connector at risk, so each lists it. */
export class StorageWatch {
  readonly #kafka: KafkaCluster;
  readonly #topics: WorkerConfig['topics'];
  readonly #warnings: Warnings;

  constructor(kafka: KafkaCluster, topics: WorkerConfig['topics'], log: Log, onChange: () => void) {
    this.#kafka = kafka;
    this.#topics = topics;
    this.#warnings = new Warnings(log, onChange);
  }

  get warnings(): readonly Warning[] {
    return this.#warnings.conditions;
  }

  /** Never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    while (await delay(INTERVAL_MS, true, { signal }).catch(() => false)) {
      const checks = Object.entries(this.#topics).map(([role, { name }]) => this.#check(role as Role, name));
      // While Kafka is away, what was last found stands.
      const found = await Promise.all(checks).catch(() => undefined);
      if (found) this.#warnings.replace(() => true, found.flat());
    }
  }

  async #check(role: Role, name: string): Promise<NewWarning[]> {
    const warning = { code: 'storage-topic-changed', subject: role } as const;
    const description = await this.#kafka.describeTopic(name);
    if (description === undefined) {
      const message = `Topic "${name}" (${role}.storage.topic) has been deleted.`;
      return [{ ...warning, message, remedy: 'Restore it, or create it with cleanup.policy=compact.' }];
    }
    const unfit = policyError(role, name, description);
    return unfit ? [{ ...warning, message: `The ${unfit.message}`, remedy: unfit.remedy! }] : [];
  }
}
