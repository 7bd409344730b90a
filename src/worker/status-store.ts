import type { StorageTopic } from '../config/worker/worker-config.ts';
import type { KafkaCluster, TopicFollower } from '../kafka/cluster.ts';
import type { KafkaRecord } from '../kafka/kafka-record.ts';
import type { Log } from '../log.ts';
import { StatusNotes } from './status-notes.ts';
import {
  type Conditions,
  connectorStatusKey,
  decodeStatus,
  decodeWarnings,
  parseStatusKey,
  type StoredStatus,
  type StoredWarnings,
  statusRecord,
  taskStatusKey,
  topicRecord,
  topicStatusKey,
  warningsRecord,
} from './status-records.ts';
import { StatusWriter } from './status-writer.ts';
import { decodeStoredRecord } from './stored-record.ts';

export interface StoredStatuses {
  readonly connector: StoredStatus | undefined;
  readonly task: StoredStatus | undefined;
}

export interface StatusEvents {
  /** A record of the connector's state or warnings was read. */
  onState(name: string): void;
  /** A record of some task's tables and topics was read. */
  onOutputs(): void;
}

/** The status topic: each connector's state, its task's state and warnings, and the topics that it has written to. */
export class StatusStore {
  readonly notes: StatusNotes;
  readonly #kafka: KafkaCluster;
  readonly #topic: StorageTopic;
  readonly #writer: StatusWriter;
  readonly #onState: (name: string) => void;
  readonly #onOutputs: () => void;
  readonly #states = new Map<string, StoredStatus>();
  readonly #topics = new Map<string, Set<string>>();
  readonly #warnings = new Map<string, StoredWarnings>();
  /** Where and when each key was last written. Added partitions move keys, and only time orders two. */
  readonly #placed = new Map<string, Pick<KafkaRecord, 'partition' | 'timestamp'>>();
  #follower: TopicFollower | undefined;

  constructor(kafka: KafkaCluster, topic: StorageTopic, log: Log, { onState, onOutputs }: StatusEvents) {
    this.#kafka = kafka;
    this.#topic = topic;
    this.#writer = new StatusWriter(kafka, topic, log);
    this.notes = new StatusNotes(this.#writer);
    this.#onState = onState;
    this.#onOutputs = onOutputs;
  }

  /** Why statuses have not been written for a while, if they have not. */
  get trouble(): string | undefined {
    return this.#writer.trouble;
  }

  catchUp(): Promise<void> {
    this.#follower ??= this.#kafka.follow(this.#topic.name, {
      spec: this.#topic,
      onRecords: (records) => this.#apply(records),
      onReplaced: () => this.#rewrite(),
    });
    return this.#follower.catchUp();
  }

  get(name: string): StoredStatuses {
    return { connector: this.#states.get(connectorStatusKey(name)), task: this.#states.get(taskStatusKey(name)) };
  }

  put(name: string, { connector, task }: Conditions, workerId: string, generation: number): void {
    this.#writer.put(statusRecord(connectorStatusKey(name), { ...connector, workerId, generation }));
    this.#writer.put(statusRecord(taskStatusKey(name), task && { ...task, workerId, generation }));
  }

  warnings(name: string): StoredWarnings | undefined {
    return this.#warnings.get(name);
  }

  putWarnings(name: string, warnings: StoredWarnings | undefined): void {
    this.#writer.put(warningsRecord(name, warnings));
  }

  erase(name: string): void {
    for (const key of [connectorStatusKey(name), taskStatusKey(name)]) this.#writer.put({ key, value: null });
    const hasWarnings = this.#warnings.delete(name) || this.#writer.isPending(warningsRecord(name, undefined).key);
    if (hasWarnings) this.putWarnings(name, undefined);
    this.resetTopics(name);
    this.notes.erase(name);
  }

  topics(name: string): string[] {
    return [...(this.#topics.get(name) ?? [])];
  }

  addTopic(name: string, topic: string): void {
    if (this.#topics.get(name)?.has(topic)) return;
    this.#noteTopic(name, topic, true);
    this.#writer.put(topicRecord(name, topic, Date.now()));
  }

  resetTopics(name: string): void {
    for (const topic of this.topics(name)) this.#writer.put({ key: topicStatusKey(name, topic), value: null });
    this.#topics.delete(name);
  }

  flushed(): Promise<void> {
    return this.#writer.flushed();
  }

  close(): void {
    this.#writer.close();
  }

  /** The topic is a new one. The owner of each connector writes a status that is missing, and any worker the topics. */
  #rewrite(): void {
    const names = new Set([...this.#states.keys()].map((key) => parseStatusKey(key)!.name));
    for (const known of [this.#states, this.#warnings, this.#placed]) known.clear();
    for (const [name, topics] of this.#topics) {
      for (const topic of topics) this.#writer.put(topicRecord(name, topic, Date.now()));
    }
    this.notes.rewrite();
    for (const name of names) this.#onState(name);
  }

  #noteTopic(name: string, topic: string, isActive: boolean): void {
    const topics = this.#topics.get(name) ?? new Set();
    if (isActive) topics.add(topic);
    else topics.delete(topic);
    if (topics.size > 0) this.#topics.set(name, topics);
    else this.#topics.delete(name);
  }

  #apply(records: readonly KafkaRecord[]): void {
    const changed = new Set<string>();
    let hasOutputs = false;
    for (const record of records) {
      const decoded = decodeStoredRecord(record);
      const key = decoded && parseStatusKey(decoded.key);
      if (decoded === undefined || key === undefined) continue;
      const { partition, timestamp } = record;
      const last = this.#placed.get(decoded.key);
      if (last !== undefined && last.partition !== partition && last.timestamp > timestamp) continue;
      this.#placed.set(decoded.key, { partition, timestamp });
      if (key.kind === 'note') {
        this.notes.read(key.name, key.id, decoded.value);
        hasOutputs ||= key.id === 'outputs';
        // An entry's key is never used again, so keeping it would only make the map grow.
        if (decoded.value === null && key.id.startsWith('event-')) this.#placed.delete(decoded.key);
        continue;
      }
      if (key.kind === 'topic') {
        if (!this.#writer.isPending(decoded.key)) this.#noteTopic(key.name, key.topic, decoded.value !== null);
        continue;
      }
      changed.add(key.name);
      if (key.kind === 'warnings') {
        const warnings = decodeWarnings(decoded.value);
        if (warnings) this.#warnings.set(key.name, warnings);
        else this.#warnings.delete(key.name);
        continue;
      }
      const status = decodeStatus(decoded.value);
      if (status) this.#states.set(decoded.key, status);
      else this.#states.delete(decoded.key);
    }
    for (const name of changed) this.#onState(name);
    if (hasOutputs) this.#onOutputs();
  }
}
