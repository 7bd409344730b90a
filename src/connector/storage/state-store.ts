import { randomUUID } from 'node:crypto';
import type { CaptureState } from '../../capture/state.ts';
import { TailraceError } from '../../errors.ts';
import { appendPlain } from '../../kafka/plain-record.ts';
import type { TopicWriter } from '../../kafka/record-writer.ts';
import type { Warning } from '../../warnings.ts';
import type { TaskSubject } from '../task-subject.ts';
import { GENERATION, REVISION, type SourceOffset, type StateName } from './source-offset.ts';
import { migrated } from './state-migration.ts';
import {
  type Entry,
  entriesOf,
  keyOf,
  listsOf,
  STATE_FORMAT,
  type StateRecord,
  type TaskEntry,
} from './state-records.ts';
import { readStateRecords, STATE_PARTITION, type StateRecords } from './state-topic.ts';

/** One connector's chunk state and table definitions in the state topic. It writes only the entries that changed. */
export class StateStore {
  readonly #subject: TaskSubject;
  readonly #records: StateRecords['latest'];
  readonly #finished: StateRecords['finished'];
  /** What the topic holds under each key; `undefined` for a leftover of another generation or of an unfinished write. */
  #written: Map<string, Entry | undefined>;
  #state: CaptureState | undefined;
  #name: StateName = { generation: randomUUID(), revision: 0 };

  static async read(subject: TaskSubject, signal?: AbortSignal): Promise<StateStore> {
    return new StateStore(subject, await readStateRecords(subject, signal));
  }

  private constructor(subject: TaskSubject, { latest, finished }: StateRecords) {
    this.#subject = subject;
    this.#records = latest;
    this.#finished = finished;
    this.#written = new Map([...latest.keys()].filter((key) => key !== this.#taskKey).map((key) => [key, undefined]));
  }

  get empty(): boolean {
    return this.#records.size === 0;
  }

  /** Of whatever generation: a topic that differed from its table still does when the connector starts anew. */
  get drifts(): readonly Warning[] {
    return listsOf([...this.#finished].filter(([, record]) => record.content !== undefined)).drifts;
  }

  get writtenOnce(): boolean {
    return [...this.#records.values()].every(({ revision }) => revision === 1);
  }

  /** The offset as it was when the state was last written. */
  get offsetCopy(): SourceOffset | undefined {
    return (this.#records.get(this.#taskKey) as Partial<StateRecord<TaskEntry>> | undefined)?.content?.offset;
  }

  /** Whatever the offset says, a later release's state is not written over. */
  requireKnownFormat(): void {
    const newest = Math.max(0, ...new Set([...this.#records.values()].map(({ format }) => format)));
    if (newest > STATE_FORMAT) {
      throw new TailraceError(
        'StateFormatError',
        `the state in ${this.#topic} has format ${newest}, and this release reads formats up to ${STATE_FORMAT}.`,
        { remedy: 'Run the release that wrote it, or a later one; or reset the offsets for a new snapshot.' },
      );
    }
  }

  /** Continues the generation that an offset names. Without this call, the first write begins a new one. */
  restore(offset: SourceOffset): { readonly state: CaptureState; readonly offset: SourceOffset } {
    const generation = offset[GENERATION];
    const task = this.#records.get(this.#taskKey) as StateRecord<TaskEntry> | undefined;
    if (task === undefined || task.generation !== generation) throw this.#incomplete('holds no state for its offset');
    if (task.revision < Number(offset[REVISION])) throw this.#incomplete('holds an older state than its offset needs');
    const entries = [...this.#finished].filter(([key, it]) => key !== this.#taskKey && it.generation === generation);
    const { entries: expected, offset: ownOffset, ...rest } = task.content;
    if (entries.length !== expected) throw this.#incomplete(`holds ${entries.length} of its ${expected} records`);

    for (const [key, record] of entries) {
      if (record === this.#records.get(key)) this.#written.set(key, record.content as Entry);
    }
    this.#name = { generation: task.generation, revision: task.revision };
    const state = migrated({ ...rest, ...listsOf(entries) }, task.format);
    return { state, offset: task.revision > Number(offset[REVISION]) ? ownOffset : offset };
  }

  holds(state: CaptureState): boolean {
    return state === this.#state;
  }

  /** Appends what has changed, and gives the offset that names the result. */
  append(topic: TopicWriter, state: CaptureState, offsetFor: (name: StateName) => SourceOffset): SourceOffset {
    if (this.holds(state)) return offsetFor(this.#name);
    this.#name = { ...this.#name, revision: this.#name.revision + 1 };
    const put = (key: string, content: Entry | TaskEntry): void => {
      const record: StateRecord = { format: STATE_FORMAT, ...this.#name, content };
      appendPlain(topic, key, JSON.stringify(record), { partition: STATE_PARTITION });
    };
    const entries = entriesOf(this.#subject.name, state);
    for (const [key, entry] of entries) if (this.#written.get(key) !== entry) put(key, entry);
    for (const key of this.#written.keys())
      if (!entries.has(key)) appendPlain(topic, key, null, { partition: STATE_PARTITION });
    const { server, snapshotPaused, snapshotBegun, publishedPart, keepsNullableKey } = state;
    const offset = offsetFor(this.#name);
    put(this.#taskKey, {
      server,
      snapshotPaused,
      snapshotBegun,
      publishedPart,
      keepsNullableKey,
      entries: entries.size,
      offset,
    });
    this.#written = entries;
    this.#state = state;
    return offset;
  }

  erase(topic: TopicWriter): void {
    for (const key of this.#records.keys()) appendPlain(topic, key, null, { partition: STATE_PARTITION });
  }

  get #topic(): string {
    return this.#subject.worker.topics.state.name;
  }

  get #taskKey(): string {
    return keyOf(this.#subject.name, 'task');
  }

  #incomplete(finding: string): TailraceError {
    return new TailraceError(
      'StoredStateError',
      `connector "${this.#subject.name}" has an offset, but ${this.#topic} ${finding}.`,
      {
        remedy:
          'Restore that topic, or correct state.storage.topic. Otherwise reset the offsets for a new snapshot, ' +
          'or set snapshot.mode=recovery to go on from the offset with the live table definitions.',
      },
    );
  }
}
