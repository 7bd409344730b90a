import type { PartitionOffset } from '../connector/storage/offset-store.ts';
import type { TaskSubject } from '../connector/task-subject.ts';
import { readRunnable } from './config-reader.ts';
import { skipErasureRecords } from './config-records.ts';
import type { Connectors } from './connectors.ts';
import { Refusal } from './refusal.ts';
import type { WorkerParts } from './worker-parts.ts';

/** Beyond the task's own time to stop: its status must travel, and its owner may have to be replaced. */
const STOP_MARGIN_MS = 5000;

const loadOffsets = () => import('../connector/storage/offsets.ts');

/** Reads and changes connectors' offsets. Any worker can: the change is made under the task's transactional id. */
export class ConnectorOffsets {
  readonly #parts: WorkerParts;
  readonly #connectors: Connectors;
  /** The last change of each connector: two at once would fence each other. */
  readonly #changes = new Map<string, Promise<unknown>>();

  constructor(parts: WorkerParts, connectors: Connectors) {
    this.#parts = parts;
    this.#connectors = connectors;
  }

  async read(name: string): Promise<readonly PartitionOffset[]> {
    const subject = await this.#subject(name);
    return (await loadOffsets()).readOffsets(subject);
  }

  alter(name: string, offsets: readonly PartitionOffset[]): Promise<void> {
    return this.#whileStopped(name, async () => (await loadOffsets()).alterOffsets(await this.#subject(name), offsets));
  }

  reset(name: string): Promise<void> {
    return this.#whileStopped(name, async () => (await loadOffsets()).resetOffsets(await this.#subject(name)));
  }

  /** For a task that is not capturing. Gives the tables whose snapshots are stopped. */
  async stopSnapshots(name: string, patterns: readonly string[], taskIsStarting: boolean): Promise<string[]> {
    // Without transactions, nothing would keep that task from writing over the change.
    if (taskIsStarting && !this.#parts.config.exactlyOnce) return [];
    return this.#inTurn(name, async () => {
      const { stopStoredSnapshots } = await import('../connector/storage/stop-stored-snapshots.ts');
      return stopStoredSnapshots(await this.#subject(name), patterns);
    });
  }

  async #subject(name: string): Promise<TaskSubject> {
    const { config: worker, kafka, readConfig } = this.#parts;
    return { name, config: await readRunnable(readConfig, this.#connectors.get(name).config), worker, kafka };
  }

  #whileStopped(name: string, change: () => Promise<void>): Promise<void> {
    return this.#inTurn(name, async () => {
      await this.#awaitStop(name);
      await this.#eraseSkips(name);
      await change();
    });
  }

  /** From another offset, the task may come to the same event again, and that is for a person to decide anew. */
  async #eraseSkips(name: string): Promise<void> {
    const records = () => skipErasureRecords(this.#connectors.get(name));
    if (records().length > 0) await this.#parts.configs.write(records);
  }

  async #inTurn<Result>(name: string, run: () => Promise<Result>): Promise<Result> {
    const changed = (this.#changes.get(name) ?? Promise.resolve()).then(run, run);
    this.#changes.set(name, changed);
    try {
      return await changed;
    } finally {
      if (this.#changes.get(name) === changed) this.#changes.delete(name);
    }
  }

  /** A task that is still stopping would commit its own offset over the new one. */
  async #awaitStop(name: string): Promise<void> {
    const { config, configs, changes } = this.#parts;
    await configs.catchUp();
    const isMeantToStop = () => configs.connectors.get(name)?.target === 'STOPPED';
    const settled = await changes.until(
      () => !isMeantToStop() || ['STOPPED', 'FAILED'].includes(this.#connectors.status(name).connector.state),
      config.taskShutdownMs + STOP_MARGIN_MS,
    );
    if (this.#connectors.get(name).target !== 'STOPPED') {
      throw new Refusal(
        'invalid',
        'Connectors must be in the STOPPED state before their offsets can be modified. ' +
          "This can be done for the specified connector by issuing a 'PUT' request to the " +
          `'/connectors/${name}/stop' endpoint`,
      );
    }
    if (!settled) throw new Refusal('conflict', `Connector ${name} is still stopping. Try again once it is STOPPED.`);
  }
}
