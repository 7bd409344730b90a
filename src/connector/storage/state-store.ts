import { randomUUID } from 'node:crypto';
import { snapshotStopped } from '../../capture/definitions/drifts.ts';
import type { CaptureState } from '../../capture/state.ts';
import { TailraceError } from '../../errors.ts';
import { appendPlain } from '../../kafka/plain-record.ts';
import type { TopicWriter } from '../../kafka/record-writer.ts';
import { addressed, type Warning } from '../../warnings.ts';
import type { TaskSubject } from '../task-subject.ts';
import type { StoredVerdict } from '../verify/report.ts';
import { OffsetStore, type PartitionOffset } from './offset-store.ts';
import { GENERATION, isMidSnapshot, REVISION, type SourceOffset, type StateName } from './source-offset.ts';
import { migrated } from './state-migration.ts';
import {
  type Entry,
  type EntryKind,
  entriesOf,
  inScope,
  keyOf,
  listsOf,
  parseKey,
  STATE_FORMAT,
  type StateRecord,
  type StoredTopic,
  type TaskEntry,
} from './state-records.ts';
import { readStates, STATE_PARTITION, type StateRecords } from './state-topic.ts';

type States = ReadonlyMap<string | undefined, StateRecords>;

const NO_RECORDS: StateRecords = { latest: new Map(), finished: new Map() };

/** What is known of the topics stays true when the connector starts anew. */
const isOfTopics = (key: string): boolean => ['drift', 'topic', 'verdict'].includes(parseKey(key)?.kind ?? '');

/** The `topic.prefix` that the connector's first state belongs to. With nothing to say otherwise, it is the present one. */
async function prefixOfFirst(subject: TaskSubject, states: States, signal: AbortSignal | undefined): Promise<unknown> {
  const task = states.get(undefined)?.latest.get(keyOf(subject.name, 'task')) as
    | Partial<StateRecord<TaskEntry>>
    | undefined;
  if (task?.content === undefined) return subject.config.task.topicPrefix;
  if (task.content.topicPrefix !== undefined) return task.content.topicPrefix;
  // Format 1 does not say, but the partition's offset names the state's generation.
  const offsets = await new OffsetStore(subject).read(signal);
  const owner = offsets.find(({ offset }) => offset[GENERATION] === task.generation);
  return owner?.partition.server ?? subject.config.task.topicPrefix;
}

/** A connector's state in the state topic, for its present `topic.prefix`. It writes only the entries that changed. */
export class StateStore {
  readonly #subject: TaskSubject;
  readonly #states: States;
  readonly #firstPrefix: unknown;
  readonly #scope: string | undefined;
  readonly #records: StateRecords['latest'];
  readonly #finished: StateRecords['finished'];
  /** What the topic holds under each key; `undefined` for a leftover of another generation or of an unfinished write. */
  #written: Map<string, Entry | undefined>;
  #state: CaptureState | undefined;
  #topics: ReadonlyMap<string, StoredTopic>;
  #verdicts: ReadonlyMap<string, StoredVerdict>;
  #name: StateName = { generation: randomUUID(), revision: 0 };

  static async read(subject: TaskSubject, signal?: AbortSignal): Promise<StateStore> {
    const states = await readStates(subject, signal);
    return new StateStore(subject, states, await prefixOfFirst(subject, states, signal));
  }

