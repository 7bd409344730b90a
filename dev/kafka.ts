import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { Child, scratchDirectory } from './child.ts';
import { startInContainer } from './docker.ts';
import { freePort, LOOPBACK } from './free-port.ts';
import { KAFKA_VERSION, kafkaJavaArguments, runKafkaTool, THRIFTY_JVM } from './kafka-jars.ts';
import { type Properties, propertiesText, writeProperties } from './properties.ts';
import { LocalServer, type Server, withControls } from './server.ts';

export interface KafkaAddress {
  /** `host:port` of each broker's plaintext listener. */
  brokers: string[];
  /** The same, joined by commas. */
  bootstrapServers: string;
}

export interface KafkaOptions {
  /** Every node is also a controller, so it takes three to lose one. */
  nodes?: number;
  properties?: Properties;
  /** More listeners, by name: `{ SECURE: 'SASL_SSL' }`. */
  listeners?: Record<string, 'PLAINTEXT' | 'SSL' | 'SASL_PLAINTEXT' | 'SASL_SSL'>;
  /** The port that one of those listeners advertises, so that a proxy can stand before it. */
  advertisedPort?(port: number, listener: string): number | Promise<number>;
  /** More arguments for `kafka-storage format`, such as `--add-scram`. */
  formatArguments?: string[];
  jvmFlags?: string[];
}

interface NodeAddress {
  id: number;
  /** By listener name. */
  ports: Record<string, number>;
}

export interface KafkaCluster extends KafkaAddress {
  nodes: (NodeAddress & Server)[];
  readonly running: boolean;
  remove(): Promise<void>;
}

const READY_LINE = /Kafka Server started/;

const SMALL_CLUSTER: Properties = {
  'process.roles': 'broker,controller',
  'controller.listener.names': 'CONTROLLER',
  'inter.broker.listener.name': 'PLAINTEXT',
  'offsets.topic.num.partitions': 1,
  'transaction.state.log.num.partitions': 1,
  'transaction.abort.timed.out.transaction.cleanup.interval.ms': 1000,
  'group.initial.rebalance.delay.ms': 0,
  'group.min.session.timeout.ms': 1000,
  // Every partition maps two index files of this size, and tests make thousands of partitions.
  'log.index.size.max.bytes': 256 * 1024,
  'log.cleaner.dedupe.buffer.size': 8 * 1024 * 1024,
  'log.retention.ms': -1,
};

async function nodeProperties(node: NodeAddress, all: NodeAddress[], options: KafkaOptions): Promise<Properties> {
  const protocols = { PLAINTEXT: 'PLAINTEXT', CONTROLLER: 'PLAINTEXT', ...options.listeners };
  const advertised = [`PLAINTEXT://${LOOPBACK}:${node.ports.PLAINTEXT}`];
  for (const name of Object.keys(options.listeners ?? {})) {
    const port = node.ports[name]!;
    advertised.push(`${name}://${LOOPBACK}:${(await options.advertisedPort?.(port, name)) ?? port}`);
  }
  const replicas = Math.min(all.length, 3);
  return {
    ...SMALL_CLUSTER,
    'node.id': node.id,
    'controller.quorum.voters': all.map(({ id, ports }) => `${id}@${LOOPBACK}:${ports.CONTROLLER}`).join(),
    listeners: Object.entries(node.ports)
      .map(([name, port]) => `${name}://${LOOPBACK}:${port}`)
      .join(),
    'advertised.listeners': advertised.join(),
    'listener.security.protocol.map': Object.entries(protocols)
      .map((pair) => pair.join(':'))
      .join(),
    'offsets.topic.replication.factor': replicas,
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': replicas === 3 ? 2 : 1,
    ...options.properties,
  };
}

async function createLocal(clusterId: string, properties: Properties, options: KafkaOptions): Promise<Server> {
  const directory = scratchDirectory('kafka');
  const file = join(directory, 'server.properties');
  await writeProperties(file, { 'log.dirs': join(directory, 'data'), ...properties });
  const format = ['format', `--cluster-id=${clusterId}`, '--config', file, ...(options.formatArguments ?? [])];
  await runKafkaTool('kafka.tools.StorageTool', format);
  const args = [
    ...(options.jvmFlags ?? THRIFTY_JVM),
    '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
    ...(await kafkaJavaArguments()),
    'kafka.Kafka',
    file,
  ];
  return new LocalServer({
    name: 'Kafka',
    directory,
    spawn: () => new Child('java', args),
    isReady: (child) => READY_LINE.test(child.log()),
  });
}

function startContainer(clusterId: string, properties: Properties, port: number): Promise<Server | undefined> {
  const file = '/tmp/server.properties';
  const listeners = String(properties.listeners).replace(`PLAINTEXT://${LOOPBACK}`, 'PLAINTEXT://');
  const script = `/opt/kafka/bin/kafka-storage.sh format --ignore-formatted --cluster-id=${clusterId} --config ${file}
    exec /opt/kafka/bin/kafka-server-start.sh ${file}`;
  return startInContainer({
    image: `apache/kafka:${KAFKA_VERSION}`,
    port,
    command: () => ['sh', '-ec', script],
    env: {},
    files: [{ content: propertiesText({ ...properties, listeners, 'log.dirs': '/tmp/kafka' }), target: file }],
    readyLine: READY_LINE,
  });
}

/** Starts a cluster of one's own. */
export async function startKafka(options: KafkaOptions = {}): Promise<KafkaCluster> {
  const addresses: NodeAddress[] = [];
  for (let id = 1; id <= (options.nodes ?? 1); id++) {
    const ports: Record<string, number> = {};
    for (const name of ['PLAINTEXT', 'CONTROLLER', ...Object.keys(options.listeners ?? {})]) {
      ports[name] = await freePort();
    }
    addresses.push({ id, ports });
  }
  const clusterId = randomBytes(16).toString('base64url');
  // Several nodes, extra listeners and the like rely on this machine's ports and files, so they never use Docker.
  const isPlain = Object.keys(options).every((option) => option === 'properties');
  const nodes = await Promise.all(
    addresses.map(async (address) => {
      const properties = await nodeProperties(address, addresses, options);
      const container = isPlain ? await startContainer(clusterId, properties, address.ports.PLAINTEXT!) : undefined;
      return withControls(address, container ?? (await createLocal(clusterId, properties, options)));
    }),
  );
  const remove = async (): Promise<void> => {
    await Promise.all(nodes.map((node) => node.remove()));
  };
  await Promise.all(nodes.map((node) => node.running || node.start())).catch(async (error: unknown) => {
    await remove();
    throw error;
  });
  const brokers = addresses.map(({ ports }) => `${LOOPBACK}:${ports.PLAINTEXT}`);
  return {
    brokers,
    bootstrapServers: brokers.join(),
    nodes,
    get running() {
      return nodes.every((node) => node.running);
    },
    remove,
  };
}
