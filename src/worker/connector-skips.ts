import type { BadEvent } from '../capture/bad-event.ts';
import { restartRecord, skipsRecord } from './config-records.ts';
import type { Connectors } from './connectors.ts';
import { connectorLog } from './log-levels.ts';
import { Refusal } from './refusal.ts';
import type { Supervisor } from './supervisor.ts';
import type { WorkerParts } from './worker-parts.ts';

/** Earlier requests are kept, since a source transaction with several bad statements is read again after each skip. */
const KEPT_REQUESTS = 1000;

/** A bad event as REST shows it. */
export type Skippable = Omit<BadEvent, 'id'>;

const shown = ({ id: _id, ...event }: BadEvent): Skippable => event;

/** Gets failed tasks past what they cannot publish. Only the worker that runs a connector knows what it has failed on. */
export class ConnectorSkips {
  readonly #parts: Pick<WorkerParts, 'configs' | 'log' | 'timeline'>;
  readonly #supervisor: Supervisor;
  readonly #connectors: Connectors;

  constructor(
    parts: Pick<WorkerParts, 'configs' | 'log' | 'timeline'>,
    supervisor: Supervisor,
    connectors: Connectors,
  ) {
    this.#parts = parts;
    this.#supervisor = supervisor;
    this.#connectors = connectors;
  }

  skippable(name: string): Skippable | undefined {
    const event = this.#badEvent(name);
    return event && shown(event);
  }

  /**
   * Stores the request in the config topic, where any later owner of the task finds it, and restarts the task.
   * Every skip is accepted here, and nowhere else.
   */
  async accept(name: string, position: string | undefined): Promise<Skippable> {
    const { configs, log, timeline } = this.#parts;
    const event = this.#require(name, position);
    await configs.write(() => {
      // While the write waited for its turn, another request may have moved the task on.
      this.#require(name, event.position);
      const skips = [...(configs.require(name).skips ?? []), { id: event.id, position: event.position }];
      return [
        skipsRecord(name, skips.slice(-KEPT_REQUESTS)),
        restartRecord(name, { includeTasks: true, onlyFailed: true }),
      ];
    });
    connectorLog(log, name).warn(`Skipping ${event.position} on request. ${event.cause}: ${event.message}`);
    const table = event.tables.length === 1 ? event.tables[0] : undefined;
    timeline.record(name, {
      kind: 'skip',
      table,
      message: `Skipped ${event.position} on request. ${event.cause}: ${event.message}`,
    });
    return shown(event);
  }

  #badEvent(name: string): BadEvent | undefined {
    const local = this.#supervisor.local.get(name);
    return local?.tenure === 'owned' ? local.failure?.badEvent : undefined;
  }

  #require(name: string, position: string | undefined): BadEvent {
    const event = this.#badEvent(name);
    if (event !== undefined && (position ?? event.position) === event.position) return event;
    const isRepeat = this.#connectors.get(name).skips?.some((skip) => skip.position === position);
    const repeat = isRepeat ? `The skip of ${position} was accepted earlier. ` : '';
    throw new Refusal('conflict', repeat + this.#obstacle(name, event));
  }

  #obstacle(name: string, event: BadEvent | undefined): string {
    if (event !== undefined) {
      return `Connector ${name} has failed at ${event.position}, which is not the given position, so nothing is skipped.`;
    }
    const { connector, task } = this.#connectors.status(name);
    const { state, trace = '' } = task ?? connector;
    if (state !== 'FAILED') return `Connector ${name} has not failed, so there is nothing to skip. It is ${state}.`;
    return `Connector ${name} has failed on something that cannot be skipped. ${trace}`;
  }
}
