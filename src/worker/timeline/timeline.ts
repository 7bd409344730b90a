import { randomBytes } from 'node:crypto';
import type { NoteId } from '../status-notes.ts';
import type { WorkerParts } from '../worker-parts.ts';
import { isEntry, overflow, shortened, type TimelineEntry, type TimelineEvent } from './entries.ts';

const SEQUENCE_DIGITS = 8;

/**
 * What has happened to each connector. Every entry is a record of its own in the status topic, so any worker can add one
 * without losing another's. Whoever adds an entry also removes those that no longer fit.
 */
export class Timeline {
  readonly #parts: Pick<WorkerParts, 'configs' | 'statuses'>;
  readonly #workerId: string;
  /** An entry's id is this and a counter, which orders the entries of one millisecond. */
  readonly #incarnation = randomBytes(6).toString('hex');
  #sequence = 0;

  constructor(parts: Pick<WorkerParts, 'configs' | 'statuses'>, workerId: string) {
    this.#parts = parts;
    this.#workerId = workerId;
  }

  /** The oldest first. */
  list(name: string): TimelineEntry[] {
    this.#parts.configs.require(name);
    const entries = [...this.#entries(name).keys()];
    // Two workers that each added an entry at the same moment can leave one too many.
    const dropped = new Set(overflow(entries));
    return entries.filter((entry) => !dropped.has(entry));
  }

  /** It returns at once, and the entry is written in the background. One about a deleted connector is dropped. */
  record(name: string, event: TimelineEvent, at = Date.now()): void {
    const { configs, statuses } = this.#parts;
    if (!configs.connectors.has(name)) return;
    const sequence = (this.#sequence++).toString(36).padStart(SEQUENCE_DIGITS, '0');
    const entry = { at, ...shortened(event), worker_id: this.#workerId };
    statuses.notes.put(name, `event-${this.#incarnation}${sequence}`, entry);
    const entries = this.#entries(name);
    statuses.notes.erase(
      name,
      overflow([...entries.keys()]).map((dropped) => entries.get(dropped)!),
    );
  }

  /** Each with its id, the oldest first. */
  #entries(name: string): Map<TimelineEntry, NoteId> {
    const entries = [...this.#parts.statuses.notes.of(name)].flatMap(([id, value]) =>
      id.startsWith('event-') && isEntry(value) ? [[value, id] as const] : [],
    );
    return new Map(entries.sort(([a, aId], [b, bId]) => a.at - b.at || (aId < bId ? -1 : 1)));
  }
}
