import type { Log } from '../log.ts';
import type { KafkaRecord, PartitionRange } from './kafka-record.ts';
import type { RecordWriter } from './record-writer.ts';
import type { GroupAssignment, GroupSettings, KafkaSettings, TopicSpec, WriterSettings } from './settings.ts';

export interface TopicDescription {
  readonly partitionCount: number;
  /** Effective values, defaults included. */
  readonly configs: Readonly<Record<string, string>>;
}

export interface GroupDescription {
  readonly state: string;
  readonly protocolType: string;
  readonly members: readonly { readonly memberId: string; readonly clientId: string; readonly host: string }[];
}

export interface ReadOptions {
  /** Default: all. */
  readonly partitions?: readonly number[];
  readonly signal?: AbortSignal;
}

export interface FollowOptions {
  /** Default: `start`. `end` is the end at the first contact; await `catchUp()` to be past it. */
  readonly from?: 'start' | 'end';
  /** Committed records, in order within each partition. If it throws, the follower stops and `catchUp()` rejects. */
  onRecords(records: readonly KafkaRecord[]): void;
}

export interface TopicFollower {
  /** Resolves once all that was written before this call has been delivered. Rejects if Kafka stays away. */
  catchUp(): Promise<void>;
  close(): Promise<void>;
}

export interface GroupMember {
  /** Undefined before the first assignment and after a loss. */
  readonly current: GroupAssignment | undefined;
  /** Starts a rebalance, with fresh metadata. */
  rejoin(): void;
  /**
   * Proves by a heartbeat, sent after this call, that the member is in the group's current generation, and returns it.
   * Undefined while the group rebalances or the member is out of it: wait for `onAssigned`, and ask again.
   */
  confirm(): Promise<GroupAssignment | undefined>;
  /** Leaves the group. */
  close(): Promise<void>;
}

/** The way into one Kafka cluster. It connects when first used. */
export declare class KafkaCluster {
  constructor(settings: KafkaSettings, log: Log);
  describe(): Promise<{ clusterId: string; brokerCount: number }>;
  /** False if it was there already. */
  createTopic(topic: string, spec: TopicSpec): Promise<boolean>;
  /** Undefined if there is no such topic. */
  describeTopic(topic: string): Promise<TopicDescription | undefined>;
  /** Each partition's first offset, and its end with open transactions included. */
  offsets(topic: string, partitions?: readonly number[]): Promise<PartitionRange[]>;
  describeGroup(groupId: string): Promise<GroupDescription>;
  /** With a transactional id, this fences earlier writers, and their open transaction has been ended. */
  openWriter(settings: WriterSettings): Promise<RecordWriter>;
  /** Every committed record written before this call. Waits for transactions that are open in that span. */
  readToEnd(topic: string, onRecord: (record: KafkaRecord) => void, options?: ReadOptions): Promise<void>;
  /** The committed records of the ranges, a fetch at a time. */
  read(topic: string, ranges: readonly PartitionRange[], signal?: AbortSignal): AsyncGenerator<KafkaRecord[]>;
  /** The newest committed records, oldest first. Does not wait for open transactions. */
  readLast(topic: string, count: number): Promise<KafkaRecord[]>;
  follow(topic: string, options: FollowOptions): TopicFollower;
  joinGroup(settings: GroupSettings): GroupMember;
  /** Also closes the writers, followers and members that it gave out. */
  close(): Promise<void>;
}
