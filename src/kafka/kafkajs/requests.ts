import { createRequire } from 'node:module';
import type { Api, BrokerConnection } from '../network/connection.ts';

interface Answer {
  errorCode: number;
}

interface Explained extends Answer {
  errorMessage: string | null;
}

interface Producer {
  transactionalId: string;
  producerId: string;
  producerEpoch: number;
}

interface Member {
  groupId: string;
  memberId: string;
  groupInstanceId: string | null;
}

export interface TopicMetadata {
  topicErrorCode: number;
  topic: string;
  partitionMetadata: { partitionId: number; leader: number }[];
}

export interface NewTopic {
  topic: string;
  numPartitions: number;
  replicationFactor: number;
  configEntries: { name: string; value: string }[];
}

/** Each request's fields, then its response's, under kafkajs's names. It gives 64-bit numbers as text. */
interface Exchanges {
  metadata: [
    { topics: readonly string[]; allowAutoTopicCreation: boolean },
    {
      brokers: { nodeId: number; host: string; port: number }[];
      clusterId: string;
      controllerId: number;
      topicMetadata: TopicMetadata[];
    },
  ];
  createTopics: [
    { topics: NewTopic[]; timeout: number; validateOnly: boolean },
    { topicErrors: (Explained & { topic: string })[] },
  ];
  describeConfigs: [
    { resources: { type: number; name: string; configNames: readonly string[] }[] },
    {
      resources: (Explained & {
        resourceName: string;
        configEntries: { configName: string; configValue: string | null }[];
      })[];
    },
  ];
  listOffsets: [
    {
      replicaId: number;
      isolationLevel: number;
      topics: { topic: string; partitions: { partition: number; timestamp: number }[] }[];
    },
    { responses: { topic: string; partitions: (Answer & { partition: number; offset: string })[] }[] },
  ];
  findCoordinator: [
    { coordinatorKey: string; coordinatorType: number },
    Answer & { coordinator: { nodeId: number; host: string; port: number } },
  ];
  initProducerId: [
    { transactionalId: string | null; transactionTimeout: number },
    Answer & { producerId: string; producerEpoch: number },
  ];
  addPartitionsToTxn: [
    Producer & { topics: { topic: string; partitions: number[] }[] },
    { errors: { topic: string; partitionErrors: Answer[] }[] },
  ];
  endTxn: [Producer & { transactionResult: boolean }, Answer];
  listGroups: [Record<string, never>, Answer & { groups: { groupId: string; protocolType: string }[] }];
  describeGroups: [
    { groupIds: string[] },
    {
      groups: (Answer & {
        groupId: string;
        state: string;
        protocolType: string;
        members: {
          memberId: string;
          clientId: string;
          clientHost: string;
          memberMetadata: Buffer;
          memberAssignment: Buffer;
        }[];
      })[];
    },
  ];
  joinGroup: [
    Member & {
      sessionTimeout: number;
      rebalanceTimeout: number;
      protocolType: string;
      groupProtocols: { name: string; metadata: Buffer }[];
    },
    Answer & {
      generationId: number;
      leaderId: string;
      memberId: string;
      members: { memberId: string; memberMetadata: Buffer }[];
    },
  ];
  syncGroup: [
    Member & { generationId: number; groupAssignment: { memberId: string; memberAssignment: Buffer }[] },
    Answer & { memberAssignment: Buffer },
  ];
  heartbeat: [Member & { groupGenerationId: number }, Answer];
  leaveGroup: [{ groupId: string; memberId: string; members: Omit<Member, 'groupId'>[] }, Answer];
}

export type RequestName = keyof Exchanges;
export type RequestOf<Name extends RequestName> = Exchanges[Name][0];
export type ResponseOf<Name extends RequestName> = Exchanges[Name][1];

/** The oldest version of each has every field that we need. The newest is the last that kafkajs can encode. */
const APIS: Readonly<Record<RequestName, Api>> = {
  metadata: { name: 'Metadata', key: 3, min: 4, max: 6 },
  createTopics: { name: 'CreateTopics', key: 19, min: 1, max: 3 },
  describeConfigs: { name: 'DescribeConfigs', key: 32, min: 0, max: 2 },
  listOffsets: { name: 'ListOffsets', key: 2, min: 2, max: 3 },
  findCoordinator: { name: 'FindCoordinator', key: 10, min: 1, max: 2 },
  initProducerId: { name: 'InitProducerId', key: 22, min: 0, max: 1 },
  addPartitionsToTxn: { name: 'AddPartitionsToTxn', key: 24, min: 0, max: 1 },
  endTxn: { name: 'EndTxn', key: 26, min: 0, max: 1 },
  listGroups: { name: 'ListGroups', key: 16, min: 0, max: 2 },
  describeGroups: { name: 'DescribeGroups', key: 15, min: 0, max: 2 },
  joinGroup: { name: 'JoinGroup', key: 11, min: 1, max: 5 },
  syncGroup: { name: 'SyncGroup', key: 14, min: 0, max: 3 },
  heartbeat: { name: 'Heartbeat', key: 12, min: 0, max: 3 },
  leaveGroup: { name: 'LeaveGroup', key: 13, min: 0, max: 3 },
};

interface Codec {
  request(fields: object): { encode(): Promise<{ buffer: Buffer }> };
  /** In older versions the broker has served the throttle time before it answers. */
  decode(payload: Buffer): Promise<{ clientSideThrottleTime?: number }>;
}

const require = createRequire(import.meta.url);
const codecs = new Map<string, Codec>();

function codecOf(name: RequestName, version: number): Codec {
  const folder = `kafkajs/src/protocol/requests/${name}/v${version}`;
  if (!codecs.has(folder)) {
    codecs.set(folder, { request: require(`${folder}/request`), decode: require(`${folder}/response`).decode });
  }
  return codecs.get(folder)!;
}

export async function offers(connection: BrokerConnection, name: RequestName): Promise<boolean> {
  return (await connection.sharedVersion(APIS[name])) !== undefined;
}

/** kafkajs writes an empty list of topics as null, which asks for all of them. */
const METADATA_OF_NO_TOPIC = Buffer.alloc(5);

/**
 * One round trip in kafkajs's encoding. Its `parse` step is left out, since that throws on the first error code,
 * drops the other partitions' results, and knows no code above 88. `waitMs` is how long the broker may hold the request.
 */
export async function ask<Name extends RequestName>(
  connection: BrokerConnection,
  name: Name,
  fields: RequestOf<Name>,
  waitMs = 0,
): Promise<ResponseOf<Name>> {
  const api = APIS[name];
  const version = await connection.negotiate(api);
  const { request, decode } = codecOf(name, version);
  const noTopic = name === 'metadata' && (fields as RequestOf<'metadata'>).topics.length === 0;
  const body = noTopic ? METADATA_OF_NO_TOPIC : (await request(fields).encode()).buffer;
  const answer = await connection.exchange({ api, version, body: [body], waitMs, decode });
  connection.pause(answer.clientSideThrottleTime ?? 0);
  return answer as ResponseOf<Name>;
}
