import type { Log } from '../log.ts';
import { BrokerError } from './broker-error.ts';
import { describeGroup, type GroupDescription } from './group/group-protocol.ts';
import { type GroupSurvey, surveyGroups } from './group/live-groups.ts';
import { type GroupMember, Membership } from './group/membership.ts';
import type { KafkaRecord, PartitionRange } from './kafka-record.ts';
import { Brokers } from './network/brokers.ts';
import { READ_UNCOMMITTED } from './read/fetch-request.ts';
import { Follower, type FollowOptions, type TopicFollower } from './read/follower.ts';
import { listRanges, type RangeOptions } from './read/offsets.ts';
import { readNewest, readRanges } from './read/range-reader.ts';
import { surveyTopics } from './read/topic-survey.ts';
import type { RecordWriter } from './record-writer.ts';
import type { GroupSettings, KafkaSettings, TopicSpec, WriterSettings } from './settings.ts';
import { findTopicIds } from './topic-ids.ts';
import { findDeleted, markTopics, type TopicMark } from './topic-marks.ts';
import { describeConfigs, ensureTopic, findLeaders } from './topics.ts';
import { openProducer } from './write/producer.ts';

export type { FollowOptions, GroupDescription, GroupMember, TopicFollower };

export interface TopicDescription {
  readonly partitionCount: number;
  /** Effective values, defaults included. Empty without the DescribeConfigs ACL. */
  readonly configs: Readonly<Record<string, string>>;
}

export interface ReadOptions extends RangeOptions {
  readonly signal?: AbortSignal;
}

interface Client {
  close(): Promise<void> | void;
}

/**
 * The way into one Kafka cluster. It connects when first used. Each writer, reader and member has connections of
 * its own, so that none waits behind another's requests.
 */
export class KafkaCluster {
  readonly #settings: KafkaSettings;
  readonly #log: Log;
  readonly #admin: Brokers;
  readonly #clients = new Map<Brokers, Client>();

  constructor(settings: KafkaSettings, log: Log) {
    this.#settings = settings;
    this.#log = log;
    this.#admin = new Brokers(settings);
  }

  async describe(): Promise<{ clusterId: string; brokerCount: number }> {
    const { clusterId, brokers } = await this.#admin.retry(() => this.#admin.metadata([]));
    return { clusterId, brokerCount: brokers.length };
  }

