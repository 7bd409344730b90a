import { join } from 'node:path';
import { cached } from './cache.ts';
import { run } from './child.ts';
import { mavenJars } from './downloads.ts';
import { requireSystem } from './system-packages.ts';

export const KAFKA_VERSION = '4.4.0';

/** For short lives on few cores: no optimising compiler and no collector threads. */
export const THRIFTY_JVM = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData', '-Xmx1g'];

/** The arguments of `java` that put Kafka, Connect and Kafka's tools on the class path, logging warnings only. */
export async function kafkaJavaArguments(): Promise<string[]> {
  await requireSystem('java');
  const artifacts = ['kafka_2.13', 'connect-runtime', 'kafka-tools'].map(
    (name) => `org.apache.kafka:${name}:${KAFKA_VERSION}`,
  );
  const jars = await cached(`kafka-${KAFKA_VERSION}`, (directory) =>
    mavenJars([...artifacts, 'org.slf4j:slf4j-simple:1.7.36'], directory),
  );
  return ['-Dorg.slf4j.simpleLogger.defaultLogLevel=warn', '-cp', join(jars, '*')];
}

/** Runs one of Kafka's own tools, such as `org.apache.kafka.tools.TopicCommand`, and returns what it printed. */
export async function runKafkaTool(mainClass: string, args: string[]): Promise<string> {
  return run('java', [...THRIFTY_JVM, ...(await kafkaJavaArguments()), mainClass, ...args]);
}