  private constructor(subject: TaskSubject, states: States, firstPrefix: unknown) {
    this.#subject = subject;
    this.#states = states;
    this.#firstPrefix = firstPrefix;
    this.#scope = this.#scopeOf(subject.config.task.topicPrefix);
    const { latest, finished } = states.get(this.#scope) ?? NO_RECORDS;
    this.#records = latest;
    this.#finished = finished;
    const contents = (kind: EntryKind) =>
      [...finished].flatMap(([key, { content }]) => (parseKey(key)?.kind === kind ? (content ?? []) : []));
    this.#topics = new Map((contents('topic') as StoredTopic[]).map((it) => [it.topic, it]));
    this.#verdicts = new Map((contents('verdict') as StoredVerdict[]).map((it) => [it.table, it]));
    this.#written = new Map([...latest.keys()].filter((key) => key !== this.#taskKey).map((key) => [key, undefined]));
  }

  /** Drifts, verdicts and topics do not count, since they outlive the rest. */
  get empty(): boolean {
    return [...this.#records.keys()].every(isOfTopics);
  }

  /** Of whatever generation: a topic that differed from its table still does when the connector starts anew. */
  get drifts(): readonly Warning[] {
    return listsOf([...this.#finished].filter(([, record]) => record.content !== undefined)).drifts;
  }

  /** By name, and of whatever generation. */
  get topics(): ReadonlyMap<string, StoredTopic> {
    return this.#topics;
  }

  /** They are written with the next state. */
  set topics(topics: ReadonlyMap<string, StoredTopic>) {
    this.#topics = topics;
    this.#state = undefined;
  }

  /** By `db.table`, and of whatever generation. */
  get verdicts(): ReadonlyMap<string, StoredVerdict> {
    return this.#verdicts;
  }

  /** They are written with the next state. */
  set verdicts(verdicts: ReadonlyMap<string, StoredVerdict>) {
    this.#verdicts = verdicts;
    this.#state = undefined;
  }

  /** The other values of `topic.prefix` under which the connector has run since its offsets were last reset. */
  get earlierPrefixes(): string[] {
    const scopes = [...this.#states.keys()].filter((scope) => scope !== this.#scope);
    return scopes.map((scope) => scope ?? String(this.#firstPrefix));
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
      write(topic, this.#scope, key, JSON.stringify(record));
    };
    const entries = entriesOf(this.#subject.name, state, this.#topics.values(), this.#verdicts.values());
    for (const [key, entry] of entries) if (this.#written.get(key) !== entry) put(key, entry);
    for (const key of this.#written.keys()) if (!entries.has(key)) write(topic, this.#scope, key, null);
    const { server, snapshotPaused, snapshotBegun, publishedPart, keepsNullableKey } = state;
    const offset = offsetFor(this.#name);
    put(this.#taskKey, {
      server,
      snapshotPaused,
      snapshotBegun,
      publishedPart,
      keepsNullableKey,
      topicPrefix: this.#subject.config.task.topicPrefix,
      entries: entries.size,
      offset,
    });
    this.#written = entries;
    this.#state = state;
    return offset;
  }

  /** Erases the states of all the connector's partitions. */
  erase(topic: TopicWriter): void {
    for (const [scope, { latest }] of this.#states) for (const key of latest.keys()) write(topic, scope, key, null);
  }

  /** Erases the states that belonged to the offsets that are replaced. Moving an offset mends no topic, so drifts stay. */
  eraseFor(topic: TopicWriter, changes: readonly PartitionOffset[]): void {
    for (const { partition, offset } of changes) {
      if (typeof partition.server !== 'string' || Object.keys(partition).length > 1) continue;
      const scope = this.#scopeOf(partition.server);
      const { latest } = this.#states.get(scope) ?? NO_RECORDS;
      if (offset !== null && !isMidSnapshot(offset)) this.#giveUpSnapshots(topic, scope, latest);
      for (const key of latest.keys()) if (offset === null || !isOfTopics(key)) write(topic, scope, key, null);
    }
  }

  /** Each first snapshot that is unfinished leaves a drift. */
  #giveUpSnapshots(topic: TopicWriter, scope: string | undefined, records: StateRecords['latest']): void {
    const { name } = this.#subject;
    const readable = [...records].filter(([, record]) => record.content !== undefined);
    const { generation, revision } = this.#name;
    for (const snapshot of listsOf(readable).snapshots.filter(({ command }) => command === undefined)) {
      const content = { ...addressed(snapshotStopped(snapshot, 'the offset was set'), name), since: Date.now() };
      const record: StateRecord = { format: STATE_FORMAT, generation, revision: revision + 1, content };
      write(topic, scope, keyOf(name, 'drift', content.code, content.table, ''), JSON.stringify(record));
    }
  }

  #scopeOf(prefix: string): string | undefined {
    return prefix === this.#firstPrefix && !this.#states.has(prefix) ? undefined : prefix;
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

function write(topic: TopicWriter, scope: string | undefined, key: string, value: string | null): void {
  appendPlain(topic, scope === undefined ? key : inScope(key, scope), value, { partition: STATE_PARTITION });
}
