import { createRequire } from 'node:module';
import type { BrokerConnection } from '../network/connection.ts';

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
  createTopics: [{ topics: NewTopic[]; timeout: number }, { topicErrors: (Explained & { topic: string })[] }];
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
    { responses: { partitions: (Answer & { partition: number; offset: string })[] }[] },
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
  describeGroups: [
    { groupIds: string[] },
    {
      groups: (Answer & {
        state: string;
        protocolType: string;
        members: { memberId: string; clientId: string; clientHost: string; memberMetadata: Buffer }[];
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
  leaveGroup: [{ groupId: string; members: Omit<Member, 'groupId'>[] }, Answer];
}

export type RequestName = keyof Exchanges;
export type RequestOf<Name extends RequestName> = Exchanges[Name][0];
export type ResponseOf<Name extends RequestName> = Exchanges[Name][1];

/** Every broker from Kafka 2.4 on speaks these. */
const VERSIONS: Readonly<Record<RequestName, number>> = {
  metadata: 6,
  createTopics: 3,
  describeConfigs: 2,
  listOffsets: 3,
  findCoordinator: 2,
  initProducerId: 1,
  addPartitionsToTxn: 1,
  endTxn: 1,
  describeGroups: 2,
  joinGroup: 5,
  syncGroup: 3,
  heartbeat: 3,
  leaveGroup: 3,
};

interface Codec {
  request(fields: object): { apiKey: number; apiName: string; encode(): Promise<{ buffer: Buffer }> };
  decode(payload: Buffer): Promise<unknown>;
}

const require = createRequire(import.meta.url);
const codecs: Partial<Record<RequestName, Codec>> = {};

function codecOf(name: RequestName): Codec {
  const folder = `kafkajs/src/protocol/requests/${name}/v${VERSIONS[name]}`;
  codecs[name] ??= { request: require(`${folder}/request`), decode: require(`${folder}/response`).decode };
  return codecs[name];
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
  const codec = codecOf(name);
  const request = codec.request(fields);
  const noTopic = name === 'metadata' && (fields as RequestOf<'metadata'>).topics.length === 0;
  const body = noTopic ? METADATA_OF_NO_TOPIC : (await request.encode()).buffer;
  const api = { name: request.apiName, key: request.apiKey, version: VERSIONS[name] };
  return (await codec.decode(await connection.exchange(api, [body], waitMs))) as ResponseOf<Name>;
}