  /** False if it was there already. */
  createTopic(topic: string, spec: TopicSpec): Promise<boolean> {
    return ensureTopic(this.#admin, topic, spec);
  }

  /** Undefined if there is no such topic. */
  describeTopic(topic: string): Promise<TopicDescription | undefined> {
    return this.#admin.retry(async () => {
      const leaders = await findLeaders(this.#admin, topic);
      if (!leaders) return undefined;
      const configs = (await describeConfigs(this.#admin, [topic])).get(topic)!;
      if (configs instanceof BrokerError) throw configs;
      return { partitionCount: leaders.length, configs };
    });
  }

  /** Each partition's first offset, and its end with open transactions included. */
  offsets(topic: string, options?: RangeOptions): Promise<PartitionRange[]> {
    return listRanges(this.#admin, topic, READ_UNCOMMITTED, options);
  }

  /** For each topic, whether it has a committed record. One that this principal may not look at is left out. */
  async surveyTopics(topics: readonly string[]): Promise<Map<string, boolean>> {
    const brokers = this.#connect();
    return surveyTopics(brokers, topics).finally(() => brokers.close());
  }

  /** The marks of those of the topics that have had a record. */
  markTopics(topics: readonly string[]): Promise<TopicMark[]> {
    return this.#admin.retry(() => markTopics(this.#admin, topics));
  }

  /** A topic that is created again under its name has another id. Brokers before 2.8 give none. */
  async topicId(topic: string): Promise<string | undefined> {
    return (await this.#admin.retry(() => findTopicIds(this.#admin, [topic]))).get(topic);
  }

  /** The marked topics that are gone, or whose name is now another topic's. */
  findDeleted(marks: readonly TopicMark[]): Promise<string[]> {
    return this.#admin.retry(() => findDeleted(this.#admin, marks));
  }

  describeGroup(groupId: string): Promise<GroupDescription> {
    return describeGroup(this.#admin, groupId);
  }

  /** The groups of these protocol types that have members. */
  async surveyGroups(protocolTypes: readonly string[]): Promise<GroupSurvey> {
    const brokers = this.#connect();
    return surveyGroups(brokers, protocolTypes).finally(() => brokers.close());
  }

  /**
   * With a transactional id, this fences earlier writers, and their open transaction has been ended.
   * `signal` gives up the opening, and means nothing afterwards.
   */
  async openWriter(settings: WriterSettings, signal?: AbortSignal): Promise<RecordWriter> {
    const { brokers, release } = this.#connectUntil(signal);
    try {
      return this.#adopt(brokers, await openProducer(brokers, settings, this.#log));
    } catch (error) {
      brokers.close();
      throw signal?.aborted ? signal.reason : error;
    } finally {
      release();
    }
  }

  /** Every committed record written before this call. Waits for transactions that are open in that span. */
  async readToEnd(topic: string, onRecord: (record: KafkaRecord) => void, options: ReadOptions = {}): Promise<void> {
    const ranges = (brokers: Brokers) => listRanges(brokers, topic, READ_UNCOMMITTED, options);
    for await (const records of this.#read(topic, ranges, options.signal)) {
      for (const record of records) onRecord(record);
    }
  }

  /** The committed records of the ranges, a fetch at a time. */
  read(topic: string, ranges: readonly PartitionRange[], signal?: AbortSignal): AsyncGenerator<KafkaRecord[]> {
    return this.#read(topic, async () => ranges, signal);
  }

  /** The newest committed records, oldest first. Does not wait for open transactions. */
  async readLast(topic: string, count: number): Promise<KafkaRecord[]> {
    const brokers = this.#connect();
    return readNewest(brokers, topic, count).finally(() => brokers.close());
  }

  follow(topic: string, options: FollowOptions): TopicFollower {
    const brokers = this.#connect();
    return this.#adopt(brokers, new Follower(brokers, topic, options, this.#log));
  }

  joinGroup(settings: GroupSettings): GroupMember {
    const brokers = this.#connect();
    return this.#adopt(brokers, new Membership(brokers, settings, this.#log));
  }

  /** Also closes the writers, followers and members that it gave out. */
  async close(): Promise<void> {
    this.#admin.close();
    await Promise.all([...this.#clients.values()].map((client) => client.close()));
  }

  async *#read(
    topic: string,
    findRanges: (brokers: Brokers) => Promise<readonly PartitionRange[]>,
    signal: AbortSignal | undefined,
  ): AsyncGenerator<KafkaRecord[]> {
    const { brokers, release } = this.#connectUntil(signal);
    try {
      yield* readRanges(brokers, topic, await findRanges(brokers));
    } catch (error) {
      throw signal?.aborted ? signal.reason : error;
    } finally {
      release();
      brokers.close();
    }
  }

  #connect(): Brokers {
    this.#admin.signal.throwIfAborted();
    const brokers = new Brokers(this.#settings);
    this.#clients.set(brokers, brokers);
    brokers.signal.addEventListener('abort', () => this.#clients.delete(brokers));
    return brokers;
  }

  #connectUntil(signal: AbortSignal | undefined): { brokers: Brokers; release(): void } {
    signal?.throwIfAborted();
    const brokers = this.#connect();
    const close = (): void => brokers.close();
    signal?.addEventListener('abort', close);
    return { brokers, release: () => signal?.removeEventListener('abort', close) };
  }

  #adopt<Owner extends Client>(brokers: Brokers, owner: Owner): Owner {
    brokers.signal.throwIfAborted();
    this.#clients.set(brokers, owner);
    return owner;
  }
}
