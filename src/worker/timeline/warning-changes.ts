import type { JsonObject } from '../../config/input/json.ts';
import { nameList } from '../../mysql/finding.ts';
import { type Warning, type WarningId, warningKey } from '../../warnings.ts';
import { packList, unpackList } from '../packed-list.ts';
import type { StatusNotes } from '../status-notes.ts';
import type { TimelineEvent } from './entries.ts';
import type { Timeline } from './timeline.ts';

/** Up to this many warnings of one code that change together have an entry each. More share one. */
const MOST_SINGLY = 3;

/**
 * What it means that a warning which stood is not listed now. `ended`: its cause is gone. `unknown`: nothing can tell, as
 * while the task is paused. `doubtful`: it has ended unless it is raised again soon.
 */
export type Absence = 'ended' | 'unknown' | 'doubtful';

/** A task that has just begun finds some conditions only with its first record, or its first heartbeat. */
const DOUBT_MS = 60_000;

function eventsOf(kind: 'warning-raised' | 'warning-cleared', warnings: readonly (WarningId & { message: string })[]) {
  return [...new Set(warnings.map(({ code }) => code))].flatMap((code): TimelineEvent[] => {
    const ofCode = warnings.filter((warning) => warning.code === code);
    if (ofCode.length <= MOST_SINGLY) return ofCode.map(({ table, message }) => ({ kind, code, table, message }));
    const tables = ofCode.flatMap(({ table }) => table ?? []);
    const verb = kind === 'warning-raised' ? 'were raised' : 'have ended';
    const message = `${ofCode.length} warnings ${code} ${verb}${tables.length > 0 ? `, for ${nameList(tables)}` : ''}.`;
    return [{ kind, code, count: ofCode.length, message }];
  });
}

const endOf = (id: WarningId) => ({
  ...id,
  message: `The warning ${id.code}${id.table === undefined ? '' : ` for ${id.table}`} has ended.`,
});

/**
 * Writes the beginnings and ends of a connector's warnings into its timeline. Which ones stand is stored beside it, so
 * that the next task, on whatever worker, does not report them again.
 */
export class WarningChanges {
  readonly #timeline: Timeline;
  readonly #notes: StatusNotes;
  readonly #name: string;
  #note: JsonObject | undefined;
  #standing = new Map<string, WarningId>();
  /** Since when each doubtful one has been missing. */
  #missing = new Map<string, number>();

  constructor(timeline: Timeline, notes: StatusNotes, name: string) {
    this.#timeline = timeline;
    this.#notes = notes;
    this.#name = name;
  }

  /** True if a warning is in doubt, which only a later call can settle. */
  observe(current: readonly Warning[], absenceOf: (id: WarningId) => Absence): boolean {
    this.#load();
    const now = Date.now();
    const present = new Map(current.map((warning) => [warningKey(warning), warning]));
    const raised = [...present].filter(([key]) => !this.#standing.has(key));
    const missing = new Map<string, number>();
    const ended = new Map<number, WarningId[]>();
    for (const [key, id] of this.#standing) {
      const absence = present.has(key) ? 'unknown' : absenceOf(id);
      const since = this.#missing.get(key) ?? now;
      if (absence === 'doubtful' && now - since < DOUBT_MS) missing.set(key, since);
      else if (absence !== 'unknown') {
        this.#standing.delete(key);
        if (!ended.get(since)?.push(id)) ended.set(since, [id]);
      }
    }
    this.#missing = missing;
    for (const [key, warning] of raised) this.#standing.set(key, warning);
    for (const [at, ids] of ended) this.#record(eventsOf('warning-cleared', ids.map(endOf)), at);
    const warnings = raised.map(([, warning]) => warning);
    this.#record(eventsOf('warning-raised', warnings), now);
    if (raised.length > 0 || ended.size > 0) this.#store(now);
    return missing.size > 0;
  }

  #record(events: readonly TimelineEvent[], at: number): void {
    for (const event of events) this.#timeline.record(this.#name, event, at);
  }

  /** The last owner's record may arrive after this worker has taken over. */
  #load(): void {
    const note = this.#notes.of(this.#name).get('standing');
    if (note === this.#note) return;
    this.#note = note;
    const ids = unpackList(note?.warnings, 3).map(
      ([code, table, subject]): WarningId => ({ code: code!, table: table || undefined, subject }),
    );
    this.#standing = new Map(ids.map((id) => [warningKey(id), id]));
  }

  #store(at: number): void {
    const rows = [...this.#standing.values()].map(({ code, table = '', subject = '' }) => [code, table, subject]);
    this.#note = { at, warnings: packList(rows) };
    this.#notes.put(this.#name, 'standing', this.#note);
  }
}
