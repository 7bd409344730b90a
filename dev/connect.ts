import { join } from 'node:path';
import { cached } from './cache.ts';
import { mavenJars } from './downloads.ts';
import { freePort } from './free-port.ts';
import type { KafkaAddress } from './kafka.ts';
import { kafkaJavaArguments, THRIFTY_JVM } from './kafka-jars.ts';
import { Worker, type WorkerOptions } from './worker.ts';

export const DEBEZIUM_VERSION = '3.7.1.Final';

// Maven also brings Kafka's own jars, which would clash with the worker's.
const PLUGIN_JAR = /^(debezium-|antlr4|mysql-|mariadb-|sketches|zstd)/;

export function debeziumPlugins(): Promise<string> {
  return cached(`debezium-${DEBEZIUM_VERSION}`, async (directory) => {
    const artifacts = ['mysql', 'mariadb'].map((name) => `io.debezium:debezium-connector-${name}:${DEBEZIUM_VERSION}`);
    await mavenJars(artifacts, join(directory, 'debezium'), PLUGIN_JAR);
  });
}

/** Kafka Connect with Debezium, not yet started. Debezium's MySQL user also needs RELOAD and LOCK TABLES. */
export async function debeziumWorker(kafka: KafkaAddress, options: WorkerOptions = {}): Promise<Worker> {
  const args = [
    ...(options.runtimeFlags ?? THRIFTY_JVM),
    ...(await kafkaJavaArguments()),
    'org.apache.kafka.connect.cli.ConnectDistributed',
  ];
  const plugins = { 'plugin.path': await debeziumPlugins(), 'plugin.discovery': 'service_load' };
  return new Worker({ name: 'Kafka Connect', command: 'java', args }, kafka, {
    ...options,
    port: options.port ?? (await freePort()),
    properties: { ...plugins, ...options.properties },
  });
}
