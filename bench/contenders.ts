import { randomInt } from 'node:crypto';
import { debeziumPlugins, debeziumWorker } from '../dev/connect.ts';
import { captureConfig } from '../dev/connector-config.ts';
import type { KafkaAddress } from '../dev/kafka.ts';
import type { ConnectorConfig } from '../dev/rest-client.ts';
import { tailraceWorker, type Worker } from '../dev/worker.ts';
import { APICURIO_CONVERTER, avroPlugins } from './avro-plugin.ts';
import type { Rig } from './rig.ts';

export interface Contender {
  name: string;
  /** Not yet started. Both kinds run exactly-once. */
  worker(kafka: KafkaAddress, needs: { avro: boolean }): Promise<Worker>;
  config(rig: Rig, database: string, topicPrefix: string): ConnectorConfig;
  /** Connector options that buy speed at some cost while idle. */
  tuning: ConnectorConfig;
  /** Options of a converter; `registryUrl` is the root of the registry's Confluent-compatible API. */
  avro(registryUrl: string): { class: string; options: ConnectorConfig };
}

const tailrace: Contender = {
  name: 'tailrace',
  worker: (kafka) => tailraceWorker(kafka),
  config: ({ mysql }, database, topicPrefix) => captureConfig(mysql, database, topicPrefix),
  tuning: {},
  avro: (url) => ({ class: 'io.confluent.connect.avro.AvroConverter', options: { 'schema.registry.url': url } }),
};

/** The fastest settings found on two cores. A second snapshot thread and larger batches both slow it down. */
const debezium: Contender = {
  name: 'debezium',
  worker: async (kafka, { avro }) =>
    debeziumWorker(kafka, {
      runtimeFlags: ['-XX:+UseParallelGC', '-Xmx2g'],
      properties: {
        'producer.batch.size': 1_000_000,
        'producer.linger.ms': 5,
        ...(avro && { 'plugin.path': [await debeziumPlugins(), await avroPlugins()].join() }),
      },
    }),
  config: ({ mysql, kafka }, database, topicPrefix) => ({
    ...captureConfig(mysql, database, topicPrefix),
    // Its snapshot locks tables, which the capture user may not.
    'database.user': mysql.admin.user,
    'database.password': mysql.admin.password,
    'database.server.id': String(randomInt(10_000, 2 ** 31)),
    'schema.history.internal.kafka.bootstrap.servers': kafka.bootstrapServers,
    'schema.history.internal.kafka.topic': `${topicPrefix}.history`,
    'exactly.once.support': 'required',
  }),
  tuning: {
    'max.batch.size': '8192',
    'max.queue.size': '16384',
    'poll.interval.ms': '5',
    'snapshot.fetch.size': '10000',
    'extended.headers.enabled': 'false',
  },
  avro: (url) => ({
    class: APICURIO_CONVERTER,
    options: {
      'apicurio.registry.url': new URL('/apis/registry/v2', url).href,
      'apicurio.registry.auto-register': 'true',
    },
  }),
};

export const CONTENDERS = [tailrace, debezium];
